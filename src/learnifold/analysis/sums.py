"""The running sums of all that is measured on an ensemble."""

import json
import math
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from learnifold.analysis.bins import BinnedSums
from learnifold.analysis.power import fine_bins
from learnifold.analysis.tails import Extremes
from learnifold.arrays import RealArray

if TYPE_CHECKING:
    from learnifold.measure import Measurement

Shapes = Mapping[str, tuple[int, ...]]

LAYOUT = "layout/json"
"""The key of a state under which it describes itself. Version 0.1 wrote none."""

# The larger an entry, the fewer cells it gets: a tier aims at this many bytes, within these bounds.
_TIER_BYTES = 2**25
_FEWEST_CELLS, _MOST_CELLS, MOST_LANES = 16, 256, 64
_TIERS = ("scalars", "arrays", "matrices")


class RunningSums:
    """Sums of a = Re(e^{iθ}O) and c = cos θ, for results that are measured together.

    All exact values are real, so imaginary parts are only noise. A sample's entries lie side by side, and
    three tiers of sums cover them: `scalars` in fine bins, `arrays`, and `matrices`, which are the bulk.

    Args:
        shapes: Of the entries of one sample, by rising number of axes.
        share: This ensemble's part of all that are analysed together, and so of the cells.
    """

    def __init__(self, shapes: Shapes, chains: int, share: float = 1.0) -> None:
        self.shapes, self.chains = dict(shapes), chains
        self.columns: dict[str, tuple[str, slice]] = {}
        sizes = dict.fromkeys(_TIERS, 0)
        for key, shape in self.shapes.items():
            tier = _tier(shape)
            self.columns[key] = tier, slice(sizes[tier], sizes[tier] + math.prod(shape))
            sizes[tier] += math.prod(shape)
        self.tiers = {
            tier: fine_bins(size, chains)
            if tier == "scalars"
            else BinnedSums(size, chains, *_grid(size, chains, share))
            for tier, size in sizes.items()
            if size
        }
        self.scalar_keys = [key for key, shape in self.shapes.items() if not shape]
        self.extremes = Extremes(len(self.scalar_keys))

    @property
    def finest(self) -> BinnedSums:
        """The first tier. Its weights, rows and count are those of all."""
        return next(iter(self.tiers.values()))

    def add(self, row: int, first_chain: int, values: RealArray, weights: RealArray) -> None:
        """Adds a [rows, n, size] and c [rows, n], of neighbouring chains."""
        start = 0
        for sums in self.tiers.values():
            sums.add(row, values, weights, first_chain, start)
            start += len(sums.squares)
        if self.scalar_keys:
            self.extremes.add(values[..., : len(self.scalar_keys)], weights)

    def thin(self, share: float) -> None:
        """Keeps only the cells that it would have had with this `share`."""
        for tier in self.tiers.keys() - {"scalars"}:
            self.tiers[tier].thin(*_grid(len(self.tiers[tier].squares), self.chains, share))

    def pieces(self) -> dict[str, BinnedSums | Extremes]:
        return {**self.tiers, "extremes": self.extremes}


class EnsembleSums:
    """The `RunningSums` of each part of a measurement. Each part has weights and a pace of its own.

    Attributes:
        checksums: Of the formulas of a user's observables, by key.
    """

    def __init__(
        self, parts: Mapping[str, RunningSums], checksums: Mapping[str, float] | None = None
    ) -> None:
        self.parts, self.checksums = dict(parts), dict(checksums or {})

    @property
    def shapes(self) -> dict[str, tuple[int, ...]]:
        return {key: shape for part in self.parts.values() for key, shape in part.shapes.items()}

    def part_of(self, key: str) -> RunningSums:
        """The last part that holds `key`."""
        return {held: part for part in self.parts.values() for held in part.shapes}[key]

    def of(self, key: str) -> BinnedSums:
        """A view of the sums of one result."""
        part = self.part_of(key)
        tier, columns = part.columns[key]
        return part.tiers[tier].columns(columns)

    def state(self) -> dict[str, np.ndarray]:
        """All that `from_state` needs. The arrays are not copies."""
        shapes = {name: part.shapes for name, part in self.parts.items()}
        layout = json.dumps({"shapes": shapes, "checksums": self.checksums})
        state = {LAYOUT: np.frombuffer(layout.encode(), dtype=np.uint8)}
        for name, part in self.parts.items():
            for tier, piece in part.pieces().items():
                state |= {f"{name}.{tier}/{key}": array for key, array in piece.state().items()}
        return state

    @classmethod
    def from_state(cls, state: Mapping[str, np.ndarray], chains: int) -> "EnsembleSums":
        """Raises KeyError or ValueError where the state is damaged."""
        layout, parts = json.loads(state[LAYOUT].tobytes()), {}
        for name, shapes in layout["shapes"].items():
            parts[name] = RunningSums({key: tuple(shape) for key, shape in shapes.items()}, chains)
            for tier, piece in parts[name].pieces().items():
                piece.restore({key: state[f"{name}.{tier}/{key}"] for key in piece.state()})
        return cls(parts, layout["checksums"])


def new_sums(measurement: "Measurement", chains: int, share: float = 1.0) -> EnsembleSums:
    """Empty sums for all that `measurement` measures."""
    parts = {name: RunningSums(part.shapes, chains, share) for name, part in measurement.parts.items()}
    added = (result for result in measurement.plan.added if result.key in measurement.shapes)
    return EnsembleSums(parts, {result.key: result.checksum for result in added})


def sums_bytes(shapes: Shapes, share: float = 1.0) -> int:
    """A bound on the memory of the two large tiers of `RunningSums`."""
    sizes = (sum(math.prod(s) for s in shapes.values() if _tier(s) == tier) for tier in _TIERS[1:])
    return sum(8 * size * (_cells(size, share) + 2) for size in sizes)


def _tier(shape: tuple[int, ...]) -> str:
    return "matrices" if len(shape) > 2 else "arrays" if shape else "scalars"


def _cells(size: int, share: float) -> int:
    """A power of two, so that the cells of any two tiers can be joined to common ones."""
    affordable = _TIER_BYTES // (8 * max(size, 1))
    cells = min(_MOST_CELLS, max(share * max(affordable, _FEWEST_CELLS), 4))
    return 2 ** int(math.log2(cells))


def _grid(size: int, chains: int, share: float) -> tuple[int, int]:
    """(lanes, bins). Lanes come first, since they are independent whatever the autocorrelation."""
    cells = _cells(size, share)
    lanes = min(chains, cells, MOST_LANES)
    return lanes, cells // lanes
