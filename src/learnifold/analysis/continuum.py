"""Extrapolation to δ = β/Nt → 0.

The transfer matrix is similar to a symmetric splitting of e^{−δH}, so the leading error is of order δ².
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from learnifold.analysis.estimate import ROUNDING
from learnifold.arrays import RealArray


@dataclass(frozen=True)
class ContinuumFit:
    """O(δ) = value + slope·δ², for every entry. χ² has two degrees of freedom fewer than there are δ."""

    value: RealArray
    error: RealArray
    slope: RealArray
    chi_squared: RealArray


def extrapolate(deltas: ArrayLike, values: ArrayLike, errors: ArrayLike) -> ContinuumFit:
    """Weighted least squares through independent results [len(deltas), ...].

    Results that are NaN are left out. With fewer than two others, so is the fit.
    """
    y = np.asarray(values, dtype=float)
    x = np.square(deltas).reshape(-1, *[1] * (y.ndim - 1))
    weight = 1 / (np.square(errors) + ROUNDING**2)
    is_known = np.isfinite(y * weight)
    y, weight = np.where(is_known, y, 0), np.where(is_known, weight, 0)
    total = np.where(is_known.sum(axis=0) > 1, weight.sum(axis=0), np.nan)
    centre, mean = (weight * x).sum(axis=0) / total, (weight * y).sum(axis=0) / total
    lever = (weight * (x - centre) ** 2).sum(axis=0)
    slope = (weight * (x - centre) * (y - mean)).sum(axis=0) / lever
    value = mean - slope * centre
    return ContinuumFit(
        value=value,
        error=np.sqrt(1 / total + centre**2 / lever),
        slope=slope,
        chi_squared=(weight * (y - value - slope * x) ** 2).sum(axis=0),
    )
