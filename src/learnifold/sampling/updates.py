"""Sweeps of any action on any contour, move by move."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from learnifold.arrays import BoolArray, RealArray
from learnifold.sampling.integrator import integrate
from learnifold.sampling.moves import DISPLACEMENT, TRAJECTORY, Move, Schedule
from learnifold.sampling.records import Trace
from learnifold.sampling.target import Point, Target


def run_sweeps(
    target: Target,
    schedule: Schedule,
    point: Point,
    generators: Iterable[np.random.Generator],
    steps: int,
    trace: Trace,
    group: slice,
) -> Point:
    """One sweep for each of the `generators`. Fills in the `group`'s columns of the `trace`."""
    inner = replace(target, jacobian=not schedule.delays_jacobian)
    for row, rng in enumerate(generators):
        start, moved, probability = point, trace.accepted[row, group], trace.probability[row, group]
        if schedule.delays_jacobian:
            point = replace(point, log_det=np.zeros_like(point.log_det))
        for move in schedule.draw(rng, point.x.shape):
            if move.kind == TRAJECTORY:
                point, accepted, chance = _trajectory(inner, point, move, steps)
                moved |= accepted
                probability += chance / schedule.trajectories
            elif move.kind == DISPLACEMENT:
                point = _displace(inner, point, move)
            else:
                proposal = replace(point, log_det=target.contour.log_det(point.x))
                point, accepted, _ = _metropolis(start, proposal, (point.action - start.action).real, move)
                moved &= accepted
        trace.action[row, group], trace.log_det[row, group] = point.action, point.log_det
        if (slot := trace.slots[row]) >= 0:
            trace.fields[slot, group] = point.field.reshape(len(point.x), -1)
    return point


def _trajectory(target: Target, point: Point, move: Move, steps: int) -> tuple[Point, BoolArray, RealArray]:
    gaussian, v = target.action.gaussian, np.asarray(move.vector)
    kinetic = gaussian.energy(v)
    proposal = integrate(target, point, v, move.angle, steps)
    return _metropolis(point, proposal, kinetic - gaussian.energy(v), move)


def _displace(target: Target, point: Point, move: Move) -> Point:
    """The volume grows by the scale to the power of the dimension."""
    proposal = target.point(np.ascontiguousarray((point.x.T * np.exp(move.log_scale)).T + move.vector))
    return _metropolis(point, proposal, point.x[0].size * move.log_scale, move)[0]


def _metropolis(
    old: Point, new: Point, log_factor: RealArray | float, move: Move
) -> tuple[Point, BoolArray, RealArray]:
    """Accept with probability e^{−ΔRe S_eff + log_factor}. A proposal that is not finite is rejected."""
    log_ratio = (old.effective_action - new.effective_action).real + log_factor
    probability = np.where(
        np.isfinite(new.effective_action + log_factor), np.exp(np.minimum(log_ratio, 0)), 0
    )
    accepted = move.threshold < probability
    new.revert(~accepted, old)
    return new, accepted, probability
