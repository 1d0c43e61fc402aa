"""`contour=auto`: the untrained method with which a result costs least, in error² × work.

Determinant QMC takes some fifty times less work than HMC for an independent configuration. So where it
applies, it wins unless its sign fails, and its pilot only looks at that. Otherwise pilots rate the continuous
fields. Work is counted, not timed, so the seed fixes the choice.
"""

import math
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from learnifold.action import Hubbard
from learnifold.analysis import Estimate
from learnifold.analysis.estimate import ROUNDING
from learnifold.arrays import RealArray
from learnifold.contours.shift import ConstantShift
from learnifold.dqmc import SpinField
from learnifold.measure import Measurement
from learnifold.progress import progress_bar
from learnifold.sampling import Sampler
from learnifold.sampling.tuning import FIRST_STEPS
from learnifold.selection.best_shift import best_shift, search_sweeps
from learnifold.selection.candidates import SMALL_LATTICE, Wishes, candidates
from learnifold.selection.choice import Choice, Model, model_for
from learnifold.selection.trial import Trial, sweep_work
from learnifold.settings.hmc import HmcSettings
from learnifold.system import System

_PILOT_SHARE = 0.2
_NEGLIGIBLE_WORK = 1e9
"""About a tenth of a second. Pilots may always take that."""
_THERMALISATION, _FEWEST_SWEEPS, _MOST_SWEEPS = 24, 32, 400
_FEWEST_CHAINS, _SLOW_CHAINS, _MOST_CHAINS = 8, 32, 64
_SAFE_SIGN = 0.05
"""Above this sign of determinant QMC, a contour would need a Σ that none has had."""
_SIGNIFICANT, _CLEAR_POWER = 4.0, 0.1
_UNMIXED = 10
"""Chains that do not mix understate their cost. It counts so many times."""
_STREAM = 0xA070


@dataclass(frozen=True)
class Rating:
    """What a pilot found. `cost` is the goal's error² × 10⁹ multiply-adds, and `work` what it took."""

    model: Model
    shift: RealArray
    power: Estimate
    cost: Estimate
    mixes: bool
    work: float = 0.0

    @property
    def has_signal(self) -> bool:
        """Short chains that mix slowly leave even a high Σ with a large error."""
        power = self.power
        return power.value > min(_SIGNIFICANT * power.error, _CLEAR_POWER + 2 * power.error)

    def to_dict(self) -> dict[str, Any]:
        """`efficiency` is the inverse of the cost."""
        return {
            "zero_mode": self.model.zero_mode,
            "charge_share": self.model.charge_share,
            "statistical_power": asdict(self.power),
            "efficiency": 1 / self.cost.value if self.has_signal and self.cost.value > 0 else 0.0,
            "mixes": self.mixes,
        }


def choose_by_pilots(
    system: System, wishes: Wishes, seed: int, progress: bool = False, most_work: float = math.inf
) -> Choice:
    """Pilots take a fifth of the run's work, and no more than `most_work`. As many run as that allows."""
    first, *others = candidates(system, wishes)
    model = model_for(system, *first)
    if isinstance(model, SpinField) and (model.mirror or not others):
        return Choice("auto", model, np.zeros(system.nx))
    rivals = [model_for(system, *fields) for fields in others]
    budget = min(*(_budget(each, wishes) for each in (model, *rivals)), most_work)
    if isinstance(model, SpinField):
        ratings = _sign_then_rivals(model, rivals, wishes, seed, budget, progress)
    else:
        ratings = _compare([model, *rivals], wishes, seed, budget, progress)
    if not ratings:
        return Choice("auto", model, _shift(model, wishes, seed, budget))
    best = winner(ratings)
    hmc = {} if best.mixes else _longer_chains(best.model, wishes.hmc)
    return Choice("auto", best.model, best.shift, pilots=tuple(r.to_dict() for r in ratings), hmc=hmc)


def _sign_then_rivals(
    model: SpinField, rivals: list[Hubbard], wishes: Wishes, seed: int, budget: float, progress: bool
) -> list[Rating]:
    """The sign is looked at only if work would be left to try a rival."""
    sign = _look_at_sign(model, wishes, seed, min(budget / 2, budget - _least_work(rivals[0], wishes)))
    if sign is None or _is_safe(sign):
        return [sign] if sign else []
    return [sign, *_rate_some(rivals, wishes, seed, budget - sign.work, progress)]


def _compare(models: list[Hubbard], wishes: Wishes, seed: int, budget: float, progress: bool) -> list[Rating]:
    """No pilot runs unless two can. With a `goal.error`, a glance at the first tells how long the run is."""
    needed = sum(_least_work(model, wishes) for model in models[:2])
    if len(models) < 2 or budget < needed:
        return []
    if wishes.goal.error is None:
        return _rate_some(models, wishes, seed, budget, progress)
    glance = _rate(models[0], wishes, seed, 1.0)
    if glance.has_signal and glance.cost.value > 0:
        budget = min(budget, _PILOT_SHARE * 1e9 * glance.cost.value / wishes.goal.error**2)
    if (left := budget - glance.work) < needed:
        return [glance, *_rate_some(models[1:2], wishes, seed, left, progress)]
    return _rate_some(models, wishes, seed, left, progress)


def _rate_some(
    models: list[Hubbard], wishes: Wishes, seed: int, budget: float, progress: bool
) -> list[Rating]:
    """As many of the first as the `budget` allows."""
    least = np.cumsum([_least_work(model, wishes) for model in models])
    count, ratings = int((least <= budget).sum()), []
    with progress_bar("pilot runs", count, "run", enabled=progress and count > 0) as bar:
        for model in models[:count]:
            ratings.append(_rate(model, wishes, seed, budget / least[count - 1]))
            bar.update()
    return ratings


def winner(ratings: list[Rating]) -> Rating:
    """The cheapest of those with a signal.

    A cost counts with its error added, so that noise earns nothing. Where no Σ stands out of the noise, the
    smallest charge share wins, since it has the highest Σ as a rule.
    """
    if visible := [rating for rating in ratings if rating.has_signal]:
        costs = [(r.cost.value + r.cost.error) * (1 if r.mixes else _UNMIXED) for r in visible]
        return visible[int(np.nan_to_num(costs, nan=np.inf).argmin())]
    return min(ratings, key=lambda rating: rating.model.charge_share)


def _longer_chains(model: Model, hmc: HmcSettings) -> dict[str, int]:
    """For the same work, fewer chains run longer, and so does their thermalisation."""
    factor = Sampler(model, ConstantShift(), hmc, seed=0).chains // _SLOW_CHAINS
    if hmc.chains is not None or factor < 2:
        return {}
    return {"chains": _SLOW_CHAINS, "thermalization": factor * hmc.thermalization}


def _is_safe(sign: Rating) -> bool:
    return sign.has_signal and sign.power.value - 2 * sign.power.error > _SAFE_SIGN


def _look_at_sign(model: SpinField, wishes: Wishes, seed: int, budget: float) -> Rating | None:
    """Runs until the sign is safe or the work is spent. A run too short for that gets no pilot."""
    sampler, measurement = _assemble(model, None, wishes, seed, 2 * _FEWEST_CHAINS, light=True)
    most = int(budget / sweep_work(sampler, measurement, 0)) - _THERMALISATION // sampler.thin
    if most < (sweeps := _FEWEST_SWEEPS // sampler.thin + 4):
        return None
    trial = Trial(sampler, measurement).run(sweeps)
    while trial.sweeps < most and not trial.power.value > _SAFE_SIGN + _SIGNIFICANT * trial.power.error:
        trial.run(min(2 * trial.sweeps, most))
    return _rating(trial, np.zeros(model.system.nx), wishes, _THERMALISATION / sampler.thin)


def _rate(model: Hubbard, wishes: Wishes, seed: int, factor: float) -> Rating:
    """With `factor` times the least work. Chains are made longer first, which shows whether they mix."""
    chains = min(_FEWEST_CHAINS * max(1, int(factor / 2)), _MOST_CHAINS)
    shift = best_shift(model, seed, chains=chains)
    overhead = _THERMALISATION + search_sweeps(model)
    sweeps = int(factor * _FEWEST_CHAINS / chains * (overhead + _FEWEST_SWEEPS)) - overhead
    trial = Trial(*_assemble(model, ConstantShift(shift), wishes, seed, chains))
    return _rating(trial.run(min(sweeps, _MOST_SWEEPS)), shift, wishes, overhead)


def _rating(trial: Trial, shift: RealArray, wishes: Wishes, sweeps_before: float) -> Rating:
    """A goal that a symmetry fixes costs nothing, so the energy stands in for it."""
    name = wishes.goal.observable
    cost = trial.cost(name if trial.estimate(name).error > ROUNDING else "energy", trial.work / 1e9)
    work = trial.work * (1 + sweeps_before / trial.sweeps)
    return Rating(trial.sampler.model, shift, trial.power, cost, trial.mixes, work)


def _shift(model: Any, wishes: Wishes, seed: int, budget: float) -> RealArray:
    """On a large lattice the tangent plane is nearly the best one."""
    if isinstance(model, SpinField):
        return np.zeros(model.system.nx)
    if model.system.nx > SMALL_LATTICE and _least_work(model, wishes) > budget:
        return model.tangent_shift
    return best_shift(model, seed, chains=_FEWEST_CHAINS)


def _assemble(
    model: Model, contour: Any, wishes: Wishes, seed: int, chains: int, light: bool = False
) -> tuple[Sampler, Measurement]:
    """A pilot measures as the run would or, if it is `light` and the goal allows, at equal times only."""
    hmc = replace(wishes.hmc, chains=chains, thin=1, thermalization=_THERMALISATION)
    measure = (
        replace(wishes.measure, time_displaced=False) if light and not wishes.observables else wishes.measure
    )
    return Sampler(model, contour, hmc, seed, _STREAM), Measurement(model, measure, wishes.observables)


def _least_work(model: Hubbard, wishes: Wishes) -> float:
    """Of the shortest pilot, with its thermalisation and its search for the shift."""
    sweeps = _THERMALISATION + search_sweeps(model) + _FEWEST_SWEEPS
    return sweeps * sweep_work(*_assemble(model, ConstantShift(), wishes, 0, _FEWEST_CHAINS), FIRST_STEPS)


def _budget(model: Model, wishes: Wishes) -> float:
    """The work that pilots may take if the run is to be on this model."""
    sampler = Sampler(model, None if isinstance(model, SpinField) else ConstantShift(), wishes.hmc, seed=0)
    work = sweep_work(sampler, Measurement(model, wishes.measure, wishes.observables), FIRST_STEPS)
    return max(_PILOT_SHARE * work * sampler.sweeps, _NEGLIGIBLE_WORK)
