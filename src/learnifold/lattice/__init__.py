"""Lattices: hopping matrices, built-in shapes, files, symmetries and drawings."""

from learnifold.lattice.lattice import Bond, Lattice

__all__ = ["Bond", "Lattice"]
