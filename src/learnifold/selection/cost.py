"""The cost of a method, error² × CPU seconds, timed in a short run."""

import math
from dataclasses import dataclass, replace

import numpy as np

from learnifold.analysis import Estimate
from learnifold.analysis.diagnostics import has_signal
from learnifold.contours.protocol import Contour
from learnifold.measure import Measurement
from learnifold.sampling import Sampler
from learnifold.sampling.tuning import FIRST_STEPS
from learnifold.selection.auto import choose_by_pilots
from learnifold.selection.candidates import Wishes
from learnifold.selection.choice import Choice, Model
from learnifold.selection.trial import Trial, sweep_work
from learnifold.settings.hmc import HmcSettings
from learnifold.settings.measure import MeasureSettings
from learnifold.system import System

_WORK = 3e10
"""A few seconds."""
_FEWEST_SWEEPS, _MOST_SWEEPS, _MOST_CHAINS, _THERMALISATION = 32, 2000, 32, 40
_EQUAL_TIMES = MeasureSettings(time_displaced=False)
_STREAM = 0xC057


@dataclass(frozen=True)
class Cost:
    """The geometric mean of the costs of charge, double occupancy and energy. Without a signal it is NaN."""

    value: float
    error: float
    power: Estimate

    @classmethod
    def mean_of(cls, system: System, costs: dict[str, Estimate], power: Estimate) -> "Cost":
        """Their errors are largely common, so they do not average out."""
        if not has_signal(power):
            return cls(math.nan, math.nan, power)
        parts = [costs[name] for name in rated_observables(system)]
        with np.errstate(all="ignore"):
            value = float(np.exp(np.mean(np.log([part.value for part in parts]))))
            return cls(value, value * float(np.mean([np.divide(p.error, p.value) for p in parts])), power)

    @classmethod
    def of(cls, trial: Trial) -> "Cost":
        system = trial.sampler.model.system
        costs = {name: trial.cost(name, trial.seconds) for name in rated_observables(system)}
        return cls.mean_of(system, costs, trial.power)


def rated_observables(system: System) -> tuple[str, ...]:
    """At half filling on a bipartite lattice, a symmetry fixes the charge."""
    is_symmetric = system.mu == 0 and system.lattice.is_bipartite
    return ("charge", "double_occupancy", "energy")[is_symmetric:]


def rate(
    model: Model,
    contour: Contour | None,
    hmc: HmcSettings = HmcSettings(),
    seed: int = 0,
    *,
    measure: MeasureSettings = _EQUAL_TIMES,
    work: float = _WORK,
) -> Cost:
    """From fresh chains that take about `work` multiply-adds, and at least 32 sweeps."""
    chains = min(Sampler(model, contour, hmc, seed).chains, _MOST_CHAINS)
    hmc = replace(hmc, chains=chains, thermalization=min(hmc.thermalization, _THERMALISATION * hmc.thin))
    sampler, measurement = Sampler(model, contour, hmc, seed, _STREAM), Measurement(model, measure)
    sweeps = int(work / sweep_work(sampler, measurement, FIRST_STEPS))
    trial = Trial(sampler, measurement).run(min(max(sweeps, _FEWEST_SWEEPS), _MOST_SWEEPS))
    return Cost.of(trial)


def guide_trial(guided: Trial, guide: Contour, seed: int, sweeps: int) -> Trial:
    """Fresh chains on the `guide` of a trial's contour, as an untrained run would make and measure them."""
    hmc = replace(guided.sampler.settings, chains=guided.sampler.chains, thin=1)
    return Trial(Sampler(guided.sampler.model, guide, hmc, seed, _STREAM + 1), guided.measurement).run(sweeps)


def rate_guide(guided: Trial, guide: Contour, seed: int) -> Cost:
    """The cost without the contour. `guided` knows the results and Σ there far better than a short run."""
    sweeps = max(_FEWEST_SWEEPS, min(guided.sweeps * guided.sampler.thin // 2, _MOST_SWEEPS))
    trial, system = guide_trial(guided, guide, seed, sweeps), guided.sampler.model.system
    values = {name: guided.estimate(name).value for name in rated_observables(system)}
    costs = {name: trial.cost_given(name, value, guided.weight) for name, value in values.items()}
    return Cost.mean_of(system, costs, guided.weight)


def best_untrained(
    system: System, seed: int = 0, *, measure: MeasureSettings = _EQUAL_TIMES, work: float = _WORK
) -> tuple[Choice, Cost]:
    """What `contour=auto` chooses, and its cost. Choosing takes up to `work`, and so does rating."""
    choice = choose_by_pilots(system, Wishes(measure=measure), seed, most_work=work)
    return choice, rate(choice.model, choice.contour, seed=seed, measure=measure, work=work)
