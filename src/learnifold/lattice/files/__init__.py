"""Readers of the files in which users keep lattices and couplings."""
