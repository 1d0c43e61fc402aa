"""Reweighted estimates with errors. Importing this package loads NumPy only."""

from learnifold.analysis.estimate import Estimate
from learnifold.analysis.power import statistical_power

__all__ = ["Estimate", "statistical_power"]
