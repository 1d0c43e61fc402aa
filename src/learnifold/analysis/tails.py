"""Whether heavy tails spoil an error bar.

Observables have poles where the determinant vanishes. If P(|O| > x) ~ x^{−1/k}, the variance is finite only
for k < ½. Past that, tails on both sides still leave pulls of unit width, since an outlier raises the error
as much as it moves the mean. A tail on one side does not: the typical run misses its rare large values, and
has a shifted mean with a small error.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from learnifold.arrays import RealArray

_KEPT = 1024
# These separate the runs whose pulls are too wide from those whose pulls are right: see docs/errors.md.
_FEWEST, _HEAVY_SHAPE, _ONE_SIDED = 10, 0.55, 0.99


class Extremes:
    """The largest deviations a − centre·c of a stream, with their signs. Its first row sets the centre."""

    def __init__(self, size: int) -> None:
        self.count = 0
        self.centre = np.zeros(size)
        self.largest = np.zeros((size, _KEPT))

    def add(self, values: RealArray, weights: RealArray) -> None:
        """Adds a [n, size] and c [n]."""
        if self.count == 0:
            self.centre = np.median(values / weights[:, None], axis=0)
        self.count += len(values)
        deviations = (values - self.centre * weights[:, None]).T
        if (np.abs(deviations) > np.abs(self.largest[:, :1])).any():
            self.largest = _largest([self.largest, deviations], _KEPT)

    def state(self) -> dict[str, np.ndarray]:
        return {"count": np.array([self.count]), "centre": self.centre, "largest": self.largest}

    def restore(self, state: Mapping[str, np.ndarray]) -> None:
        self.count = int(state["count"][0])
        self.centre[:], self.largest[:] = state["centre"], state["largest"]


def harmful_tail_index(ensembles: Sequence[Extremes]) -> RealArray:
    """1/k of each entry whose tail is heavy and on one side, and NaN for the others.

    k = ⟨log |x/x_min|⟩ is Hill's estimate, over about √n of the n deviations.
    """
    count = sum(extremes.count for extremes in ensembles)
    used = int(min(_KEPT - 1, count / 20, 1.3 * np.sqrt(count)))
    tail = _largest([extremes.largest for extremes in ensembles], used + 1)
    with np.errstate(divide="ignore", invalid="ignore"):
        shape = np.log(np.abs(tail[:, 1:] / tail[:, :1])).sum(axis=1) / used
        one_sided = np.abs(np.sign(tail).mean(axis=1)) >= _ONE_SIDED
        return np.where((used >= _FEWEST) & (shape > _HEAVY_SHAPE) & one_sided, 1 / shape, np.nan)


def _largest(parts: Sequence[RealArray], count: int) -> RealArray:
    """The `count` entries of each row that are largest in size, by rising size."""
    rows = np.hstack(parts)
    return np.take_along_axis(rows, np.argsort(np.abs(rows), axis=1, kind="stable")[:, -count:], axis=1)
