"""A learned contour against the plane that it deforms, where Σ on that plane may be too small to measure.

A cost is spread/⟨Re e^{iθ}⟩², where the spread is CPU time × the squared error of ⟨Re e^{iθ}(O − ⟨O⟩)⟩. A
short run knows that well. The contour is reweighted from its plane, so both have the same ⟨Re e^{iθ}⟩, and
the ratio of their costs is that of their spreads.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from learnifold import HmcSettings, MeasureSettings
from learnifold.analysis import Estimate
from learnifold.analysis.history import History, evenness
from learnifold.analysis.power import chain_mean
from learnifold.contours.network import Network
from learnifold.measure import Measurement
from learnifold.phases import moduli
from learnifold.sampling import Sampler
from learnifold.selection.cost import guide_trial, rated_observables
from learnifold.selection.trial import Trial

_CHAINS, _THERMALIZATION, _THIN = 8, 60, 3
_SIGNAL = 3.0
_SEED = 1
"""Not that of the training."""
_ONE = Estimate(1.0, 0.0)

Entry = dict[str, Any]
"""Plain data, in which a figure is [value, error]."""


def contest(network: Network, sweeps: int, plane_sweeps: int) -> Entry:
    """Fresh runs on a local network's contour and on its plane, with so many sweeps over all chains.

    Only the equal-time results are measured, and no pairing: more would cost both sides the same.
    """
    action, hmc = network.action, HmcSettings(chains=_CHAINS, thermalization=_THERMALIZATION, thin=_THIN)
    measurement = Measurement(action, MeasureSettings(time_displaced=False), skipped=["propagators"])
    learned = Trial(Sampler(action, network.contour(), hmc, _SEED), measurement).run(sweeps // _CHAINS)
    plane = guide_trial(learned, network.guide, _SEED, plane_sweeps // _CHAINS)  # type: ignore[arg-type]
    results = {name: learned.estimate(name) for name in rated_observables(action.system)}

    def side(trial: Trial) -> Entry:
        spreads = {name: trial.cost_given(name, result.value, _ONE) for name, result in results.items()}
        return {
            "power": _plain(trial.power),
            "spreads": {name: _plain(spread) for name, spread in spreads.items()},
            "sweep_seconds": trial.seconds / (trial.sweeps * _CHAINS),
        }

    history = History(_CHAINS)
    history.add(*learned.history)
    return {
        "learned": side(learned),
        "plane": side(plane),
        "weight": _plain(learned.weight),
        "gain": _plain(product((chain_mean(moduli(learned.history[0])), -1))),
        "evenness": evenness([history]),
        "results": {name: _plain(result) for name, result in results.items()},
    }


def _plain(estimate: Estimate) -> list[float]:
    return [estimate.value, estimate.error]


def product(*factors: tuple[Estimate, float]) -> Estimate:
    """Of independent estimates, each to its power."""
    value = math.prod(factor.value**power for factor, power in factors)
    return Estimate(value, abs(value) * math.hypot(*(power * f.error / f.value for f, power in factors)))


@dataclass(frozen=True)
class Outcome:
    """What follows from the entry of a `contest`. A cost is the geometric mean over the rated observables."""

    entry: Entry

    @property
    def gain(self) -> Estimate:
        return Estimate(*self.entry["gain"])

    @property
    def power(self) -> Estimate:
        return Estimate(*self.entry["learned"]["power"])

    @property
    def plane_power(self) -> Estimate:
        """The weighted mean of what the two runs find."""
        values, errors = np.array([self.entry["plane"]["power"], self.entry["weight"]]).T
        return Estimate(float(np.average(values, weights=errors**-2)), float(np.sum(errors**-2) ** -0.5))

    @property
    def share(self) -> Estimate:
        """Of the plane's −ln Σ, that the contour removes."""
        gain, power = self.gain, self.power
        removed, left = math.log(gain.value), -math.log(power.value)
        error = math.hypot(left * gain.error / gain.value, removed * power.error / power.value)
        return Estimate(removed / (removed + left), error / (removed + left) ** 2)

    def cost(self, side: str, name: str | None = None) -> Estimate:
        """On the side "learned" or "plane". Where Σ has no signal, this is a lower limit with no error."""
        power, spread = self.plane_power, self._spread(side, name)
        if power.value < _SIGNAL * power.error:
            return Estimate(spread.value / (max(power.value, 0) + 2 * power.error) ** 2, math.nan)
        return product((spread, 1), (power, -2))

    def ratio(self, name: str | None = None) -> Estimate:
        """The contour's cost over the plane's, for all observables or for one."""
        return product((self._spread("learned", name), 1), (self._spread("plane", name), -1))

    def _spread(self, side: str, name: str | None = None) -> Estimate:
        """The errors of the observables are largely common, so they do not average out."""
        spreads = self.entry[side]["spreads"]
        values, errors = np.array([spreads[name]] if name else list(spreads.values())).T
        mean = float(np.exp(np.log(values).mean()))
        return Estimate(mean, mean * float(np.mean(errors / values)))
