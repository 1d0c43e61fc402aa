"""Exact diagonalisation of small lattices, in the continuum and at finite Nt."""

from learnifold.exact.eigenstates import Eigenstates
from learnifold.exact.filling import at_filling
from learnifold.exact.fock import MAX_SITES, QUICK_SITES
from learnifold.exact.poles import Poles, poles
from learnifold.exact.solution import Solution, solve
from learnifold.exact.spectrum import Level, spectrum

__all__ = [
    "MAX_SITES",
    "QUICK_SITES",
    "Eigenstates",
    "Level",
    "Poles",
    "Solution",
    "at_filling",
    "poles",
    "solve",
    "spectrum",
]
