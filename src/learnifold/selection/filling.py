"""The chemical potential at which a system has a given filling.

The density n rises with μ, and each run measures its slope ∂n/∂μ too. So Newton's method applies, inside a
bracket that keeps it safe on a plateau. Runs grow longer as they come closer.
"""

import math

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit

from learnifold import exact
from learnifold.analysis import Estimate
from learnifold.analysis.diagnostics import has_signal
from learnifold.contours.shift import ConstantShift
from learnifold.errors import InputError
from learnifold.measure import Measurement
from learnifold.progress import progress_bar
from learnifold.sampling import Chains, Sampler
from learnifold.selection.candidates import Fields, Wishes, candidates
from learnifold.selection.choice import Model, model_for
from learnifold.selection.trial import Trial
from learnifold.settings.checks import require_finite
from learnifold.settings.hmc import UNSTATED_HMC, HmcSettings
from learnifold.settings.measure import MeasureSettings
from learnifold.system import System

_LONGEST_SHARE = 0.25
"""Of the sampling run, for the last of the search's. The density is then off by two of its errors."""
_MOST_DEFAULT_RUNS = 4
"""Nothing is saved during the search, so it treats a longer run as one of this length."""
_GROWTH, _STAGES, _FEWEST_SWEEPS, _SETTLING_SWEEPS = 4, 3, 12, 4
_MOST_RUNS = 40
_CLOSE = 0.3
"""A step of this many temperatures is short enough for n to be linear in μ."""
_ROUNDING = 1e-6
_STREAM = 0xF111


def require_filling(filling: float) -> None:
    require_finite("filling", filling)
    if not 0 < filling < 2:
        raise InputError(f"filling={filling:g} cannot be reached: a site holds between 0 and 2 electrons.")


def at_filling(
    system: System, filling: float, wishes: Wishes = Wishes(), seed: int = 0, progress: bool = False
) -> System:
    """`system` with the μ that gives `filling` electrons per site, as well as the wished run can tell."""
    require_filling(filling)
    if filling == 1 and system.lattice.is_bipartite:
        return system.replace(mu=0.0)
    if system.nx <= exact.QUICK_SITES:
        return exact.at_filling(system, filling)
    return by_monte_carlo(system, filling, wishes, seed, progress)


def by_monte_carlo(
    system: System, filling: float, wishes: Wishes, seed: int, progress: bool = False
) -> System:
    """With the likeliest method or, if its sign fails, with the next. They all have the same n(μ)."""
    start = system.replace(mu=_mean_field_mu(system, filling))
    for fields in candidates(start, Wishes())[:2]:
        if (mu := _search(start, _Runs(fields, wishes, seed), filling, progress)) is not None:
            return system.replace(mu=mu)
    raise InputError(
        f"filling={filling:g} cannot be reached: near it the statistical power is consistent with zero, so "
        "the density cannot be measured. Raise hmc.trajectories, lower beta, or state mu."
    )


class _Runs:
    """Shares of the sampling run. Each goes on with the chains of the last, after some sweeps to settle."""

    def __init__(self, fields: Fields, wishes: Wishes, seed: int) -> None:
        self._fields, self._wishes, self._seed = fields, wishes, seed
        self._chains: Chains | None = None
        self._needed = math.inf if wishes.goal.error is None else 0.0
        """The trajectories that the goal takes, as the last run has it."""

    def __call__(self, system: System, share: float) -> Trial:
        model, wishes = model_for(system, *self._fields), self._wishes
        contour = ConstantShift(model.tangent_shift) if model.charge_share else None
        usual = Sampler(model, contour, UNSTATED_HMC, self._seed)
        hmc = HmcSettings(chains=min(usual.chains, 32), thermalization=min(wishes.hmc.thermalization, 40))
        sampler, last = Sampler(model, contour, hmc, self._seed, _STREAM), self._chains
        if last is not None:
            last = sampler.advance(
                Chains(last.x, last.sweep, last.steps, memory=last.memory), _SETTLING_SWEEPS
            )[0]

        default, per_sweep = usual.sweeps * usual.chains * usual.thin, sampler.chains * sampler.thin
        limit = wishes.hmc.trajectories or (default if wishes.goal.error is None else math.inf)
        whole = min(limit, self._needed, _MOST_DEFAULT_RUNS * default)
        trial = Trial(sampler, self._measurement(model), last)
        self._chains = trial.run(max(math.ceil(share * whole / per_sweep), _FEWEST_SWEEPS)).chains
        if wishes.goal.error is not None:
            ratio = trial.estimate(wishes.goal.observable).error / wishes.goal.error
            self._needed = trial.sweeps * per_sweep * ratio**2 if has_signal(trial.power) else default
        return trial

    def _measurement(self, model: Model) -> Measurement:
        """As little as gives the density, its slope and the goal."""
        light = Measurement(model, MeasureSettings(time_displaced=False), skipped=["propagators"])
        wishes, name = self._wishes, self._wishes.goal.observable
        if wishes.goal.error is None or (
            name in light.scalars
            and light.shapes.keys() >= {*light.plan.measured_inputs(f"observables/{name}")}
        ):
            return light
        return Measurement(model, wishes.measure, wishes.observables)


def _search(system: System, runs: _Runs, filling: float, progress: bool) -> float | None:
    mu, low, high, reach = system.mu, -math.inf, math.inf, 1 / system.beta + 0.25
    stage = _STAGES - 1
    with progress_bar("find μ", _STAGES, "stage", enabled=progress, keep=False) as bar:
        for _ in range(_MOST_RUNS):
            trial = runs(system.replace(mu=mu), _LONGEST_SHARE / _GROWTH**stage)
            density, is_close = trial.estimate("density"), True
            if has_signal(trial.power):
                miss, noise = filling - density.value, 3 * density.error + _ROUNDING
                if abs(miss) > noise:
                    low, high = (mu, high) if miss > 0 else (low, mu)
                step = _newton_step(miss, trial.estimate("charge_susceptibility"))
                is_close = abs(miss) <= noise or abs(step) * system.beta < _CLOSE
                limit = _CLOSE / system.beta if is_close else reach
                reach *= 2 if abs(step) > reach else 1
                new = mu + float(np.clip(step, -limit, limit))
                mu = new if low < new < high else (mu + np.clip(new, low, high)) / 2
            elif stage == 0:
                return None
            if is_close and stage == 0:
                return mu
            if is_close:  # Longer runs start afresh, since a short one may have misplaced the bracket.
                stage, low, high, reach = stage - 1, -math.inf, math.inf, 1 / system.beta
                bar.update()
    raise InputError(
        f"filling={filling:g} cannot be reached: after {_MOST_RUNS} runs the density is {density} at "
        f"mu={mu:.4g}. It may jump there, as where the electrons pair up. State mu, or lower beta."
    )


def _newton_step(miss: float, slope: Estimate) -> float:
    """In a charge gap the slope is lost in its noise, which then stands in for it."""
    return miss / max(slope.value, slope.error, _ROUNDING)


def _mean_field_mu(system: System, filling: float) -> float:
    """That of free electrons, plus the Hartree energy of a uniform excess charge."""
    levels = -np.linalg.eigvalsh(system.lattice.hopping)
    margin = 50 / system.beta
    free = brentq(
        lambda mu: 2 * expit(system.beta * (mu - levels)).mean() - filling,
        levels[-1] - margin,
        levels[0] + margin,
    )
    return free + (filling - 1) * (system.interaction.sum() - system.interaction.trace() / 2) / system.nx
