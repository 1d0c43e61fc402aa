"""The error of a mean over several Markov chains."""

import numpy as np

from learnifold.arrays import RealArray

# By how many standard deviations the scatter between chains must exceed the Γ-method's variance to count.
_SCATTER_SIGNIFICANCE = 1.5


def variance_of_mean(series: RealArray) -> RealArray:
    """The Γ-method over all chains: var = Σ_{|t|≤W} Γ(t)·(1 − |t|/n) / (n·chains).

    Γ is taken about the mean of all chains, so an offset between chains counts as correlation. W ends
    Geyer's initial positive sequence; it may span whole chains, which suits many short ones. A slow mode
    too faint to show in Γ(t) still scatters the means of the chains, and then that scatter is used.

    Args:
        series: [n, chains, ...]. Every trailing entry is treated on its own.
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
