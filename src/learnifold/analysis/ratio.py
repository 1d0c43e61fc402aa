"""The ratio of two correlated sums, with its error. Reweighting is one: ⟨O⟩ = Σ Re(e^{iθ}O) / Σ cos θ.

The sums come in cells [bins, lanes, size], one array for each of several independent ensembles.
"""

from collections.abc import Sequence

import numpy as np

from learnifold.analysis.autocorrelation import variance_of_mean
from learnifold.arrays import RealArray
from learnifold.settings.analysis import AnalysisSettings

BLOCKS, FEWEST_BLOCKS = 32, 5
_MEMORIES_PER_STRETCH = 10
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


def memory_of(tau_int: RealArray, length: int) -> float:
    """m/length for the slowest of some entries, where m = √(τ_int² − ¼) is 0 for independent samples.

    With an exponential autocorrelation, the spectral density falls off as 1/(1 + ω²m²).
    """
    known = tau_int[np.isfinite(tau_int)]
    slow = np.quantile(known, 0.75) if known.size else 0.5
    return float(np.sqrt(max(slow**2 - 0.25, 0))) / length


def independent_blocks(cells: RealArray, memory: float, most: int | None = None) -> RealArray:
    """Sums over whole lanes, or over stretches of them that are long beside their `memory`: [blocks, size].

    A sharp cut would lose the correlation across it. So the stretches are smooth: they keep a lane's slowest
    cosine modes, each of which has the variance of the lane's sum (the equal-weighted cosine estimator).

    Args:
        memory: From `memory_of`.
        most: No lane is cut to give more blocks than this.
    """
    bins, lanes, size = cells.shape
    stretches = min(1 / max(_MEMORIES_PER_STRETCH * memory, 1e-9), most // lanes if most else bins)
    stretches = min(bins, max(int(stretches), -(-FEWEST_BLOCKS // lanes)))
    if stretches == 1:
        return cells.sum(axis=0)
    from scipy.fft import dct, idct

    # The faster modes fall short by a few per cent, which is known.
    gain = np.hypot(1, np.pi * min(memory, 0.1) * np.arange(stretches))[:, None, None]
    modes = dct(cells, axis=0, norm="ortho")[:stretches] * gain * np.sqrt(bins / stretches)
    return idct(modes, axis=0, norm="ortho").reshape(-1, size)


def _total(ensembles: Sequence[RealArray]) -> RealArray:
    return np.sum([cells.sum(axis=(0, 1)) for cells in ensembles], axis=0)


def _bootstrap_error(above: Sequence[RealArray], below: Sequence[RealArray], resamples: int) -> RealArray:
    """The paper's correlated bootstrap: each resampling of the blocks serves numerator and denominator."""
    rng = np.random.default_rng(0)
    numerator, denominator = np.zeros((2, resamples, above[0].shape[-1]))
    for cells in zip(above, below, strict=True):
        deviations = cells[0] - _total(above) / _total(below) * cells[1]
        memory = memory_of(
            variance_of_sum(deviations) / (2 * np.square(deviations).sum(axis=(0, 1))), len(deviations)
        )
        a, c = (independent_blocks(side, memory, BLOCKS) for side in cells)
        blocks = len(a)
        # Drawing one block fewer than there are removes the bootstrap's bias of (blocks − 1)/blocks.
        drawn = rng.multinomial(blocks - 1, np.full(blocks, 1 / blocks), resamples)
        counts = drawn / (blocks - 1) * blocks
        numerator += counts @ a
        denominator += counts @ c
    return np.std(numerator / denominator, axis=0, ddof=1)
