"""Determinant quantum Monte Carlo: a discrete spin field, local updates and stabilised Green functions."""

from learnifold.dqmc.model import SpinField, require_supported
from learnifold.dqmc.splicing import Splicing
from learnifold.dqmc.updates import LineFlips, LocalFlips

__all__ = ["LineFlips", "LocalFlips", "SpinField", "Splicing", "require_supported"]
