"""Effective energies E(τ) = log(C(τ)/C(τ+δ))/δ. They are NaN where the correlator changes its sign."""

from collections.abc import Sequence

import numpy as np

from learnifold.analysis.ratio import ratio
from learnifold.analysis.sums import EnsembleSums
from learnifold.arrays import RealArray
from learnifold.settings.analysis import AnalysisSettings


def effective_energy(correlator: RealArray, delta: float) -> RealArray:
    """Of a known correlator [..., nt]."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.log(correlator[..., :-1] / correlator[..., 1:]) / delta


def measured_effective_energy(
    tallies: Sequence[EnsembleSums], key: str, delta: float, settings: AnalysisSettings
) -> tuple[RealArray, RealArray]:
    """(value, error), [..., nt − 1]. The error knows that neighbouring times are correlated."""
    *leading, nt = tallies[0].shapes[key]
    cells = [tally.of(key).values for tally in tallies]
    earlier = np.arange(cells[0].shape[-1]).reshape(-1, nt)[:, :-1].ravel()
    value, error = ratio([c[..., earlier] for c in cells], [c[..., earlier + 1] for c in cells], settings)
    value = np.where(value > 0, value, np.nan).reshape(*leading, nt - 1)
    return np.log(value) / delta, error.reshape(value.shape) / (value * delta)
