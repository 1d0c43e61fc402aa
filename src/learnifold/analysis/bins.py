"""Sums over a stream of weighted samples, in memory that does not grow with the stream."""

import copy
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

    def add(
        self, row: int, values: RealArray, weights: RealArray, first_chain: int = 0, start: int = 0
    ) -> None:
        """Adds a [rows, n, size] and c [rows, n] from `row`, `first_chain` and a's column `start` on."""
        from learnifold.analysis.bins_kernel import add_samples  # Numba is slow to import.

        values, weights = (np.ascontiguousarray(array, dtype=float) for array in (values, weights))
        while len(weights):
            while row >= self.width * len(self._values):
                self._double_width()
            count = min(len(weights), self.width * len(self._values) - row)
            sums = self._values, self._weights, self.squares, self.products, self.weight_squares
            corner = int(row), int(first_chain), int(start)
            self.weight_squares = add_samples(*sums, self.width, corner, values[:count], weights[:count])
            row, values, weights = row + count, values[count:], weights[count:]
            self.rows = max(self.rows, row)

    def columns(self, chosen: slice) -> "BinnedSums":
        """A view of some entries."""
        view = copy.copy(self)
        view.squares, view.products, view._values = (
            a[..., chosen] for a in (self.squares, self.products, self._values)
        )
        return view

    def thin(self, lanes: int, bins: int) -> None:
        """Joins cells until there are so many. `lanes` must divide ours, unless each chain has one."""
        while self.rows > self.width * bins:
            self._double_width()
        self.lanes = min(lanes, self.lanes)
        self._values, self._weights = (
            folded(cells[:bins], self.lanes) for cells in (self._values, self._weights)
        )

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
        if state["values"].shape != self.values.shape:
            raise ValueError("the cells have another shape")
        self.values[:], self.weights[:] = state["values"], state["weights"]
        self.squares[:], self.products[:] = state["squares"], state["products"]
        self.weight_squares = float(state["weight_squares"][0])

    def _double_width(self) -> None:
        self.width *= 2
        for cells in (self._values, self._weights):
            for index in range(1, len(cells)):
                cells[index // 2] += cells[index]
                cells[index] = 0


def folded(cells: RealArray, lanes: int) -> RealArray:
    """Cells [bins, lanes, size] in fewer lanes, as a new array: lane k goes to k mod `lanes`."""
    return np.stack([cells[:, lane::lanes].sum(axis=1) for lane in range(lanes)], axis=1)
