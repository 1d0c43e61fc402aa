"""Hybrid Monte Carlo for any holomorphic action on any contour."""

from learnifold.sampling.records import Block, Chains
from learnifold.sampling.sampler import Sampler

__all__ = ["Block", "Chains", "Sampler"]
