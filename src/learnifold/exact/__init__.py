"""Exact diagonalisation of small lattices, in the continuum and at finite Nt."""

from learnifold.exact.fock import MAX_SITES, QUICK_SITES
from learnifold.exact.solution import Solution, solve
from learnifold.exact.spectrum import Level, spectrum

__all__ = ["MAX_SITES", "QUICK_SITES", "Level", "Solution", "solve", "spectrum"]
