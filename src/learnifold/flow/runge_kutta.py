"""Upward holomorphic flow dφ/dτ = (dS/dφ)*, by adaptive fourth-order Runge-Kutta.

The exact flow keeps Im S, so its change measures a step's error. Most fields run into a zero of the
determinant after a finite time; such a field is left at its last stable point.
"""

import math

import numpy as np

from learnifold.action import Hubbard
from learnifold.arrays import ComplexArray, RealArray

_FIRST_STEP, _SMALLEST_STEP = 1 / 4, 1 / 300
"""As shares of the whole flow time."""


def drift(before: ComplexArray, after: ComplexArray) -> RealArray:
    """|Δ Im S| modulo 2π between two actions; infinite where Re S fell, which the flow never lets it."""
    change = after - before
    wrapped = np.abs(np.remainder(change.imag + math.pi, math.tau) - math.pi)
    return np.where(change.real >= -1e-9, wrapped, np.inf)


def flow(
    model: Hubbard, start: ComplexArray, time: float, tolerance: float
) -> tuple[ComplexArray, RealArray]:
    """Flow the fields [n, nt, columns] for `time`. Returns where each ended, and the time that it reached.

    Args:
        tolerance: The largest change of Im S in one step.
    """
    fields = start.astype(complex)
    actions, gradients = model.evaluate(fields)
    reached, steps = np.zeros(len(fields)), np.full(len(fields), _FIRST_STEP * time)
    active = np.arange(len(fields))
    with np.errstate(all="ignore"):  # a step across a zero is rejected
        while active.size:
            remaining = time - reached[active]
            step = np.minimum(steps[active], remaining)
            trial = _step(model, fields[active], gradients[active], step[:, None, None])
            action, gradient = model.evaluate(trial)
            error = drift(actions[active], action)

            good = error <= tolerance
            moved = active[good]
            fields[moved], actions[moved], gradients[moved] = trial[good], action[good], gradient[good]
            reached[moved] = np.where(step == remaining, time, reached[active] + step)[good]
            steps[active] = step * np.clip(0.8 * (tolerance / error) ** 0.2, 0.2, 2.0)
            active = active[(reached[active] < time) & (steps[active] >= _SMALLEST_STEP * time)]
    return fields, reached


def _step(model: Hubbard, field: ComplexArray, gradient: ComplexArray, step: RealArray) -> ComplexArray:
    second = model.gradient(field + step / 2 * gradient.conj())
    third = model.gradient(field + step / 2 * second.conj())
    fourth = model.gradient(field + step * third.conj())
    return field + step / 6 * (gradient + 2 * (second + third) + fourth).conj()
