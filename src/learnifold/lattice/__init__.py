"""Lattices: hopping matrices, built-in shapes, files, symmetries and drawings."""

from learnifold.lattice.lattice import Lattice
from learnifold.lattice.sites import Bond
from learnifold.lattice.tiling import Crystal, Neighbours

__all__ = ["Bond", "Crystal", "Lattice", "Neighbours"]
