"""Whether heavy tails spoil an error bar.

Observables have poles where the determinant vanishes. If P(|O| > x) ~ x^{−1/k}, the variance is finite only
for k < ½. Past that, tails on both sides still leave pulls of unit width, since an outlier raises the error
as much as it moves the mean. A tail on one side does not: the typical run misses its rare large values, and
has a shifted mean with a small error. From k = 1 on not even the mean converges as it should, and a tail that
only leans to one side does the same. That is the case of a value that a gap makes exponentially small.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from learnifold.analysis.bins import BinnedSums
from learnifold.analysis.estimate import ROUNDING
from learnifold.arrays import RealArray

_KEPT = 1024
# These separate the runs whose pulls are too wide from those whose pulls are right: see docs/errors.md.
_FEWEST, _HEAVY_SHAPE, _ONE_SIDED = 10, 0.55, 0.99
_HEAVIEST_SHAPE, _LEANING = 0.9, 0.6
_SKEWNESS, _FEWEST_CELLS, _USUAL_CELLS = 2.5, 16, 64


class Extremes:
    """The largest deviations a − centre·c of a stream, with their signs. Its first row sets the centre."""

    def __init__(self, size: int) -> None:
        self.count = 0
        self.centre = np.zeros(size)
        self.largest = np.zeros((size, _KEPT))

    def add(self, values: RealArray, weights: RealArray) -> None:
        """Adds a [rows, n, size] and c [rows, n]."""
        if self.count == 0 and (usable := weights[0] != 0).any():
            self.centre = np.median(values[0, usable] / weights[0, usable, None], axis=0)
        self.count += weights.size
        deviations = (values - self.centre * weights[..., None]).reshape(weights.size, len(self.centre))
        larger = np.abs(deviations) > np.abs(self.largest[:, 0])
        for k in np.flatnonzero(larger.any(axis=0)):
            self.largest[k] = _largest([self.largest[k, None], deviations[None, larger[:, k], k]], _KEPT)

    def state(self) -> dict[str, np.ndarray]:
        return {"count": np.array([self.count]), "centre": self.centre, "largest": self.largest}

    def restore(self, state: Mapping[str, np.ndarray]) -> None:
        self.count = int(state["count"][0])
        self.centre[:], self.largest[:] = state["centre"], state["largest"]


def harmful_tail_index(ensembles: Sequence[tuple[Extremes, int]]) -> float:
    """1/k of one entry if its tail is heavy and on one side, and else NaN. Each ensemble comes with its row.

    k = ⟨log |x/x_min|⟩ is Hill's estimate, over about √n of the n deviations.
    """
    count = sum(extremes.count for extremes, _ in ensembles)
    used = int(min(_KEPT - 1, count / 20, 1.3 * np.sqrt(count)))
    (tail,) = _largest([extremes.largest[row, None] for extremes, row in ensembles], used + 1)
    if used < _FEWEST or not tail[0]:
        return np.nan
    shape = np.log(np.abs(tail[1:] / tail[0])).mean()
    is_one_sided = abs(np.sign(tail).mean()) >= (_LEANING if shape > _HEAVIEST_SHAPE else _ONE_SIDED)
    return 1 / shape if shape > _HEAVY_SHAPE and is_one_sided else np.nan


def lopsided_share(ensembles: Sequence[BinnedSums], value: RealArray, error: RealArray) -> float:
    """The share of an array's entries whose error rests on a few cells that all deviate to one side.

    Σd³/(Σd²)^{3/2} is the skewness of the mean: near 0 for many like deviations d, and 1 if one has it all.
    """
    parts = [sums.values - value.ravel() * sums.weights for sums in ensembles]
    parts = [d.sum(axis=0) if d.shape[1] >= 2 * _FEWEST_CELLS else d for d in parts]
    cells = np.vstack([d.reshape(-1, value.size) for d in parts])
    limit = _SKEWNESS / np.sqrt(min(len(cells), _USUAL_CELLS))
    is_lopsided = np.abs((cells**3).sum(axis=0)) > limit * np.square(cells).sum(axis=0) ** 1.5
    return float(np.mean(is_lopsided & (error.ravel() > ROUNDING))) if len(cells) >= _FEWEST_CELLS else 0.0


def _largest(parts: Sequence[RealArray], count: int) -> RealArray:
    """The `count` entries of each row that are largest in size, by rising size."""
    rows = np.hstack(parts)
    return np.take_along_axis(rows, np.argsort(np.abs(rows), axis=1, kind="stable")[:, -count:], axis=1)
