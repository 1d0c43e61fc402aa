"""Upward holomorphic flow dφ/dτ = (dS/dφ)*, by adaptive fourth-order Runge-Kutta.

The exact flow keeps Im S, so its change measures a step's error. Most fields run into a zero of the
determinant after a finite time; such a field is left at its last stable point.
"""

import math
from typing import NamedTuple

import numpy as np

from learnifold.action import Hubbard
from learnifold.arrays import ComplexArray, IntArray, RealArray

_FIRST_STEP, _SMALLEST_STEP = 1 / 4, 1 / 300
"""As shares of the whole flow time."""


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
    fields = start.astype(complex)
    actions, gradients = model.evaluate(fields)
    reached, sizes = np.zeros(len(fields)), np.full(len(fields), _FIRST_STEP * time)
    active = np.arange(len(fields))
    with np.errstate(all="ignore"):  # a step across a zero is rejected
        while active.size:
            remaining = time - reached[active]
            size = np.minimum(sizes[active], remaining)
            trial, stages = _step(model, fields[active], gradients[active], size[:, None, None])
            action, gradient = model.evaluate(trial)
            error = _drift(actions[active], action)

            good = error <= tolerance
            moved = active[good]
            fields[moved], actions[moved], gradients[moved] = trial[good], action[good], gradient[good]
            reached[moved] = np.where(size == remaining, time, reached[active] + size)[good]
            if path is not None:
                path.append(Step(moved, size[good, None, None], tuple(stage[good] for stage in stages)))
            sizes[active] = size * np.clip(0.8 * (tolerance / error) ** 0.2, 0.2, 2.0)
            active = active[(reached[active] < time) & (sizes[active] >= _SMALLEST_STEP * time)]
    return fields, reached


def _step(
    model: Hubbard, field: ComplexArray, gradient: ComplexArray, size: RealArray
) -> tuple[ComplexArray, list[ComplexArray]]:
    stages, total = [field], gradient.copy()
    for advance, weight in ((0.5, 2), (0.5, 2), (1.0, 1)):
        stages.append(_advanced(field, gradient, advance * size))
        gradient = model.gradient(stages[-1])
        total += weight * gradient
    return _advanced(field, total, size / 6), stages


def _advanced(field: ComplexArray, gradient: ComplexArray, size: RealArray) -> ComplexArray:
    """field + size·gradient*, without temporaries: this would otherwise cost as much as the gradient."""
    result = gradient.conj()
    parts = result.view(float)
    parts *= size
    result += field
    return result


def _drift(before: ComplexArray, after: ComplexArray) -> RealArray:
    """|Δ Im S| modulo 2π between two actions; infinite where Re S fell, which the flow never lets it."""
    change = after - before
    wrapped = np.abs(np.remainder(change.imag + math.pi, math.tau) - math.pi)
    return np.where(change.real >= -1e-9, wrapped, np.inf)
