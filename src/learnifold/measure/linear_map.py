"""Observables that are linear in the correlators, on samples that carry their weights."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from learnifold.arrays import RealArray

_MOST_TABULATED = 1600
_ROWS_AT_ONCE = 200


class LinearMap:
    """w·f(C) from w·C and w, for an f that is linear up to a constant. The weight w may be zero.

    On a small lattice, NumPy's cost per call would exceed all the rest. So there f is tabulated once, as a
    sparse matrix.

    Args:
        function: f, from [n, *shape] to [n, size].

    Attributes:
        is_tabulated: If so, no bit of a sample's values depends on the others in its batch.
    """

    def __init__(self, function: Callable[[RealArray], RealArray], shape: tuple[int, ...]) -> None:
        self._function, self._shape = function, shape
        self.is_tabulated = math.prod(shape) <= _MOST_TABULATED

    def __call__(self, weighted: RealArray, weights: RealArray) -> RealArray:
        if self.is_tabulated:
            columns = np.empty((self._table.shape[1], len(weights)))
            columns[:-1], columns[-1] = weighted.reshape(len(weights), -1).T, weights
            return np.ascontiguousarray((self._table @ columns).T)
        return self._function(weighted) + np.outer(weights - 1, self._constant)

    @cached_property
    def _constant(self) -> RealArray:
        return self._function(np.zeros((1, *self._shape)))[0]

    @cached_property
    def _table(self) -> csr_array:
        """[size, inputs + 1]. The last input is the weight."""
        count = math.prod(self._shape)
        units = (np.eye(min(_ROWS_AT_ONCE, count - k), count, k) for k in range(0, count, _ROWS_AT_ONCE))
        slopes = (
            np.vstack([self._function(rows.reshape(-1, *self._shape)) for rows in units]) - self._constant
        )
        slopes[np.abs(slopes) < 1e-14 * np.maximum(np.abs(slopes).max(axis=0), np.abs(self._constant))] = 0
        return csr_array(np.vstack([slopes, self._constant]).T)
