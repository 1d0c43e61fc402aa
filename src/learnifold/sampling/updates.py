"""Metropolis updates. Each takes the chains' point to a new one, and tells how each proposal fared."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from learnifold.arrays import BoolArray, RealArray
from learnifold.sampling.integrator import integrate
from learnifold.sampling.target import Point, Target

_LENGTH_JITTER = 0.2
_RADIAL_WIDTH = 1.7
"""Over √dimension, this is the best random-walk step for the radius of a Gaussian."""


class Outcome(NamedTuple):
    point: Point
    accepted: BoolArray
    probability: RealArray


Update = Callable[[np.random.Generator, Target, Point], Outcome]


def hybrid_monte_carlo(
    rng: np.random.Generator, target: Target, point: Point, length: float, steps: int
) -> Outcome:
    """One trajectory of about `length` quarter periods. The length varies, against resonances."""
    gaussian = target.action.gaussian
    angle = length * math.pi / 2 * rng.uniform(1 - _LENGTH_JITTER, 1 + _LENGTH_JITTER)
    v = gaussian.draw(rng, len(point.x))
    kinetic = gaussian.energy(v)
    proposal = integrate(target, point, v, angle, steps)
    return _metropolis(rng, point, proposal, kinetic - gaussian.energy(v))


def delayed_jacobian(
    rng: np.random.Generator,
    target: Target,
    point: Point,
    trajectory: Update,
    trajectories: int,
    between: Sequence[Update],
) -> Outcome:
    """Trajectories, and other updates `between` them, without the Jacobian. Then one accept step for it.

    Each update is reversible, and their order is as likely as its reverse. So the whole is reversible, and
    the ratio of |det J| alone restores detailed balance.
    """
    plain = replace(target, jacobian=False)
    inner = replace(point, log_det=np.zeros_like(point.log_det))
    moved, probability = np.zeros(len(point.x), dtype=bool), np.zeros(len(point.x))
    for number in range(trajectories):
        for index in rng.permutation(len(between)) if number and between else ():
            inner = between[index](rng, plain, inner).point
        inner, accepted, chance = trajectory(rng, plain, inner)
        moved |= accepted
        probability += chance / trajectories
    proposal = replace(inner, log_det=target.contour.log_det(inner.x))
    outcome = _metropolis(rng, point, proposal, (proposal.action - point.action).real)
    return Outcome(outcome.point, outcome.accepted & moved, probability)


def radial(rng: np.random.Generator, target: Target, point: Point) -> Outcome:
    """x → e^γ x, which steps over zeros of the weight. The volume grows by e^{γ·dimension}."""
    dimension = point.x[0].size
    gamma = rng.normal(0, _RADIAL_WIDTH / math.sqrt(dimension), len(point.x))
    proposal = target.point((point.x.T * np.exp(gamma)).T.copy())
    return _metropolis(rng, point, proposal, dimension * gamma)


def jump(rng: np.random.Generator, target: Target, point: Point) -> Outcome:
    """One of the large displacements that the action suggests."""
    proposal = target.point(point.x + target.action.draw_jumps(rng, len(point.x)))
    return _metropolis(rng, point, proposal, 0.0)


def _metropolis(rng: np.random.Generator, old: Point, new: Point, log_factor: RealArray | float) -> Outcome:
    """Accept with probability e^{−ΔRe S_eff + log_factor}. A proposal that is not finite is rejected."""
    log_ratio = (old.effective_action - new.effective_action).real + log_factor
    probability = np.where(
        np.isfinite(new.effective_action + log_factor), np.exp(np.minimum(log_ratio, 0)), 0
    )
    accepted = rng.random(len(probability)) < probability
    new.revert(~accepted, old)
    return Outcome(new, accepted, probability)
