"""Regenerates each kind of figure in the paper. `python -m reproduce --help` lists them."""
