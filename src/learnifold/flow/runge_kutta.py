"""Upward holomorphic flow dφ/dτ = (dS/dφ)*, by adaptive fourth-order Runge-Kutta.

The exact flow keeps Im S, so its change measures a step's error. Most fields run into a zero of the
determinant after a finite time; such a field is left at its last stable point.
"""

import math
from typing import NamedTuple

import numpy as np

from learnifold.action import Hubbard
from learnifold.arrays import ComplexArray, IntArray, RealArray

_FIRST_STEP = 1 / 4
"""As a share of the whole flow time."""
_CALL_WORK = 1e9
"""Counted work after which the compiled code returns, so that Ctrl-C is heard."""


class Step(NamedTuple):
    """One accepted step of the fields `rows`: its sizes [rows, 1, 1], and the four points that it used."""

    rows: IntArray
    size: RealArray
    stages: tuple[ComplexArray, ...]


def flow(
    model: Hubbard, start: ComplexArray, time: float, tolerance: float, path: list[Step] | None = None
) -> tuple[ComplexArray, RealArray]:
    """Flow the fields [n, nt, columns] for `time`. Returns where each ended, and the time that it reached.

    Args:
        tolerance: The largest change of Im S in one step.
        path: If given, the steps are appended to it.
    """
    from learnifold.flow.kernel import State, try_steps  # Numba is slow to import

    n, size = len(start), math.prod(model.shape)
    fields = np.array(start, dtype=complex, order="C")
    actions, gradients = model.evaluate(fields)
    stages = np.empty((0 if path is None else 4, *fields.shape), dtype=complex)
    state = State(
        fields.reshape(n, size),
        actions,
        gradients.reshape(n, size),
        reached=np.zeros(n),
        sizes=np.full(n, _FIRST_STEP * time),
        taken=np.zeros(n),
        stages=stages.reshape(len(stages), n, size),
    )
    count = math.ceil(_CALL_WORK / (max(n, 1) * model.work)) if path is None else 1
    while try_steps(*model.compiled(), state, float(time), float(tolerance), count):
        if path is not None:
            moved = np.flatnonzero(state.taken)
            path.append(Step(moved, state.taken[moved, None, None], tuple(stages[:, moved])))
    return fields, state.reached
