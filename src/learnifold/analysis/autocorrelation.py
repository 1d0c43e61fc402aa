"""The error of a mean over several Markov chains, and whether the chains agree.

Arrays are [time, chains, ...], and every trailing entry is treated on its own.
"""

import numpy as np

from learnifold.arrays import RealArray

# The scatter between chains replaces the Γ-method's variance where it is this many standard deviations larger.
_SCATTER_SIGNIFICANCE = 1.5


def variance_of_mean(series: RealArray) -> RealArray:
    """The Γ-method over all chains: var = Σ_{|t|≤W} Γ(t)·(1 − |t|/n) / (n·chains).

    Γ is taken about the mean of all chains, so an offset between chains counts as correlation. W ends
    Geyer's initial positive sequence; it may span whole chains, which suits many short ones. A slow mode
    too faint to show in Γ(t) still scatters the means of the chains, and then that scatter is used.
    """
    length, chains = series.shape[:2]
    count = length * chains
    if count < 2:
        return np.full(series.shape[2:], np.nan)
    deviations = series - series.mean(axis=(0, 1))
    transform = np.fft.rfft(deviations, 2 * length, axis=0)
    products = np.fft.irfft((transform.real**2 + transform.imag**2).sum(axis=1), axis=0)
    products[length:] = 0

    # One chain summed over all lags gives exactly zero, so its window must stop well before that.
    pairs = (length + 1) // 2 if chains > 1 else max(1, length // 8)
    pair_sums = products[0 : 2 * pairs : 2] + products[1 : 2 * pairs : 2]
    inside = np.logical_and.accumulate(pair_sums > 0, axis=0)
    inside[0] = True
    total = 2 * (pair_sums * inside).sum(axis=0) - products[0]

    # Subtracting the sample's mean lowers each product in the window by the variance that is sought.
    window = np.minimum(2 * inside.sum(axis=0) - 1, length - 1)
    terms = chains * (length + window * (2 * length - window - 1))
    variance = np.maximum(total, products[0] / 2) / np.maximum(count**2 - terms, count)
    if chains == 1:
        return variance
    scatter = deviations.mean(axis=0).var(axis=0, ddof=1) / chains
    return np.where(
        scatter > variance * (1 + _SCATTER_SIGNIFICANCE * np.sqrt(2 / (chains - 1))), scatter, variance
    )


def integrated_time(mean_variance: RealArray, sample_variance: RealArray, count: int) -> RealArray:
    """τ_int, defined by var(mean) = 2 τ_int var(sample)/count."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(sample_variance > 0, count * mean_variance / (2 * sample_variance), np.nan)


def split_r_hat(series: RealArray, sample_variance: RealArray) -> RealArray:
    """R̂² = (variance of all samples)/(variance within half chains).

    `series` may hold means of bins; `sample_variance` is that of the single samples.
    """
    half = len(series) // 2
    if half < 2:
        return np.full(series.shape[2:], np.nan)
    between = np.concatenate([series[:half].mean(axis=0), series[-half:].mean(axis=0)]).var(axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.sqrt(sample_variance / np.maximum(sample_variance - between, 0))
