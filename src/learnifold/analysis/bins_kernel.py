"""The compiled sums. Samples are added one by one, so no bit depends on how a stream is cut."""

from learnifold.arrays import RealArray
from learnifold.simd.compiler import kernel


@kernel
def add_samples(
    cells: RealArray,
    cell_weights: RealArray,
    squares: RealArray,
    products: RealArray,
    weight_squares: float,
    width: int,
    corner: tuple[int, int, int],
    values: RealArray,
    weights: RealArray,
) -> float:
    """Adds a [rows, n, ...] and c [rows, n] from the `corner` (row, chain, column) on. Returns Σc²."""
    (first_row, first_chain, start), (_, lanes, size) = corner, cells.shape
    for row in range(len(weights)):
        for chain in range(weights.shape[1]):
            index, lane, weight = (
                (first_row + row) // width,
                (first_chain + chain) % lanes,
                weights[row, chain],
            )
            cell, sample = cells[index, lane], values[row, chain, start : start + size]
            for k in range(size):
                value = sample[k]
                cell[k] += value
                squares[k] += value * value
                products[k] += value * weight
            cell_weights[index, lane, 0] += weight
            weight_squares += weight * weight
    return weight_squares
