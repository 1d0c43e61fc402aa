"""The statistical power Σ = ⟨e^{iθ}⟩ of an ensemble."""

import numpy as np
from numpy.typing import ArrayLike

from learnifold.analysis.bins import BinnedSums
from learnifold.analysis.estimate import Estimate
from learnifold.analysis.reweighting import reweighted
from learnifold.errors import InputError
from learnifold.phases import moduli, real_weights

_MOST_CELLS = 2**14


def statistical_power(phase: ArrayLike) -> Estimate:
    """Σ = ⟨cos θ⟩, from the phases [sweeps, chains].

    ⟨e^{iθ}⟩ = Z/∫|e^{−S}| is real and positive on every contour. So the cosine estimates it without the
    upward bias that a modulus has near zero, and a Σ within noise of zero may come out negative.

    Complex phases are those of a contour with a guide. The mean is then weighted by the moduli |e^{iθ}|.
    """
    phase = np.asarray(phase)
    return reweighted([binned_samples(real_weights(phase), moduli(phase))]).entry(0)


def chain_mean(samples: ArrayLike) -> Estimate:
    """The plain mean of `samples` [sweeps, chains], or [sweeps] of one chain."""
    return reweighted([binned_samples(samples)]).entry(0)


def binned_samples(samples: ArrayLike, weights: ArrayLike = 1.0) -> BinnedSums:
    series = np.asarray(samples, dtype=float)
    if series.ndim not in (1, 2) or series.size == 0:
        raise InputError(f"Samples must be a non-empty array [sweeps, chains]; the shape is {series.shape}.")
    weights = np.broadcast_to(weights, series.shape).reshape(len(series), -1).copy()
    series = series.reshape(len(series), -1)
    sums = fine_bins(1, series.shape[1])
    sums.add(0, series[..., None], weights)
    return sums


def fine_bins(size: int, chains: int) -> BinnedSums:
    """Empty sums for a few scalars: a lane for every chain, and bins enough to follow them in time."""
    return BinnedSums(size, chains, lanes=chains, bins=min(1024, max(16, _MOST_CELLS // chains)))
