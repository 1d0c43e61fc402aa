"""Hubbard-model Monte Carlo on learned integration contours.

The public names load on first use, so that the command line answers without importing the numerics.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from learnifold.action import Hubbard
    from learnifold.errors import InputError, LearnifoldError
    from learnifold.lattice import Lattice

_HOMES = {
    "Hubbard": "action",
    "InputError": "errors",
    "Lattice": "lattice",
    "LearnifoldError": "errors",
}

__all__ = ["Hubbard", "InputError", "Lattice", "LearnifoldError"]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'learnifold' has no attribute {name!r}")
    return getattr(import_module(f"learnifold.{_HOMES[name]}"), name)
