"""Sums over a stream of weighted samples, in memory that does not grow with the stream."""

from collections.abc import Mapping

import numpy as np

from learnifold.arrays import RealArray


class BinnedSums:
    """What is needed for the ratios Σa/Σc and their errors, where c is the weight and a has `size` entries.

    The samples of all chains at one time are a row. They are summed in cells: `width` rows make a bin, and
    chain k goes to lane k mod `lanes`. When the bins run out, neighbours merge and the width doubles.

    Attributes:
        squares, products, weight_squares: Σa², Σac and Σc² over single samples.
    """

    def __init__(self, size: int, chains: int, lanes: int, bins: int) -> None:
        self.chains = chains
        self.lanes = min(chains, lanes)
        self.rows = 0
        self.width = 1
        self.squares = np.zeros(size)
        self.products = np.zeros(size)
        self.weight_squares = 0.0
        self._values = np.zeros((bins, self.lanes, size))
        self._weights = np.zeros((bins, self.lanes, 1))

    @property
    def count(self) -> int:
        return self.rows * self.chains

    @property
    def bin_rows(self) -> RealArray:
        """The rows in each bin that is in use. The last may be short."""
        return np.minimum(self.width, self.rows - np.arange(0.0, self.rows, self.width))

    @property
    def values(self) -> RealArray:
        """Σa in each cell, [bins in use, lanes, size]."""
        return self._values[: len(self.bin_rows)]

    @property
    def weights(self) -> RealArray:
        """Σc in each cell, [bins in use, lanes, 1]."""
        return self._weights[: len(self.bin_rows)]

    def add(self, row: int, values: RealArray, weights: RealArray, first_chain: int = 0) -> None:
        """Adds a [rows, n, size] and c [rows, n], which begin at `row` and `first_chain`."""
        self.rows = max(self.rows, row + len(values))
        while self.rows > self.width * len(self._values):
            self._double_width()
        self.squares += np.einsum("rnk,rnk->k", values, values)
        self.products += np.einsum("rnk,rn->k", values, weights)
        self.weight_squares += float(np.square(weights).sum())
        for index, rows in _runs(row, len(values), self.width):
            for turn, chains in _runs(first_chain, values.shape[1], self.lanes):
                lane = first_chain + chains.start - turn * self.lanes
                cells = index, slice(lane, lane + chains.stop - chains.start)
                part = values[rows, chains]
                self._values[cells] += part[0] if len(part) == 1 else part.sum(axis=0)
                self._weights[cells] += weights[rows, chains, None].sum(axis=0)

    def state(self) -> dict[str, np.ndarray]:
        """All that `restore` needs. The arrays are not copies."""
        return {
            "values": self.values,
            "weights": self.weights,
            "squares": self.squares,
            "products": self.products,
            "weight_squares": np.array([self.weight_squares]),
            "rows_and_width": np.array([self.rows, self.width]),
        }

    def restore(self, state: Mapping[str, np.ndarray]) -> None:
        self.rows, self.width = map(int, state["rows_and_width"])
        self.values[:], self.weights[:] = state["values"], state["weights"]
        self.squares[:], self.products[:] = state["squares"], state["products"]
        self.weight_squares = float(state["weight_squares"][0])

    def _double_width(self) -> None:
        self.width *= 2
        for cells in (self._values, self._weights):
            for index in range(1, len(cells)):
                cells[index // 2] += cells[index]
                cells[index] = 0


def _runs(first: int, count: int, period: int) -> list[tuple[int, slice]]:
    """Cuts `count` items, numbered from `first`, at the multiples of `period`: (number // period, items)."""
    return [
        (turn, slice(max(0, turn * period - first), min(count, (turn + 1) * period - first)))
        for turn in range(first // period, (first + count - 1) // period + 1)
    ]
