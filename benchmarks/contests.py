"""A learned contour against the plane that it deforms, where Σ on that plane may be too small to measure.

A cost is spread/Σ², where the spread is CPU time × the squared error of ⟨Re e^{iθ}(O − ⟨O⟩)⟩. A short run
knows that well. It also knows the gain in Σ, which has no sign problem. The two give the ratio of the costs.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from learnifold import HmcSettings, Hubbard, MeasureSettings
from learnifold.analysis import Estimate
from learnifold.analysis.power import chain_mean
from learnifold.arrays import RealArray
from learnifold.contours.network import Network
from learnifold.contours.protocol import Contour
from learnifold.measure import Measurement
from learnifold.measure.plan import by_key
from learnifold.sampling import Sampler
from learnifold.selection.cost import rated_observables
from learnifold.selection.trial import cost_of, measuring_interval
from learnifold.simd.compiler import working_seconds
from learnifold.training.gain import bennett, log_ratio

_CHAINS, _THERMALIZATION = 8, 24
_GAIN_SHARE = 0.3
"""Of the contour's Jacobians, for those on fields of the plane."""
_SIGNAL = 3.0
_SEED = 1
"""Not that of the training."""

Entry = dict[str, Any]
"""Plain data, in which a figure is [value, error]."""


@dataclass(frozen=True)
class Run:
    """Fresh chains, of which only the equal-time results are measured, without pairing.

    Attributes:
        cosines: cos θ, [sweeps, chains].
        signs, weighted: cos θ and Re e^{iθ}O of each rated observable, on the measured sweeps.
        x, log_moduli: The real field and ln|e^{−S} det J|, likewise.
    """

    cosines: RealArray
    signs: RealArray
    weighted: dict[str, RealArray]
    x: RealArray
    log_moduli: RealArray
    acceptance: float
    seconds: float

    @classmethod
    def on(cls, model: Hubbard, contour: Contour, sweeps: int, thin: int = 1) -> "Run":
        """With so many `sweeps` over all chains."""
        hmc = HmcSettings(chains=_CHAINS, thermalization=min(thin, 2) * _THERMALIZATION, thin=thin)
        sampler = Sampler(model, contour, hmc, _SEED)
        measurement = Measurement(model, MeasureSettings(time_displaced=False), skipped=["propagators"])
        chains, records = sampler.start(), []
        every = measuring_interval(sampler, measurement, chains.steps)
        rounds, began = sweeps // (_CHAINS * every), working_seconds()
        for _ in range(rounds):
            chains, block = sampler.advance(chains, every, every)
            values = measurement.weighted(block.fields[0], block.phase[0])["equal_time"]
            log_moduli = (block.log_det - block.action)[0].real
            records.append((np.cos(block.phase), block.accepted, values, block.fields[0].real, log_moduli))
        seconds = working_seconds() - began
        cosines, accepted, values, x, log_moduli = map(np.array, zip(*records, strict=True))
        results = by_key(measurement.parts["equal_time"].shapes, values)
        weighted = {name: results[f"observables/{name}"] for name in rated_observables(model.system)}
        flat = cosines.reshape(-1, _CHAINS)
        return cls(flat, cosines[:, 0], weighted, x, log_moduli, float(accepted.mean()), seconds)

    def means(self) -> dict[str, float]:
        return {name: values.sum() / self.signs.sum() for name, values in self.weighted.items()}

    def entry(self, means: dict[str, float]) -> Entry:
        """With the spreads about these `means`."""
        power, spreads = chain_mean(self.cosines), {}
        for name, values in self.weighted.items():
            deviation = chain_mean(values - means[name] * self.signs)
            spread = cost_of(deviation, values.size, Estimate(1.0, 0.0), self.seconds)
            spreads[name] = [spread.value, spread.error]
        return {
            "power": [power.value, power.error],
            "spreads": spreads,
            "acceptance": self.acceptance,
            "sweep_seconds": self.seconds / self.cosines.size,
        }


def contest(network: Network, sweeps: int, plane_sweeps: int, thin: int = 2) -> Entry:
    """Fresh runs on a local network's contour and on its plane."""
    action, contour = network.action, network.contour()
    plane: Any = network.guide
    learned, untrained = Run.on(action, contour, sweeps, thin), Run.on(action, plane, plane_sweeps)
    on_contour = learned.log_moduli + [action.action(plane.embed(x)[0]).real for x in learned.x]
    draws = untrained.x[:: math.ceil(len(untrained.x) * _CHAINS / (_GAIN_SHARE * sweeps))]
    gain = bennett(np.array([log_ratio(action, contour, plane, x) for x in draws]), on_contour)
    means = learned.means()
    return {
        "learned": learned.entry(means),
        "plane": untrained.entry(means),
        "gain": [gain.value, gain.error],
    }


def product(*factors: tuple[Estimate, float]) -> Estimate:
    """Of independent estimates, each to its power."""
    value = math.prod(factor.value**power for factor, power in factors)
    return Estimate(value, abs(value) * math.hypot(*(power * f.error / f.value for f, power in factors)))


@dataclass(frozen=True)
class Outcome:
    """What follows from the entry of a `contest`. A cost is the geometric mean over the rated observables.

    Attributes:
        without: Those that are left out.
    """

    entry: Entry
    without: tuple[str, ...] = ()

    @property
    def gain(self) -> Estimate:
        return Estimate(*self.entry["gain"])

    @property
    def power(self) -> Estimate:
        return Estimate(*self.entry["learned"]["power"])

    @property
    def plane_power(self) -> Estimate:
        """The weighted mean of the plane's own Σ and of the contour's Σ over the gain."""
        both = Estimate(*self.entry["plane"]["power"]), product((self.power, 1), (self.gain, -1))
        weights = [each.error**-2 for each in both]
        return Estimate(
            float(np.average([each.value for each in both], weights=weights)), sum(weights) ** -0.5
        )

    @property
    def share(self) -> Estimate:
        """Of the plane's −ln Σ, that the contour removes."""
        gain, power = self.gain, self.power
        removed, left = math.log(gain.value), -math.log(power.value)
        error = math.hypot(left * gain.error / gain.value, removed * power.error / power.value)
        return Estimate(removed / (removed + left), error / (removed + left) ** 2)

    def cost(self, side: str) -> Estimate:
        """On the side "learned" or "plane". Where Σ has no signal, this is a lower limit with no error."""
        power = self.power if side == "learned" else self.plane_power
        if power.value < _SIGNAL * power.error:
            return Estimate(self._spread(side).value / (max(power.value, 0) + 2 * power.error) ** 2, math.nan)
        return product((self._spread(side), 1), (power, -2))

    def ratio(self, name: str | None = None) -> Estimate:
        """The contour's cost over the plane's, for all observables or for one."""
        return product((self._spread("learned", name), 1), (self._spread("plane", name), -1), (self.gain, -2))

    def _spread(self, side: str, name: str | None = None) -> Estimate:
        """The errors of the observables are largely common, so they do not average out."""
        spreads = self.entry[side]["spreads"]
        values, errors = np.array(
            [spreads[name]] if name else [spreads[key] for key in spreads.keys() - self.without]
        ).T
        mean = float(np.exp(np.log(values).mean()))
        return Estimate(mean, mean * float(np.mean(errors / values)))
