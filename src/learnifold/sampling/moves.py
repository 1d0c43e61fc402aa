"""The moves of a sweep, with their random numbers. These do not depend on where the chains are."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from learnifold.arrays import RealArray
from learnifold.sampling.protocol import Action
from learnifold.settings.hmc import HmcSettings

TRAJECTORY, DISPLACEMENT, JACOBIAN = range(3)

_LENGTH_JITTER = 0.2
_RADIAL_WIDTH = 1.7
"""Over √dimension, this is the best random-walk step for the radius of a Gaussian."""


class Move(NamedTuple):
    """One Metropolis step of n chains. A chain takes it if its probability exceeds its `threshold`.

    Attributes:
        kind: A TRAJECTORY of length `angle` that starts with the velocity `vector`, the DISPLACEMENT
            x → e^`log_scale`·x + `vector`, or the delayed accept step for the JACOBIAN.
    """

    kind: int
    threshold: RealArray
    vector: RealArray | float = 0.0
    angle: float = 0.0
    log_scale: RealArray | float = 0.0


class Schedule:
    """A sweep is a trajectory, and then each extra move.

    With `thin` > 1 it is that many trajectories with the extra moves between them, all without the Jacobian,
    and then one accept step for it. Each move is reversible, and their order is as likely as its reverse. So
    the whole is reversible, and the ratio of |det J| alone restores detailed balance.

    Args:
        length: Of a trajectory, in quarter periods.

    Attributes:
        extra_moves: The number of displacements in a sweep.
    """

    def __init__(self, action: Action, settings: HmcSettings, length: float) -> None:
        self._action, self._length = action, length
        self.trajectories = settings.thin
        offered = [
            (self._radial, settings.radial, action.has_walls),
            (self._jump, settings.jumps, action.needs_jumps),
        ]
        self._extras = [draw for draw, asked, needed in offered if (needed if asked is None else asked)]
        self.extra_moves = len(self._extras) * max(1, self.trajectories - 1)

    @property
    def delays_jacobian(self) -> bool:
        return self.trajectories > 1

    def draw(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Iterator[Move]:
        """One sweep of chains whose positions have this `shape`."""
        yield self._trajectory(rng, shape)
        if not self.delays_jacobian:
            yield from (extra(rng, shape) for extra in self._extras)
            return
        for _ in range(self.trajectories - 1):
            yield from (self._extras[index](rng, shape) for index in rng.permutation(len(self._extras)))
            yield self._trajectory(rng, shape)
        yield Move(JACOBIAN, rng.random(shape[0]))

    def _trajectory(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Move:
        """The length varies, against resonances."""
        angle = self._length * math.pi / 2 * rng.uniform(1 - _LENGTH_JITTER, 1 + _LENGTH_JITTER)
        velocity = self._action.gaussian.draw(rng, shape[0])
        return Move(TRAJECTORY, rng.random(shape[0]), velocity, angle)

    def _radial(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Move:
        """A change of scale, which steps over zeros of the weight."""
        log_scale = rng.normal(0, _RADIAL_WIDTH / math.sqrt(math.prod(shape[1:])), shape[0])
        return Move(DISPLACEMENT, rng.random(shape[0]), log_scale=log_scale)

    def _jump(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Move:
        """One of the large displacements that the action suggests."""
        jumps = self._action.draw_jumps(rng, shape[0])
        return Move(DISPLACEMENT, rng.random(shape[0]), jumps)
