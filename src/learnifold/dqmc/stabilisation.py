"""How often Green functions are computed afresh, and what a run reports of their rounding errors.

Between two stabilisations G is carried from slice to slice, and its error grows exponentially. At the next
one it is compared with a fresh G. The distance, relative to the largest entry, sets the length of the
segments.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from learnifold.arrays import IntArray, RealArray
from learnifold.errors import InputError
from learnifold.system import System

TARGET_ERROR = 1e-6
"""Of the largest distance in a sweep, averaged over chains. The typical error of G is far smaller."""
_HARMFUL_ERROR = 1e-3
_LOG_GROWTH = 18.0
"""Errors are expected to grow by e to this power in a segment."""
_LARGEST_SLICE_EXPONENT = 15.0
_LOG_ROUNDING = math.log(1e-15)
_RELAXATION = 1.02


def longest_segment(levels: RealArray, coupling: float) -> int:
    """From the eigenvalues of δ(h + μ), and the largest λ.

    Over m slices the field adds up to mλ·tanh λ on a site that holds a moment, and diffuses about that.
    """
    slices = np.arange(1, 1001)
    hopping = max(np.ptp(levels), np.abs(levels).max())
    growth = slices * (hopping + 2 * coupling * math.tanh(coupling)) + 2 * coupling * np.sqrt(slices)
    return max(1, int((growth <= _LOG_GROWTH).sum()))


def segment_bounds(nt: int, longest: float) -> IntArray:
    count = math.ceil(nt / max(1, int(longest)))
    return np.arange(count + 1) * nt // count


def next_length(length: float, nt: int, error: float) -> float:
    """The limit on a segment's length after a sweep with this `error`. It falls at once, and rises slowly."""
    used = np.diff(segment_bounds(nt, length)).max()
    growth = math.log(min(max(error, 1e-14), 1.0) if math.isfinite(error) else 1.0) - _LOG_ROUNDING
    allowed = used * (math.log(TARGET_ERROR) - _LOG_ROUNDING) / growth
    return float(min(max(allowed, 1.0), length * _RELAXATION, nt))


def report(memory: Mapping[str, np.ndarray]) -> tuple[dict[str, Any], list[str]]:
    """From what `LocalFlips` remembers of all chains."""
    if not (sweeps := memory.get("checked_sweeps", np.zeros(0)).sum()):
        return {}, []
    mean = float(memory["summed_error"].sum() / sweeps)
    entry = {
        "slices_between": float(memory["segment"].mean()),
        "mean_error": mean,
        "largest_error": float(memory["largest_error"].max()),
    }
    warning = (
        f"Rounding errors of the Green function reach {mean:.1g} in a typical sweep, however often it is "
        "stabilised, so the results may be biased. Raise nt."
    )
    return entry, [] if mean < _HARMFUL_ERROR else [warning]


def require_representable_slices(system: System) -> None:
    """Stabilisation happens between slices, so one slice must not swamp double precision by itself."""
    hopping = np.abs(system.lattice.hopping + system.mu * np.eye(system.nx)).sum(axis=1).max()
    exponent = system.delta * (hopping + np.abs(np.diag(system.interaction)).max() / 2)
    if exponent > _LARGEST_SLICE_EXPONENT:
        raise InputError(
            f"The time step is too coarse: beta/nt times the largest energy of a site is {exponent:.3g}, and "
            f"double precision allows {_LARGEST_SLICE_EXPONENT:g}. "
            f"Raise nt to at least {math.ceil(system.nt * exponent / _LARGEST_SLICE_EXPONENT)}."
        )
