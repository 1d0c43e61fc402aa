"""The ratio of two correlated sums, with its error. Reweighting is one: ⟨O⟩ = Σ Re(e^{iθ}O) / Σ cos θ.

The sums come in cells [bins, lanes, size], one array for each of several independent ensembles.
"""

from collections.abc import Sequence

import numpy as np

from learnifold.analysis.autocorrelation import variance_of_mean
from learnifold.arrays import RealArray
from learnifold.settings.analysis import AnalysisSettings

_BLOCKS = 32
_COLUMNS = 2048  # Treated at once, which bounds the work arrays.


def ratio(
    numerators: Sequence[RealArray], denominators: Sequence[RealArray], settings: AnalysisSettings
) -> tuple[RealArray, RealArray]:
    """(value, error), each [size]. The last axis of a denominator may have length 1."""
    size = numerators[0].shape[-1]
    value, error = np.empty(size), np.empty(size)
    for start in range(0, size, _COLUMNS):
        columns = slice(start, start + _COLUMNS)
        above = [cells[..., columns] for cells in numerators]
        below = [cells if cells.shape[-1] == 1 else cells[..., columns] for cells in denominators]
        with np.errstate(divide="ignore", invalid="ignore"):
            value[columns] = _total(above) / _total(below)
            if settings.errors == "bootstrap":
                error[columns] = _bootstrap_error(above, below, settings.resamples)
            else:
                variance = sum(
                    variance_of_sum(a - value[columns] * c) for a, c in zip(above, below, strict=True)
                )
                error[columns] = np.sqrt(variance) / np.abs(_total(below))
    return value, error


def variance_of_sum(cells: RealArray) -> RealArray:
    """The variance of the sum over bins and lanes."""
    return variance_of_mean(cells) * (cells.shape[0] * cells.shape[1]) ** 2


def independent_blocks(cells: RealArray) -> RealArray:
    """Sums over whole lanes or, where there are few lanes, over long stretches of them: [blocks, size]."""
    bins, lanes, size = cells.shape
    stretches = 1 if lanes >= _BLOCKS // 2 else min(bins, _BLOCKS // lanes)
    return np.add.reduceat(cells, np.arange(stretches) * bins // stretches, axis=0).reshape(-1, size)


def _total(ensembles: Sequence[RealArray]) -> RealArray:
    return np.sum([cells.sum(axis=(0, 1)) for cells in ensembles], axis=0)


def _bootstrap_error(above: Sequence[RealArray], below: Sequence[RealArray], resamples: int) -> RealArray:
    """The paper's correlated bootstrap: each resampling of the blocks serves numerator and denominator."""
    rng = np.random.default_rng(0)
    numerator, denominator = np.zeros((2, resamples, above[0].shape[-1]))
    for a, c in zip(map(independent_blocks, above), map(independent_blocks, below), strict=True):
        blocks = len(a)
        # Drawing one block fewer than there are removes the bootstrap's bias of (blocks − 1)/blocks.
        drawn = rng.multinomial(blocks - 1, np.full(blocks, 1 / blocks), resamples)
        counts = drawn / (blocks - 1) * blocks
        numerator += counts @ a
        denominator += counts @ c
    return np.std(numerator / denominator, axis=0, ddof=1)
