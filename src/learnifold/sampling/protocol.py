"""What the sampler needs of an action."""

from typing import Protocol

import numpy as np

from learnifold.arrays import ComplexArray, RealArray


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
        """Large displacements that are worth proposing. A jump and its negative are equally likely."""
        ...
