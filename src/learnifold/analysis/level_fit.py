"""The lowest energy E in one correlator, fitted with pyerrors and averaged over the ranges of the fit.

    C(τ) = A·K(E, τ) + A₁·K(E₁, τ) + A₂·K(E₂, τ) + B·e^{−ωτ}        2ω < E < E₁ < E₂

K(E, τ) is e^{−Eτ}, plus e^{−E(β−τ)} where C is symmetric about β/2. E₁ and E₂ stand for all higher levels.
The last term stands for all that falls slowly or rises: states that run backwards from τ = β, thermal states
and constants. Wide priors hold these where the data do not (Lepage et al., arXiv:hep-lat/0110175).
A symmetric C has its backward-running states in K already, so it is fitted both with and without that term.
"""

import warnings
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import autograd.numpy as anp
import numpy as np
from scipy.optimize import nnls
from scipy.special import chdtrc, softmax

from learnifold.analysis.correlated import Correlated
from learnifold.analysis.level_choice import telling_time
from learnifold.arrays import IntArray, RealArray

with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # It imports scipy.odr.
    import pyerrors

_MOST_TIMES, _FEWEST_TIMES, _BLOCKS_PER_TIME, _RANGES = 12, 5, 5, 3
_SIGNAL_TO_NOISE = 3.0
_STEPS = np.tri(3, 2, -1)
# A level counts as determined within these bounds.
_LARGEST_RELATIVE_ERROR, _LEAST_P_VALUE, _LEAST_BETA_ENERGY = 0.2, 1e-3, 2.0


@dataclass(frozen=True)
class FittedLevel:
    """An energy, or the reason why the data do not determine it.

    Attributes:
        energy: A `pyerrors.Obs`, if there was a fit at all. Its error covers the data, priors and range.
        range_error: The part of that error which comes from the choice among the fits.
        rough: Without a fit, about where the level lies.
    """

    energy: Any = None
    range_error: float = np.nan
    reason: str | None = None
    rough: float = np.inf


class _Fit(NamedTuple):
    energy: Any
    penalty: float
    p_value: float


def fit_level(curve: Correlated, delta: float, scale: float, name: str, *, symmetric: bool) -> FittedLevel:
    """Fits the first half of `curve`, which runs from τ = 0 to β.

    The fits get Akaike's weights, e^{−χ²/2 − parameters − times left out}. The variance is the mean of theirs
    plus the variance between them (Jay and Neil, arXiv:2008.01069).

    Args:
        scale: The typical distance between levels.
        name: Of this level, unique among those whose energies are combined.
    """
    beta, times = delta * (len(curve.value) - 1), _usable_times(curve)
    if len(times) < _FEWEST_TIMES:
        reason = f"fewer than {_FEWEST_TIMES} slices up to β/2 stand out of the noise"
        return FittedLevel(reason=reason, rough=_least_energy(curve, len(times), delta))
    lowest = times[curve.value[times].argmin()]
    fall = curve.map(lambda values: values[..., 0] - values[..., lowest])
    if fall.value < 2 * _SIGNAL_TO_NOISE * np.hypot(fall.error, curve.floor):
        return FittedLevel(reason="the correlator does not fall", rough=0.0)

    model = partial(_model, beta=beta if symmetric else None, end=delta * times[-1], size=curve.value[0])
    priors = _priors(curve, times, delta, scale, symmetric)
    fits = _fits(curve, times, delta, model, priors, name)
    if symmetric:
        # Where there is a constant, these fits make E play its part.
        without = _fits(curve, times, delta, model, priors[:-2], f"{name} without B")
        fits += [fit for fit in without if beta * fit.energy.value > _LEAST_BETA_ENERGY]
    if not fits:
        return FittedLevel(reason="no fit converges", rough=priors[0][0])
    weights = softmax([-fit.penalty for fit in fits])
    mean: Any = sum(float(weight) * fit.energy for weight, fit in zip(weights, fits, strict=True))
    for each in (mean, *(fit.energy for fit in fits)):
        each.gamma_method(S=0)
    variance = weights @ [fit.energy.dvalue**2 + (fit.energy.value - mean.value) ** 2 for fit in fits]
    spread = float(np.sqrt(max(variance - mean.dvalue**2, 0)))
    energy = mean + pyerrors.cov_Obs(0.0, spread**2, f"range of {name}")
    energy.gamma_method(S=0)
    doubts = {
        "no fit describes the data": fits[weights.argmax()].p_value < _LEAST_P_VALUE,
        "it is too near zero for this temperature": beta * energy.value < _LEAST_BETA_ENERGY,
        "its error is over a fifth of it": not energy.dvalue < _LARGEST_RELATIVE_ERROR * energy.value,
    }
    return FittedLevel(energy, spread, next((doubt for doubt, holds in doubts.items() if holds), None))


def principal_vectors(matrix: Correlated, early: int, late: int) -> RealArray:
    """The rows v that solve C(late)·v = λ·C(early)·v for C [n, n, times], lowest energy first.

    Raises:
        numpy.linalg.LinAlgError: If C(early) is not positive definite.
    """
    size = len(matrix.value)
    slices = [
        np.array([[_observable(matrix.rows(i).rows(j), time) for j in range(size)] for i in range(size)])
        for time in (early, late)
    ]
    return np.array(pyerrors.Corr(slices).GEVP(0, 1, sort=None))


def _model(p: Any, tau: RealArray, beta: float | None, end: float, size: float) -> Any:
    """p is E, log A, log(E₁ − E), log A₁, log(E₂ − E₁), log A₂, and perhaps B·e^{−ω·end} and log(½ − ω/E)."""
    positive = anp.exp(p[1:6])
    energies = p[0] + _STEPS @ positive[1::2]
    kernel = anp.exp(-tau[:, None] * energies)
    if beta is not None:
        kernel = kernel + anp.exp((tau[:, None] - beta) * energies)
    slower = p[6] * anp.exp(p[0] * (anp.exp(p[7]) - 0.5) * (tau - end)) if len(p) > 6 else 0
    return size * (kernel @ positive[::2] + slower)


def _priors(
    curve: Correlated, times: IntArray, delta: float, scale: float, symmetric: bool
) -> list[tuple[float, float]]:
    """The mean and width of each parameter. Positive amplitudes on a grid of energies give a first E.

    In a symmetric C, the energies near zero are those of degenerate or thermal states.
    """
    tau, beta, values = delta * times, delta * (len(curve.value) - 1), curve.value[times] / curve.value[0]
    grid = np.geomspace(1 / beta, 3 / delta, 60)
    falling = np.exp(-np.outer(tau, grid)) + symmetric * np.exp(np.outer(tau - beta, grid))
    rising = np.exp(np.outer(tau / tau[-1] - 1, [0] if symmetric else [0, 1, 3, 6]))
    whitening = curve.whitening(times)
    amplitudes = nnls(whitening @ np.hstack([falling, rising]), whitening @ values, maxiter=5000)[0]
    amplitudes = amplitudes[: len(grid)] * (grid * beta > symmetric * _LEAST_BETA_ENERGY)
    cumulative = np.cumsum(amplitudes * np.exp(-grid * telling_time(scale)))
    energy, total = grid[np.argmax(cumulative > cumulative[-1] / 3)], max(amplitudes.sum(), 1e-6)
    step = np.log(scale), 1.0
    states = [(energy, energy), (np.log(0.7 * total), 1.5), step, (np.log(total / 5), 1.5), step]
    slower = [(0.0, 2 * values[-1]), (np.log(0.5 if symmetric else 1.5), 0.5)]
    return [*states, (np.log(total / 15), 1.5), *slower]


def _fits(
    curve: Correlated, times: IntArray, delta: float, model: Any, priors: list[tuple[float, float]], name: str
) -> list[_Fit]:
    """One correlated fit for each first time, up to a third of the `times`. They share the last.

    Data and model are whitened here, since pyerrors would precede each correlated fit by an uncorrelated one.
    """
    start, widths = np.array(priors).T
    constraints = pyerrors.cov_Obs(start, widths**2, f"priors of {name}")
    floors = pyerrors.cov_Obs(np.zeros(len(times)), np.full(len(times), curve.floor**2), f"floor of {name}")
    widened = Correlated(curve.value, curve.deviations * np.sqrt(curve.inflation(len(times))))
    data = [_observable(widened, time) + floor for time, floor in zip(times, floors, strict=True)]
    fits = []
    for first in np.unique(np.linspace(0, len(times) // 3, _RANGES).astype(int)):
        whitening = curve.whitening(times[first:])
        whitened = pyerrors.derived_observable(
            lambda y, w=whitening, **_: w @ y, data[first:], man_grad=whitening
        )
        for each in (*whitened, *constraints):
            each.gamma_method(S=0)
        try:
            with np.errstate(all="ignore"):
                fit = pyerrors.least_squares(
                    delta * times[first:],
                    whitened,
                    lambda p, tau, w=whitening: w @ model(p, tau),
                    priors=constraints,
                    silent=True,
                    n_parms=len(start),
                    initial_guess=start,
                )
        except Exception:  # pyerrors raises nothing more specific when a fit does not converge.
            continue
        start = np.array([parameter.value for parameter in fit])
        fits.append(_Fit(fit[0], fit.chisquare / 2 + first + len(start), chdtrc(fit.dof, fit.chisquare)))
    return fits


def _usable_times(curve: Correlated) -> IntArray:
    """Slices up to β/2 or until the signal is lost. They are denser at the start, where C changes fastest."""
    half = slice((len(curve.value) + 1) // 2)
    is_clear = curve.value[half] > _SIGNAL_TO_NOISE * np.hypot(curve.error[half], curve.floor)
    available = np.logical_and.accumulate(is_clear).sum()
    count = min(available, _MOST_TIMES, curve.blocks // _BLOCKS_PER_TIME)
    return np.arange(count) + np.rint((available - count) * np.linspace(0, 1, count) ** 2).astype(int)


def _least_energy(curve: Correlated, clear: int, delta: float) -> float:
    """That which takes C(0) into the noise within the `clear` slices."""
    time = max(1, min(clear, (len(curve.value) - 1) // 2))
    later = max(curve.value[time], _SIGNAL_TO_NOISE * np.hypot(curve.error[time], curve.floor))
    return float(np.log(max(curve.value[0] / later, 1)) / (delta * time))


def _observable(curve: Correlated, time: int) -> Any:
    return pyerrors.Obs([curve.value[time] + curve.blocks * curve.deviations[:, time]], ["blocks"])
