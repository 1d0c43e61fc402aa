"""The Jacobian determinant of one hidden layer, for fixed weights and many fields."""

import numpy as np
from scipy.linalg import qr, solve_triangular

from learnifold.arrays import ComplexArray, RealArray
from learnifold.contours.determinant import Workspace, pivoted_log_det, unpivoted_log_det, workspace
from learnifold.contours.tiles import add_real_products, load
from learnifold.simd.compiler import kernel
from learnifold.simd.lane_types import LANES
from learnifold.simd.lanes import allocate, as_lanes, from_parts

_PANEL = 2 * LANES
_Weights = tuple[RealArray, RealArray, RealArray]
"""P₁; P₂ in strips of 8 rows; T in panels of 16 columns."""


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
        slope, results = allocate(size, size // _PANEL).reshape(size, size), np.empty(n, dtype=complex)
        weights, scratch = (self._direct, self._scaled, self._mixing), allocate(self._depth // 2)
        _log_dets(weights, direct_gains, other_gains, slope, scratch, workspace(size), results)
        for index in np.flatnonzero(~np.isfinite(results)):
            _fill(weights, direct_gains[index], other_gains[index], slope, scratch)
            results[index] = pivoted_log_det(slope)
        return results


@kernel
def _log_dets(
    weights: _Weights,
    direct_gains: RealArray,
    other_gains: RealArray,
    slope: RealArray,
    scratch: RealArray,
    space: Workspace,
    results: ComplexArray,
) -> None:
    """One matrix at a time, so that it stays in the cache."""
    for n in range(len(results)):
        _fill(weights, direct_gains[n], other_gains[n], slope, scratch)
        results[n] = unpivoted_log_det(slope, space)


@kernel
def _fill(
    weights: _Weights, direct_gains: RealArray, other_gains: RealArray, slope: RealArray, scratch: RealArray
) -> None:
    """slope = P₁ diag(g₁) + P₂ diag(g₂) T."""
    direct, scaled, mixing = weights
    panels, depth = mixing.shape[:2]
    out = as_lanes(slope, (len(slope), panels))
    left, right = as_lanes(scratch, (depth // 2,)), as_lanes(mixing, (panels, depth // LANES, LANES))
    for strip in range(len(scaled)):
        for k in range(depth // 2):
            at = (strip * depth + 2 * k) * LANES
            even, odd = load(scaled, at), load(scaled, at + LANES)
            left[k] = from_parts(even * other_gains[2 * k], odd * other_gains[2 * k + 1])
        for panel in range(panels):
            tile = out[strip * LANES : (strip + 1) * LANES, panel]
            low, high = load(direct_gains, panel * _PANEL), load(direct_gains, panel * _PANEL + LANES)
            for row in range(LANES):
                at = (strip * LANES + row) * len(slope) + panel * _PANEL
                tile[row] = from_parts(load(direct, at) * low, load(direct, at + LANES) * high)
            add_real_products(tile, scratch, right[panel], depth // LANES)


def _round_up(count: int, multiple: int) -> int:
    return count + -count % multiple


def _padded(matrix: RealArray, rows: int, columns: int) -> RealArray:
    padded = np.zeros((rows, columns))
    padded[: matrix.shape[0], : matrix.shape[1]] = matrix
    return padded
