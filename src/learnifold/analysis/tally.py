"""The running sums of all that is measured on an ensemble."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from learnifold.analysis.bins import BinnedSums
from learnifold.analysis.power import fine_bins
from learnifold.analysis.reweighting import Estimates, reweighted
from learnifold.analysis.tails import Extremes
from learnifold.arrays import RealArray
from learnifold.settings.analysis import AnalysisSettings

Shapes = Mapping[str, tuple[int, ...]]

# The larger an entry, the fewer cells it gets: a tier aims at this many bytes, within these bounds.
_TIER_BYTES = 2**25
_FEWEST_CELLS, _MOST_CELLS, _MOST_LANES = 16, 128, 64


class Tally:
    """Sums of a = Re(e^{iθ}O) and c = cos θ. All exact values are real, so imaginary parts are only noise.

    A configuration's entries lie side by side in `columns`. Three tiers of sums cover them: `scalars` in fine
    bins, `arrays`, which repeats the scalars so that all share its cells, and `matrices`, which are the bulk.

    Args:
        shapes: Of the entries of one configuration.
        share: This ensemble's part of all that are analysed together, and so of the cells.
    """

    def __init__(self, shapes: Shapes, chains: int, share: float = 1.0) -> None:
        self.shapes = dict(sorted(shapes.items(), key=lambda item: len(item[1])))
        self.columns: dict[str, slice] = {}
        self.size = 0
        for key, shape in self.shapes.items():
            self.columns[key] = slice(self.size, self.size + math.prod(shape))
            self.size += math.prod(shape)
        self.scalar_keys = [key for key, shape in self.shapes.items() if not shape]
        self._bulk = sum(math.prod(shape) for shape in shapes.values() if len(shape) < 3)
        self.scalars = fine_bins(len(self.scalar_keys), chains)
        self.arrays = _coarse_bins(self._bulk, chains, share)
        self.matrices = _coarse_bins(self.size - self._bulk, chains, share)
        self.extremes = Extremes(len(self.scalar_keys))

    @property
    def rows(self) -> int:
        return self.scalars.rows

    def add(self, row: int, first_chain: int, values: RealArray, phase: RealArray) -> None:
        """Adds a [n, size] of neighbouring chains. Row by row, no bit depends on where a run stops."""
        weights, scalars = np.cos(phase), values[:, : len(self.scalar_keys)]
        self.scalars.add(row, scalars[None], weights[None], first_chain)
        self.arrays.add(row, values[None, :, : self._bulk], weights[None], first_chain)
        self.matrices.add(row, values[None, :, self._bulk :], weights[None], first_chain)
        self.extremes.add(scalars, weights)

    def state(self) -> dict[str, np.ndarray]:
        parts = self._parts().items()
        return {f"{name}/{key}": array for name, part in parts for key, array in part.state().items()}

    def restore(self, state: Mapping[str, np.ndarray]) -> None:
        for name, part in self._parts().items():
            part.restore({key: state[f"{name}/{key}"] for key in part.state()})

    def _parts(self) -> dict[str, BinnedSums | Extremes]:
        return {name: getattr(self, name) for name in ("scalars", "arrays", "matrices", "extremes")}


def estimates(tallies: Sequence[Tally], settings: AnalysisSettings) -> dict[str, Estimates]:
    """The reweighted mean of every entry, over independent ensembles of one system."""
    layout = tallies[0]
    scalars = reweighted([tally.scalars for tally in tallies], settings)
    arrays = reweighted([tally.arrays for tally in tallies], settings)
    matrices = reweighted([tally.matrices for tally in tallies], settings)
    results = {}
    for key, shape in layout.shapes.items():
        tier, skipped = (matrices, len(arrays.value)) if len(shape) > 2 else (arrays if shape else scalars, 0)
        columns = layout.columns[key]
        results[key] = tier.part(slice(columns.start - skipped, columns.stop - skipped), shape)
    return results


def tally_bytes(shapes: Shapes, share: float = 1.0) -> int:
    """A bound on the memory of a Tally's two large tiers."""
    sizes = [sum(math.prod(s) for s in shapes.values() if (len(s) > 2) == bulk) for bulk in (False, True)]
    return sum(8 * size * (_cells(size, share) + 2) for size in sizes)


def _cells(size: int, share: float) -> int:
    cells = min(_MOST_CELLS, max(_FEWEST_CELLS, _TIER_BYTES // (8 * max(size, 1))))
    # Small entries are cheap enough to keep all their cells in every ensemble.
    return max(4, round(share * cells)) if cells < _MOST_CELLS else cells


def _coarse_bins(size: int, chains: int, share: float) -> BinnedSums:
    """Lanes come before bins, since lanes are independent whatever the autocorrelation."""
    cells = _cells(size, share)
    lanes = min(chains, cells, _MOST_LANES)
    return BinnedSums(size, chains, lanes, bins=cells // lanes)
