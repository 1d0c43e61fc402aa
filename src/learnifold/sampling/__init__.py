"""Markov chains from a list of updates: for a holomorphic action on any contour, or a discrete field."""

from learnifold.sampling.records import Block, Chains
from learnifold.sampling.sampler import Sampler
from learnifold.sampling.state import Record, State, Update
from learnifold.sampling.updates import ChargeJumps, Hmc, Jumps, RadialUpdate, SpinJumps

__all__ = [
    "Block",
    "Chains",
    "ChargeJumps",
    "Hmc",
    "Jumps",
    "RadialUpdate",
    "Record",
    "Sampler",
    "SpinJumps",
    "State",
    "Update",
]
