"""log det(1 + iA) of real matrices A: the Jacobian of a contour φ = x + i·y(x), with A = dy/dx.

A contour that is of any use has a small slope, so 1 + iA needs no pivoting. Its block LU decomposition then
consists of products of 8×8 tiles, each row of which fills one vector register. The size of the multipliers
is watched, and a matrix on which they grow is handed to LAPACK.
"""

import cmath
import math

import numpy as np

from learnifold.arrays import ComplexArray, RealArray
from learnifold.contours.tiles import add_complex_products, complex_entry, load
from learnifold.simd.compiler import inlined, kernel
from learnifold.simd.lane_types import LANES
from learnifold.simd.lanes import (
    LaneArray,
    Lanes,
    add_product,
    allocate,
    any_greater,
    as_lanes,
    from_parts,
    spread,
    squared_modulus,
    where_greater,
)

Workspace = tuple[RealArray, RealArray, RealArray]

_LARGEST_MULTIPLIER = 30.0


def log_det_one_plus_i(slopes: RealArray) -> ComplexArray:
    """log det(1 + iA) for each A in `slopes` [n, size, size]. The imaginary part is defined modulo 2π."""
    spare = -slopes.shape[1] % LANES
    padded = np.pad(slopes, [(0, 0), (0, spare), (0, spare)]) if spare else slopes
    results = np.empty(len(slopes), dtype=complex)
    _log_dets(np.ascontiguousarray(padded, dtype=float), workspace(padded.shape[1]), results)
    for index in np.flatnonzero(~np.isfinite(results)):
        results[index] = pivoted_log_det(slopes[index])
    return results


def pivoted_log_det(slope: RealArray) -> complex:
    """log det(1 + iA) of one matrix, by LAPACK."""
    if not np.isfinite(slope).all():
        return complex(math.nan)
    sign, log_modulus = np.linalg.slogdet(np.eye(len(slope)) + 1j * slope)
    return complex(log_modulus, np.angle(sign))


def workspace(size: int) -> Workspace:
    """What `unpivoted_log_det` needs for a matrix whose size is a multiple of 8."""
    blocks = size // LANES
    return allocate(blocks, blocks, LANES), allocate(blocks + 1, LANES), np.eye(LANES)


@kernel
def _log_dets(slopes: RealArray, space: Workspace, results: ComplexArray) -> None:
    for n in range(len(slopes)):
        results[n] = unpivoted_log_det(slopes[n], space)


@kernel
def unpivoted_log_det(slope: RealArray, space: Workspace) -> complex:
    """log det(1 + iA), or NaN if that needs pivoting. Doolittle's order: one row of tiles after the other.

    `upper[j, k]` holds the tile U_kj, and `upper[j, j]` holds −U_jj⁻¹. `lower[j]` holds the tile −L_ij of the
    present row i, and its last tile is scratch.
    """
    upper, lower, unit = space
    blocks = len(upper)
    u, minus_l = as_lanes(upper, (blocks, blocks, LANES)), as_lanes(lower, (blocks + 1, LANES))
    total, largest = 0j, spread(0.0)
    for i in range(blocks):
        for j in range(blocks):
            tile = minus_l[blocks] if j < i else u[j, i]
            for row in range(LANES):
                real = load(unit, row * LANES) if i == j else spread(0.0)
                tile[row] = from_parts(real, load(slope, (i * LANES + row) * len(slope) + j * LANES))
            add_complex_products(tile, lower, u[j], min(i, j))
            if j < i:
                for row in range(LANES):
                    minus_l[j, row] = spread(0j)
                add_complex_products(minus_l[j], lower[blocks:], u[j, j:], 1)
                largest = _largest(largest, minus_l[j])
            elif j == i:
                total += _invert(tile, upper[i, i], unit)
                largest = _largest(largest, tile)
    return complex(math.nan) if any_greater(largest, _LARGEST_MULTIPLIER**2) else total


@inlined
def _invert(tile: LaneArray, storage: RealArray, unit: RealArray) -> complex:
    """Replaces the tile by minus its inverse (Gauss-Jordan), and returns its log det, or NaN."""
    determinant = 1 + 0j
    for k in range(LANES):
        pivot = complex_entry(storage, 0, k, k)
        if not 1 / _LARGEST_MULTIPLIER**2 < pivot.real**2 + pivot.imag**2 < _LARGEST_MULTIPLIER**2:
            return complex(math.nan)
        determinant *= pivot
        marker = load(unit, k * LANES)
        pivot_row = where_greater(marker, 0.0, 1 + 0j, tile[k]) / spread(pivot)
        for row in range(LANES):
            factor = complex_entry(storage, 0, row, k)
            tile[row] = add_product(where_greater(marker, 0.0, 0j, tile[row]), -factor, pivot_row)
        tile[k] = pivot_row
    for row in range(LANES):
        tile[row] = -tile[row]
    return cmath.log(determinant)


@inlined
def _largest(largest: Lanes, tile: LaneArray) -> Lanes:
    for row in range(LANES):
        size = squared_modulus(tile[row])
        largest = where_greater(size, largest, size, largest)
    return largest
