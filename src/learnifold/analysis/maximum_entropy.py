"""Spectral functions by classic maximum entropy (Jarrell and Gubernatis, Phys. Rep. 269, 133).

    C(τ) = ∫ dω A(ω) e^{−τω} / (1 + e^{−βω})

A minimises χ²/2 − αS, where S = ∫ dω (A − m − A·log(A/m)) and the default model m is flat. With the whitened
kernel K and data y, A = m·e^{Kᵀu}, and u minimises the convex Σ m·e^{Kᵀu} − y·u + α|u|²/2.
"""

from dataclasses import dataclass

import numpy as np

from learnifold.analysis.correlated import Correlated
from learnifold.arrays import RealArray

_BLOCKS_PER_TIME = 3
_ALPHAS = np.geomspace(1e11, 1e-2, 40)
_MOST_STEPS = 100


@dataclass(frozen=True)
class Reconstruction:
    """A(ω) on a grid.

    Attributes:
        error: How A responds to the noise of the data. It knows nothing of the smoothing.
        resolution: At each ω, the stretch of energy for which the data hold one independent number.
        chi_squared, times: Of A against the data, and their number.
    """

    value: RealArray
    error: RealArray
    resolution: RealArray
    chi_squared: float
    times: int


def maximum_entropy(curve: Correlated, beta: float, omega: RealArray, *, symmetric: bool) -> Reconstruction:
    """Of `curve`, which runs from τ = 0 to β. If it is `symmetric` about β/2, then A is even."""
    nt, spacing = len(curve.value) - 1, omega[1] - omega[0]
    last = nt // 2 if symmetric else nt
    times = np.rint(np.linspace(0, last, min(last + 1, curve.blocks // _BLOCKS_PER_TIME))).astype(int)
    kernel = np.exp(-np.outer(beta / nt * times, omega) - np.logaddexp(0, -beta * omega))
    whitening = curve.whitening(times)
    kernel = whitening @ ((kernel + kernel[:, ::-1]) / 2 if symmetric else kernel)
    data = whitening @ curve.value[times]
    default = max(curve.value[0] + curve.value[-1], curve.error[0], curve.floor) / len(omega)

    dual = np.zeros(len(times))
    for alpha in _ALPHAS:
        dual = _minimum(kernel, data, default, alpha, dual)
        weights = default * np.exp(dual @ kernel)
        _, strengths, right = np.linalg.svd(kernel * np.sqrt(weights), full_matrices=False)
        entropy = weights.sum() - default * len(omega) - weights @ (dual @ kernel)
        if -2 * alpha * entropy <= np.sum(strengths**2 / (strengths**2 + alpha)):  # Gull's condition on α
            break
    error = np.sqrt(weights * ((strengths / (strengths**2 + alpha)) ** 2 @ right**2))

    _, strengths, right = np.linalg.svd(kernel * np.sqrt(default), full_matrices=False)
    numbers = (strengths**2 / (strengths**2 + 1)) @ right**2 * (2 if symmetric else 1)
    return Reconstruction(
        value=weights / spacing,
        error=error / spacing,
        resolution=spacing / np.maximum(numbers, 1 / len(omega)),
        chi_squared=float(np.sum((kernel @ weights - data) ** 2)),
        times=len(times),
    )


def _minimum(kernel: RealArray, data: RealArray, default: float, alpha: float, dual: RealArray) -> RealArray:
    """Newton's method from `dual`. A step that would go uphill is halved."""

    def objective(u: RealArray) -> float:
        return default * np.exp(np.minimum(u @ kernel, 500)).sum() - data @ u + alpha * u @ u / 2

    for _ in range(_MOST_STEPS):
        weights = default * np.exp(dual @ kernel)
        gradient = kernel @ weights - data + alpha * dual
        if gradient @ gradient < 1e-3:  # Twice what χ²/2 − αS may have left to gain
            break
        curvatures, axes = np.linalg.eigh((kernel * weights) @ kernel.T)
        step = -axes @ (gradient @ axes / (np.maximum(curvatures, 0) + alpha))
        before = objective(dual)
        halvings = next((n for n in range(40) if objective(dual + step / 2**n) < before), None)
        if halvings is None:
            break
        dual = dual + step / 2**halvings
    return dual
