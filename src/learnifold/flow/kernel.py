"""The compiled steps of the flow. The fields that still move are taken a few at a time."""

import math
from typing import Any, NamedTuple

import numpy as np

from learnifold.arrays import ComplexArray, RealArray
from learnifold.simd.access import borrowed
from learnifold.simd.compiler import inlined, kernel

_SMALLEST_STEP = 1 / 300
"""As a share of the whole flow time."""
_ADVANCES, _WEIGHTS = (0.5, 0.5, 1.0), (2.0, 2.0, 1.0)


class State(NamedTuple):
    """Of n flattened fields."""

    fields: ComplexArray  # [n, m]
    actions: ComplexArray
    gradients: ComplexArray
    reached: RealArray  # the flow time so far
    sizes: RealArray  # of the next step
    taken: RealArray  # the size of the last step, or 0 if it was rejected
    stages: ComplexArray  # the four points of that step, [4, n, m]; or [0, n, m] if they are not wanted


@kernel
def try_steps(
    function: Any, arguments: Any, width: int, state: State, time: float, tolerance: float, count: int
) -> bool:
    """Up to `count` steps of each field. False if none could move. The first three are `Hubbard.compiled`."""
    state = borrowed(state)
    work = np.empty((3, width, state.fields.shape[1]), np.complex128)
    actions, sizes = np.empty(width, np.complex128), np.empty(width)
    moving = np.empty(len(state.fields), np.int64)
    for number in range(count):
        left = 0
        for row in range(len(moving)):
            state.taken[row] = 0.0
            if state.reached[row] < time and state.sizes[row] >= _SMALLEST_STEP * time:
                moving[left], left = row, left + 1
        if not left:
            return number > 0

        for first in range(0, left, width):
            rows = moving[first : min(first + width, left)]
            n = len(rows)
            points, slopes, totals = work[0, :n], work[1, :n], work[2, :n]
            for i in range(n):
                sizes[i] = min(state.sizes[rows[i]], time - state.reached[rows[i]])
                _copy(points[i], state.fields[rows[i]])
                _copy(slopes[i], state.gradients[rows[i]])
                _copy(totals[i], slopes[i])
            for stage in range(4):
                for i in range(n):
                    if len(state.stages):
                        _copy(state.stages[stage, rows[i]], points[i])
                    slope, size = (
                        (slopes, _ADVANCES[stage] * sizes[i]) if stage < 3 else (totals, sizes[i] / 6)
                    )
                    _advance(points[i], state.fields[rows[i]], slope[i], size)
                function(*(arguments + (points, actions[:n], slopes)))  # noqa: RUF005  Numba cannot unpack two
                for i in range(n if stage < 3 else 0):
                    _add(totals[i], slopes[i], _WEIGHTS[stage])

            for i in range(n):
                row, size = rows[i], sizes[i]
                error = _drift(state.actions[row], actions[i])
                if error <= tolerance:
                    _copy(state.fields[row], points[i])
                    _copy(state.gradients[row], slopes[i])
                    state.actions[row], state.taken[row] = actions[i], size
                    is_last = size == time - state.reached[row]
                    state.reached[row] = time if is_last else state.reached[row] + size
                state.sizes[row] = size * min(max(0.8 * (tolerance / error) ** 0.2, 0.2), 2.0)
    return True


@inlined
def _drift(before: complex, after: complex) -> float:
    """|Δ Im S| modulo 2π between two actions; infinite where Re S fell, which the flow never lets it."""
    change = after - before
    if not (change.real >= -1e-9 and math.isfinite(change.imag)):
        return math.inf
    return abs((change.imag + math.pi) % math.tau - math.pi)


@inlined
def _advance(out: ComplexArray, field: ComplexArray, gradient: ComplexArray, size: float) -> None:
    """out = field + size·gradient*."""
    for k in range(len(out)):
        out[k] = complex(field[k].real + size * gradient[k].real, field[k].imag - size * gradient[k].imag)


@inlined
def _add(total: ComplexArray, term: ComplexArray, weight: float) -> None:
    for k in range(len(total)):
        total[k] += complex(weight * term[k].real, weight * term[k].imag)


@inlined
def _copy(out: ComplexArray, values: ComplexArray) -> None:
    for k in range(len(out)):
        out[k] = values[k]
