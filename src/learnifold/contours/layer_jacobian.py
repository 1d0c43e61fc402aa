"""The Jacobian determinant of one hidden layer, for fixed weights and many fields."""

import numpy as np
from scipy.linalg import qr, solve_triangular

from learnifold.action.lane_types import LANES
from learnifold.action.lanes import allocate, as_lanes, from_parts, kernel
from learnifold.arrays import ComplexArray, RealArray
from learnifold.contours.determinant import log_det_one_plus_i
from learnifold.contours.tiles import add_real_products, load

_PANEL = 2 * LANES
_BYTES_AT_ONCE = 2**18


class LayerJacobian:
    """log det(1 + i·W₂ diag(g) W₁), for the weights W₁ [hidden, size] and W₂ [size, hidden].

    A pivoted QR decomposition picks rows B of W₁ that span the others, T·B. With P = W₂'s columns in the
    same order, split as (P₁, P₂) after multiplying by B, Sylvester's identity gives

        det(1 + i·W₂ diag(g) W₁) = det(1 + i·(P₁ diag(g₁) + P₂ diag(g₂) T)).

    So only the hidden units outside B need a matrix product: half of them, in the paper's network.
    """

    def __init__(self, inner: RealArray, outer: RealArray) -> None:
        triangle, order = qr(inner.T, mode="r", pivoting=True)
        pivots = np.abs(np.diag(triangle))
        rank = int(np.count_nonzero(pivots > 1e-15 * pivots[0]))
        self._basis, self._others = order[:rank], order[rank:]
        self._size, self._depth = _round_up(max(rank, 1), _PANEL), _round_up(len(self._others), LANES)
        spanning = inner[self._basis]
        mixing = solve_triangular(triangle[:rank, :rank], triangle[:rank, rank:]).T
        scaled = _padded(spanning @ outer[:, self._others], self._size, self._depth)
        self._direct = _padded(spanning @ outer[:, self._basis], self._size, self._size)
        self._scaled = scaled.reshape(self._size // LANES, LANES, self._depth).transpose(0, 2, 1).copy()
        self._mixing = allocate(self._size // _PANEL, self._depth)
        panels = _padded(mixing, self._depth, self._size).reshape(self._depth, self._size // _PANEL, 2, LANES)
        self._mixing[:] = panels.swapaxes(0, 1)

    def log_det(self, gains: RealArray) -> ComplexArray:
        """One value for each row g of `gains` [n, hidden], the derivatives of the activation."""
        n, size = len(gains), self._size
        direct_gains = _padded(gains[:, self._basis], n, size)
        other_gains = _padded(gains[:, self._others], n, self._depth)
        batch = max(1, _BYTES_AT_ONCE // (8 * size**2))  # The matrices should stay in the cache.
        slopes, scratch = allocate(batch, size, size // _PANEL), allocate(self._depth // 2)
        results = np.empty(n, dtype=complex)
        for first in range(0, n, batch):
            part = slice(first, first + batch)
            _fill(
                slopes,
                self._direct,
                direct_gains[part],
                self._scaled,
                other_gains[part],
                self._mixing,
                scratch,
            )
            results[part] = log_det_one_plus_i(slopes.reshape(batch, size, size)[: n - first])
        return results


@kernel
def _fill(
    slopes: RealArray,
    direct: RealArray,
    direct_gains: RealArray,
    scaled: RealArray,
    other_gains: RealArray,
    mixing: RealArray,
    scratch: RealArray,
) -> None:
    """slopes[n] = P₁ diag(g₁) + P₂ diag(g₂) T, with P₂ (`scaled`) in strips and T (`mixing`) in panels."""
    panels, depth = mixing.shape[:2]
    out = as_lanes(slopes, (len(slopes), len(direct), panels))
    right = as_lanes(mixing, (panels, depth // LANES, LANES))
    left = as_lanes(scratch, (depth // 2,))
    for n in range(len(direct_gains)):
        gains = direct_gains[n]
        for strip in range(len(scaled)):
            for k in range(depth // 2):
                even = load(scaled[strip, 2 * k], 0) * other_gains[n, 2 * k]
                left[k] = from_parts(even, load(scaled[strip, 2 * k + 1], 0) * other_gains[n, 2 * k + 1])
            for panel in range(panels):
                tile = out[n, strip * LANES : (strip + 1) * LANES, panel]
                low, high = panel * _PANEL, panel * _PANEL + LANES
                for row in range(LANES):
                    weights = direct[strip * LANES + row]
                    tile[row] = from_parts(
                        load(weights, low) * load(gains, low), load(weights, high) * load(gains, high)
                    )
                add_real_products(tile, scratch, right[panel], depth // LANES)


def _round_up(count: int, multiple: int) -> int:
    return count + -count % multiple


def _padded(matrix: RealArray, rows: int, columns: int) -> RealArray:
    padded = np.zeros((rows, columns))
    padded[: matrix.shape[0], : matrix.shape[1]] = matrix
    return padded
