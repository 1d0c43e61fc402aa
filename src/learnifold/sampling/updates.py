"""The built-in updates of a continuous field.

A `DrawnUpdate` draws all its random numbers before it looks at the chains. So on a plane, compiled code
can play many of them at once: see `plane`.
"""

import math
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from learnifold.arrays import RealArray
from learnifold.sampling.integrator import integrate
from learnifold.sampling.protocol import Action
from learnifold.sampling.state import Record, State, Update
from learnifold.sampling.tuning import FIRST_STEPS
from learnifold.settings.checks import require_count, require_positive
from learnifold.settings.hmc import HmcSettings

_LENGTH_JITTER = 0.2
_RADIAL_WIDTH = 1.7
"""Over √dimension, this is the best random-walk step for the radius of a Gaussian."""


class Move(NamedTuple):
    """The random numbers of one step of n chains. A chain accepts if its chance exceeds its `threshold`.

    With `steps`, it is a trajectory of length `angle` that starts with the velocity `vector`. Without, it is
    the displacement x → e^`log_scale`·x + `vector`.
    """

    threshold: RealArray
    vector: RealArray | float = 0.0
    steps: int = 0
    angle: float = 0.0
    log_scale: RealArray | float = 0.0


@dataclass(frozen=True)
class DrawnUpdate:
    """An update that is a `Move`."""

    name: ClassVar[str]

    def draw(self, rng: np.random.Generator, model: Any, shape: tuple[int, ...]) -> Move:
        """For chains whose positions have this `shape`."""
        raise NotImplementedError

    def step(self, rng: np.random.Generator, state: State) -> tuple[State, Record]:
        move = self.draw(rng, state.model, state.x.shape)
        if move.steps:
            gaussian, v = state.model.gaussian, np.asarray(move.vector)
            kinetic = gaussian.energy(v)
            end = integrate(state, v, move.angle, move.steps)
            return state.accept(end, kinetic - gaussian.energy(v), move.threshold)
        end = state.at(np.ascontiguousarray((state.x.T * np.exp(move.log_scale)).T + move.vector))
        # The volume grows by the scale to the power of the dimension.
        return state.accept(end, state.x[0].size * move.log_scale, move.threshold)


@dataclass(frozen=True)
class Hmc(DrawnUpdate):
    """Hybrid Monte Carlo: Duane, Kennedy, Pendleton and Roweth, Phys. Lett. B 195, 216 (1987).

    A trajectory's length varies, against resonances: Mackenzie, Phys. Lett. B 226, 369 (1989).

    Attributes:
        length, steps: As in `HmcSettings`, whose values they take by default.
    """

    length: float | None = None
    steps: int | None = None
    name = "hmc"

    def __post_init__(self) -> None:
        if self.length is not None:
            require_positive("Hmc's length", self.length)
        if self.steps is not None:
            require_count("Hmc's steps", self.steps)

    def draw(self, rng: np.random.Generator, model: Action, shape: tuple[int, ...]) -> Move:
        angle = (self.length or 1.0) * math.pi / 2 * rng.uniform(1 - _LENGTH_JITTER, 1 + _LENGTH_JITTER)
        velocity = model.gaussian.draw(rng, shape[0])
        return Move(rng.random(shape[0]), velocity, self.steps or FIRST_STEPS, angle)


@dataclass(frozen=True)
class RadialUpdate(DrawnUpdate):
    """x → e^γ x with a Gaussian γ, which steps over zeros of the weight.

    Ostmeyer, arXiv:2411.18218; for the Hubbard model, Temmen et al., arXiv:2410.19148.
    """

    name = "radial"

    def draw(self, rng: np.random.Generator, model: Action, shape: tuple[int, ...]) -> Move:
        log_scale = rng.normal(0, _RADIAL_WIDTH / math.sqrt(math.prod(shape[1:])), shape[0])
        return Move(rng.random(shape[0]), log_scale=log_scale)


@dataclass(frozen=True)
class Jumps(DrawnUpdate):
    """The large displacements between peaks of the weight that the model suggests: charge, spin or both."""

    name = "jumps"
    source: ClassVar[str] = "draw_jumps"
    """The method of the model that draws them."""

    def draw(self, rng: np.random.Generator, model: Action, shape: tuple[int, ...]) -> Move:
        jumps = getattr(model, self.source)(rng, shape[0])
        return Move(rng.random(shape[0]), jumps)


@dataclass(frozen=True)
class ChargeJumps(Jumps):
    """Σ_t φ_tx changes by 2π, on one site or on all: Wynen et al., Phys. Rev. B 100, 075141 (2019)."""

    name = "charge_jumps"
    source = "draw_charge_jumps"


@dataclass(frozen=True)
class SpinJumps(Jumps):
    """The spin field changes by one magnetic moment, on one site or spread over all."""

    name = "spin_jumps"
    source = "draw_spin_jumps"


BUILT_IN: dict[str, type[DrawnUpdate]] = {
    kind.name: kind for kind in (Hmc, RadialUpdate, Jumps, ChargeJumps, SpinJumps)
}


def is_built_in(update: object) -> bool:
    """A subclass may do anything, so it does not count."""
    return type(update) in BUILT_IN.values()


def default_updates(model: Action, settings: HmcSettings) -> list[Update]:
    offered = [
        (RadialUpdate(), settings.radial, model.has_walls),
        (Jumps(), settings.jumps, model.needs_jumps),
    ]
    return [Hmc(), *(update for update, asked, needed in offered if (needed if asked is None else asked))]
