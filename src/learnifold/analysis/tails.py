"""How heavy the tails of the measured values are.

Observables have poles where the determinant vanishes. If P(|O| > x) ~ x^{−1/k}, the variance is finite only
for k < ½, and past that an error bar is too small in just those runs that missed the rare large values.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from learnifold.arrays import RealArray

_KEPT = 1024
_TAIL_SHARE = 0.03


class Extremes:
    """The largest deviations |a − centre·c| of a stream, where the centre is that of its first row."""

    def __init__(self, size: int) -> None:
        self.count = 0
        self.centre = np.zeros(size)
        self.largest = np.zeros((size, _KEPT))

    def add(self, values: RealArray, weights: RealArray) -> None:
        """Adds a [n, size] and c [n]."""
        if self.count == 0:
            self.centre = np.median(values / weights[:, None], axis=0)
        self.count += len(values)
        deviations = np.abs(values - self.centre * weights[:, None]).T
        if (deviations > self.largest[:, :1]).any():
            self.largest = np.sort(np.hstack([self.largest, deviations]), axis=1)[:, -_KEPT:]

    def state(self) -> dict[str, np.ndarray]:
        return {"count": np.array([self.count]), "centre": self.centre, "largest": self.largest}

    def restore(self, state: Mapping[str, np.ndarray]) -> None:
        self.count = int(state["count"][0])
        self.centre[:], self.largest[:] = state["centre"], state["largest"]


def tail_shape(ensembles: Sequence[Extremes]) -> tuple[RealArray, int]:
    """Hill's estimate k = ⟨log(x/x_min)⟩ over the largest values x, and their number m. Its error is k/√m."""
    used = min(_KEPT - 1, int(_TAIL_SHARE * sum(extremes.count for extremes in ensembles)))
    largest = np.sort(np.hstack([extremes.largest for extremes in ensembles]), axis=1)[:, -used - 1 :]
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.log(largest[:, 1:] / largest[:, :1]).sum(axis=1) / used, used
