"""From binned sums to estimates, and to the figures by which the chains are judged.

All rests on the deviations d = a − ⟨O⟩c of the samples, whose sum has the variance of ⟨O⟩·Σc.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from learnifold.analysis.bins import BinnedSums
from learnifold.analysis.estimate import Estimate
from learnifold.analysis.ratio import ratio, variance_of_sum
from learnifold.arrays import RealArray
from learnifold.settings.analysis import AnalysisSettings


@dataclass(frozen=True)
class Estimates:
    """The fields of `Estimate`, for all entries of an array."""

    value: RealArray
    error: RealArray
    tau_int: RealArray
    r_hat: RealArray

    def entry(self, index: int | tuple[int, ...] = ()) -> Estimate:
        return Estimate(*(float(array[index]) for array in vars(self).values()))

    def shaped(self, shape: tuple[int, ...]) -> "Estimates":
        return Estimates(*(array.reshape(shape) for array in vars(self).values()))


def reweighted(ensembles: Sequence[BinnedSums], settings: AnalysisSettings = AnalysisSettings()) -> Estimates:
    """Σa/Σc over independent ensembles. τ_int is defined by var(Σd) = 2 τ_int Σd²."""
    value, error = ratio([sums.values for sums in ensembles], [sums.weights for sums in ensembles], settings)
    weight = sum(sums.weights.sum() for sums in ensembles)
    with np.errstate(divide="ignore", invalid="ignore"):
        spread = sum(s.squares - 2 * value * s.products + value**2 * s.weight_squares for s in ensembles)
        # Where the samples are equal up to rounding, neither figure has a meaning.
        rounding = sum(1e-11 * sums.squares + 1e-20 * sums.count for sums in ensembles)
        spread = np.where(spread > rounding, spread, np.nan)
        return Estimates(value, error, (error * weight) ** 2 / (2 * spread), _r_hat(ensembles, value, spread))


def drift(ensembles: Sequence[BinnedSums]) -> RealArray:
    """By how many standard deviations the first quarter of the chains differs from the rest of them."""
    early, variance = np.zeros((2, len(ensembles[0].squares)))
    with np.errstate(divide="ignore", invalid="ignore"):
        for sums in ensembles:
            deviations = sums.values - sums.values.sum(axis=(0, 1)) / sums.weights.sum() * sums.weights
            bins = len(deviations) // 4
            share = bins * sums.width / sums.rows
            early += deviations[:bins].sum(axis=(0, 1))
            variance += share * (1 - share) * variance_of_sum(deviations)
        return early / np.sqrt(variance)


def chi_squared(ensembles: Sequence[BinnedSums], value: RealArray) -> RealArray:
    """χ² of the ensembles about their common `value`, with one degree of freedom fewer than ensembles."""
    with np.errstate(divide="ignore", invalid="ignore"):
        deviations = [sums.values - value * sums.weights for sums in ensembles]
        return np.sum([cells.sum(axis=(0, 1)) ** 2 / variance_of_sum(cells) for cells in deviations], axis=0)


def _r_hat(ensembles: Sequence[BinnedSums], value: RealArray, spread: RealArray) -> RealArray:
    """R̂² = (variance of all d)/(variance of d within half chains).

    Chains are independent, so a lane of several has the same expected (Σd)² as they have together. The
    largest entries have one bin only, and compare whole chains.
    """
    between, pieces = np.zeros_like(spread), 0
    for sums in ensembles:
        if sums.rows < 4:
            return np.full_like(spread, np.nan)
        middle = round(sums.rows / sums.width / 2)
        for half in (slice(middle), slice(middle, None)) if len(sums.values) > 1 else (slice(None),):
            totals = sums.values[half].sum(axis=0) - value * sums.weights[half].sum(axis=0)
            between += np.square(totals).sum(axis=0) / sums.bin_rows[half].sum()
            pieces += sums.chains
    count = sum(sums.count for sums in ensembles)
    return np.sqrt((count - pieces) / (count - 1) * spread / np.maximum(spread - between, 1e-12 * spread))
