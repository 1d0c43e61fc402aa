"""Effective energies, from the ratio r = C(τ)/C(τ+δ). They are NaN where no energy gives that ratio.

In general r = e^{Eδ}. Where C is symmetric about β/2, r = cosh(E(τ − β/2))/cosh(E(τ + δ − β/2)).
"""

from collections.abc import Sequence

import numpy as np

from learnifold.analysis.ratio import ratio
from learnifold.analysis.sums import EnsembleSums
from learnifold.arrays import RealArray
from learnifold.settings.analysis import AnalysisSettings


def effective_energy(correlator: RealArray, delta: float, symmetric: bool = False) -> RealArray:
    """Of a known correlator [..., nt]."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return _energy(np.log(correlator[..., :-1] / correlator[..., 1:]), symmetric)[0] / delta


def measured_effective_energy(
    ensembles: Sequence[EnsembleSums],
    key: str,
    delta: float,
    settings: AnalysisSettings,
    symmetric: bool = False,
) -> tuple[RealArray, RealArray]:
    """(value, error), [..., nt − 1]. The error knows that neighbouring times are correlated."""
    *leading, nt = ensembles[0].shapes[key]
    cells = [sums.of(key).values for sums in ensembles]
    earlier = np.arange(cells[0].shape[-1]).reshape(-1, nt)[:, :-1].ravel()
    value, error = ratio([c[..., earlier] for c in cells], [c[..., earlier + 1] for c in cells], settings)
    value = np.where(value > 0, value, np.nan).reshape(*leading, nt - 1)
    with np.errstate(divide="ignore", invalid="ignore"):
        energy, slope = _energy(np.log(value), symmetric)
        return energy / delta, error.reshape(value.shape) / (value * slope * delta)


def _energy(logarithm: RealArray, symmetric: bool) -> tuple[RealArray, RealArray]:
    """Eδ for each log r [..., nt − 1], and |d log r/d(Eδ)|."""
    if not symmetric:
        return logarithm, np.ones_like(logarithm)
    middle = logarithm.shape[-1] / 2 - np.arange(logarithm.shape[-1])  # From τ + δ/2 to β/2, in slices
    far, near = np.abs(middle) + 0.5, np.abs(middle) - 0.5
    fall = np.where(np.abs(logarithm) < 1e-12, 0, logarithm * np.sign(middle))
    low = np.where((fall >= 0) & (middle != 0), 0, np.nan)
    high = np.where(fall > 0, fall + np.log(2), 0)
    for _ in range(60):
        energy = (low + high) / 2
        is_low = (
            np.logaddexp(far * energy, -far * energy) - np.logaddexp(near * energy, -near * energy) < fall
        )
        low, high = np.where(is_low, energy, low), np.where(is_low, high, energy)
    return energy, far * np.tanh(far * energy) - near * np.tanh(near * energy)
