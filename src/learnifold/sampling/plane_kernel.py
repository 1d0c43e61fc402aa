"""The compiled moves on a plane. A few chains at a time go through all moves, and so stay in the cache."""

import cmath
import math
from typing import Any, NamedTuple

import numpy as np

from learnifold.arrays import ComplexArray, IntArray, RealArray
from learnifold.sampling.counts import count
from learnifold.sampling.records import Trace
from learnifold.simd.access import borrowed
from learnifold.simd.compiler import inlined, kernel


class Plan(NamedTuple):
    """What all moves share. Fields are flat rows of length m."""

    shift: RealArray  # Im φ, [m]
    covariance: RealArray  # the block that C repeats along its diagonal
    precision: RealArray  # that of C⁻¹
    width: int  # the chains that the action takes at once
    first_chain: int  # in the trace


class Moves(NamedTuple):
    """Each move's row and kind in the trace, then the fields of `Move`. The moves are the first axis."""

    rows: IntArray
    kinds: IntArray
    thresholds: RealArray
    vectors: RealArray
    steps: IntArray
    angles: RealArray
    log_scales: RealArray


class Positions(NamedTuple):
    """Where n chains are."""

    x: RealArray  # [n, m]
    force: RealArray  # d Re S/dx, [n, m]
    action: ComplexArray  # [n]


@kernel
def play(function: Any, arguments: Any, plan: Plan, moves: Moves, state: Positions, trace: Trace) -> None:
    """Advance the `state` in place, and fill in the `trace`. The first two are from `Compiled.compiled`."""
    plan, moves, state, trace = borrowed(plan), borrowed(moves), borrowed(state), borrowed(trace)
    chains, size = state.x.shape
    force, pull = np.empty(size), np.empty(size)
    for first in range(0, chains, plan.width):
        n = min(plan.width, chains - first)
        fields, gradients = np.empty((n, size), np.complex128), np.empty((n, size), np.complex128)
        actions, log_factors = np.empty(n, np.complex128), np.empty(n)
        for move in range(len(moves.rows)):
            row, kind, vectors = moves.rows[move], moves.kinds[move], moves.vectors[move]
            is_trajectory, evaluations = moves.steps[move] > 0, max(1, moves.steps[move])
            step = moves.angles[move] / evaluations
            for i in range(n):
                x, v = state.x[first + i], vectors[first + i]
                if is_trajectory:
                    _place(fields[i], x, plan.shift)
                    log_factors[i] = _energy(v, plan.precision, pull)
                    _apply(plan.covariance, state.force[first + i], pull)
                    _kick_and_turn(fields[i], v, pull, step / 2, step)
                else:
                    log_scale = moves.log_scales[move, first + i]
                    _displace(fields[i], x, math.exp(log_scale), v, plan.shift)
                    log_factors[i] = size * log_scale

            for left in range(evaluations - 1, -1, -1):
                function(*(arguments + (fields, actions, gradients)))  # noqa: RUF005  Numba cannot unpack two
                for i in range(n if is_trajectory else 0):
                    _take_real(force, gradients[i])
                    _apply(plan.covariance, force, pull)
                    kick, turn = (step, step) if left else (step / 2, 0.0)
                    _kick_and_turn(fields[i], vectors[first + i], pull, kick, turn)

            for i in range(n):
                chain, column = first + i, plan.first_chain + first + i
                if is_trajectory:
                    log_factors[i] -= _energy(vectors[chain], plan.precision, pull)
                delta_h = _delta_h(state.action[chain], actions[i], log_factors[i])
                accepted = moves.thresholds[move, chain] < math.exp(-max(delta_h, 0.0))
                count(trace.counts[kind, column], accepted, delta_h)
                if accepted:
                    _take_real(state.x[chain], fields[i])
                    _take_real(state.force[chain], gradients[i])
                    state.action[chain] = actions[i]
                    trace.accepted[row, column] |= kind == 0
                trace.action[row, column] = state.action[chain]
                if trace.slots[row] >= 0:
                    _place(trace.fields[trace.slots[row], column], state.x[chain], plan.shift)


@inlined
def _delta_h(old: complex, new: complex, log_factor: float) -> float:
    """A proposal that is not finite is rejected."""
    return (new - old).real - log_factor if cmath.isfinite(new + log_factor) else math.inf


@inlined
def _kick_and_turn(field: ComplexArray, v: RealArray, pull: RealArray, kick: float, turn: float) -> None:
    """The step of `integrator`, on the real part of the field."""
    cos, sin = math.cos(turn), math.sin(turn)
    for k in range(len(v)):
        x = field[k].real
        kicked = v[k] - (pull[k] - x) * kick
        field[k], v[k] = complex(cos * x + sin * kicked, field[k].imag), kicked * cos - sin * x


@inlined
def _displace(field: ComplexArray, x: RealArray, scale: float, offset: RealArray, shift: RealArray) -> None:
    for k in range(len(x)):
        field[k] = complex(x[k] * scale + offset[k], shift[k])


@inlined
def _place(field: ComplexArray, x: RealArray, shift: RealArray) -> None:
    for k in range(len(x)):
        field[k] = complex(x[k], shift[k])


@inlined
def _take_real(out: RealArray, values: ComplexArray) -> None:
    for k in range(len(out)):
        out[k] = values[k].real


@inlined
def _energy(v: RealArray, precision: RealArray, scratch: RealArray) -> float:
    _apply(precision, v, scratch)
    total = 0.0
    for k in range(len(v)):
        total += v[k] * scratch[k]
    return total / 2


@inlined
def _apply(block: RealArray, x: RealArray, out: RealArray) -> None:
    """out = x times the matrix that repeats `block` along its diagonal."""
    if len(block) == 1:
        factor = block[0, 0]
        for k in range(len(x)):
            out[k] = x[k] * factor
        return
    for start in range(0, len(x), len(block)):
        part = out[start : start + len(block)]
        for j in range(len(block)):
            part[j] = 0.0
        for i in range(len(block)):
            factor = x[start + i]
            for j in range(len(block)):
                part[j] += factor * block[i, j]
