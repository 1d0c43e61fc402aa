"""Correlators with their whole covariance, for fits that span several times."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular

from learnifold.arrays import IntArray, RealArray

# Of the largest value. Data are trusted no further, since some combinations have no noise at all.
_FLOOR = 1e-5
FEWEST_BLOCKS = 30

Blocks = Callable[[str], tuple[RealArray, RealArray]]
"""For a key such as "irreps/spin", the sums [blocks, ...] and weights [blocks] of independent blocks."""


@dataclass(frozen=True)
class Correlated:
    """A mean [..., times], and each independent block's share of its error, [blocks, ..., times]."""

    value: RealArray
    deviations: RealArray

    @classmethod
    def from_blocks(cls, sums: RealArray, weights: RealArray) -> "Correlated":
        value = sums.sum(axis=0) / weights.sum()
        return cls(value, (sums - np.multiply.outer(weights, value)) / weights.sum())

    @property
    def blocks(self) -> int:
        return len(self.deviations)

    @property
    def error(self) -> RealArray:
        return np.sqrt(np.square(self.deviations).sum(axis=0) * self.blocks / max(self.blocks - 1, 1))

    @property
    def floor(self) -> float:
        """The least error that a fit gives to any combination of the data."""
        return _FLOOR * float(np.abs(self.value).max() or 1.0)

    def map(self, linear: Callable[[RealArray], RealArray]) -> "Correlated":
        """Its image under a linear function that acts on the last axes."""
        return Correlated(linear(self.value), linear(self.deviations))

    def rows(self, index: int | list[int]) -> "Correlated":
        return Correlated(self.value[index], self.deviations[:, index])

    def inflation(self, times: int) -> float:
        """By this the inverse of a covariance is too large (Hartlap et al., Astron. Astrophys. 464, 399)."""
        return (self.blocks - 1) / (self.blocks - times - 2)

    def whitening(self, times: IntArray) -> RealArray:
        """The lower triangular W with χ² = |W·residuals|², for one curve at `times`."""
        deviations = self.deviations[:, times]
        covariance = deviations.T @ deviations * self.blocks / (self.blocks - 1) * self.inflation(len(times))
        covariance += np.eye(len(times)) * self.floor**2
        return solve_triangular(np.linalg.cholesky(covariance), np.eye(len(times)), lower=True)


def whole_period(blocks: Blocks, group: str, name: str) -> Correlated:
    """A correlator at τ = 0 … β inclusive, as the mean of the measurements that run either way in time."""
    forward = Correlated.from_blocks(*blocks(f"{group}/{name}"))
    backward = (
        Correlated.from_blocks(*blocks(f"{group}/single_hole")) if name == "single_particle" else forward
    )

    def joined(ahead: RealArray, behind: RealArray) -> RealArray:
        inside = (ahead[..., 1:] + behind[..., :0:-1]) / 2
        return np.concatenate([ahead[..., :1], inside, behind[..., :1]], axis=-1)

    return Correlated(joined(forward.value, backward.value), joined(forward.deviations, backward.deviations))
