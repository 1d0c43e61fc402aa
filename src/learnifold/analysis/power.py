"""The statistical power Σ = ⟨e^{iθ}⟩ of an ensemble."""

import numpy as np
from numpy.typing import ArrayLike

from learnifold.analysis.autocorrelation import integrated_time, split_r_hat, variance_of_mean
from learnifold.analysis.estimate import Estimate
from learnifold.errors import InputError


def statistical_power(phase: ArrayLike) -> Estimate:
    """Σ = ⟨cos θ⟩, from the phases [sweeps, chains].

    ⟨e^{iθ}⟩ = Z/∫|e^{−S}| is real and positive on every contour. So the cosine estimates it without the
    upward bias that a modulus has near zero, and a Σ within noise of zero may come out negative.
    """
    return chain_mean(np.cos(phase))


def chain_mean(samples: ArrayLike) -> Estimate:
    """The plain mean of `samples` [sweeps, chains], or [sweeps] of one chain."""
    series = np.asarray(samples, dtype=float)
    if series.ndim not in (1, 2) or series.size == 0:
        raise InputError(f"Samples must be a non-empty array [sweeps, chains]; the shape is {series.shape}.")
    series = series.reshape(len(series), -1)
    variance, sample_variance = variance_of_mean(series), series.var()
    return Estimate(
        value=float(series.mean()),
        error=float(np.sqrt(variance)),
        tau_int=float(integrated_time(variance, sample_variance, series.size)),
        r_hat=float(split_r_hat(series, sample_variance)),
    )
