"""What the sampler needs of a model: a holomorphic action, or the weight of a discrete field."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Protocol, runtime_checkable

import numpy as np

from learnifold.arrays import ComplexArray, RealArray
from learnifold.settings.hmc import HmcSettings

if TYPE_CHECKING:
    from learnifold.sampling.state import Update


class GaussianPart(Protocol):
    """The quadratic term ½ xᵀC⁻¹x that dominates an action, on fields [n, ...]."""

    def draw(self, rng: np.random.Generator, n: int) -> RealArray: ...

    def energy(self, x: RealArray) -> RealArray: ...

    def times_covariance(self, x: RealArray) -> RealArray: ...


class Action(Protocol):
    """A holomorphic action. Its methods are called from several threads at once."""

    @property
    def gaussian(self) -> GaussianPart: ...

    @property
    def work(self) -> float:
        """The cost of one evaluation, in multiply-adds."""
        ...

    @property
    def has_walls(self) -> bool:
        """Whether zeros of the weight can cut the real plane into regions that HMC does not leave."""
        ...

    @property
    def needs_jumps(self) -> bool:
        """Whether the weight has separate peaks or regions, between which `draw_jumps` leads."""
        ...

    def evaluate(self, field: ComplexArray, /) -> tuple[ComplexArray, ComplexArray]:
        """S [n] and dS/dφ [n, ...]."""
        ...

    def draw_jumps(self, rng: np.random.Generator, n: int) -> RealArray:
        """Large displacements that are worth proposing. A jump and its negative are equally likely.

        They need only broadcast to the shape of n fields.
        """
        ...


class DiscreteModel(Protocol):
    """A field with finitely many values. It has no contour, Gaussian or gradient, and brings its updates."""

    @property
    def work(self) -> float:
        """The cost of one pass over one chain's field, in multiply-adds."""
        ...

    @property
    def passes(self) -> int:
        """How many one step of its first update makes."""
        ...

    @property
    def chains_per_group(self) -> int:
        """How many chains one call should take."""
        ...

    def draw(self, rng: np.random.Generator, n: int) -> np.ndarray:
        """n fields to start from."""
        ...

    def action(self, field: np.ndarray, /) -> ComplexArray:
        """S = −log weight, [n]. Its imaginary part is π where the weight is negative."""
        ...

    def updates(self, settings: HmcSettings, /) -> "Sequence[Update]": ...


class BlockGaussian(GaussianPart, Protocol):
    @property
    def blocks(self) -> tuple[RealArray, RealArray]:
        """The matrices that C and C⁻¹ repeat along their diagonals, for a flattened field."""
        ...


@runtime_checkable
class Compiled(Protocol):
    """An action that compiled code can call. On a plane, its sweeps then need no Python."""

    @property
    def gaussian(self) -> BlockGaussian: ...

    def compiled(self) -> tuple[Any, tuple[Any, ...], int]:
        """(f, arguments, width), for this thread. f is one of Numba's first-class functions.

        f(*arguments, fields, actions, gradients) fills in S and dS/dφ of up to `width` flattened fields.
        """
        ...
