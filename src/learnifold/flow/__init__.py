"""Holomorphic flow: critical points, the integrator, and training data."""

from learnifold.flow.critical_points import constant_critical_points
from learnifold.flow.data import FlowData, training_data

__all__ = ["FlowData", "constant_critical_points", "training_data"]
