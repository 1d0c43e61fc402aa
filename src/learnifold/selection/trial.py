"""Short runs that are measured as a sampling run would be, and of which nothing is stored."""

import math
from operator import call

import numpy as np

from learnifold.analysis import Estimate
from learnifold.analysis.power import chain_mean, statistical_power
from learnifold.analysis.ratio import variance_of_sum
from learnifold.analysis.results import scalar_estimates
from learnifold.analysis.streaming import block_tasks
from learnifold.analysis.sums import new_sums
from learnifold.arrays import RealArray
from learnifold.measure import Measurement
from learnifold.parallel import map_in_threads
from learnifold.phases import Phases, real_weights
from learnifold.sampling import Chains, Sampler
from learnifold.selection.pilot import chains_mix, static_size
from learnifold.simd.compiler import working_seconds

_BLOCK_BYTES = 2**23


def measuring_interval(sampler: Sampler, measurement: Measurement, steps: int) -> int:
    """Sweeps between stored fields. Those of neighbouring trajectories are alike, and would fill the disk."""
    if sampler.is_reweighted:  # A sweep's Jacobian serves nothing but its measurement.
        return measurement.settings.every or 1
    every = measurement.interval(sampler.gradients_per_sweep(steps))
    return max(every, 2) if measurement.settings.every is None and sampler.thin == 1 else every


def sweep_work(sampler: Sampler, measurement: Measurement, steps: int) -> float:
    """The multiply-adds that a sweep of all chains takes, with its share of the measuring."""
    sampling = sampler.gradients_per_sweep(steps) * sampler.model.work
    return sampler.chains * (sampling + measurement.work / measuring_interval(sampler, measurement, steps))


def sweep_bytes(chains: Chains, every: int) -> float:
    """What a sweep adds to a Block: its history, its fields and, if they are discrete, four correlators."""
    x = chains.x
    equal_time = 32 * x.shape[-1] ** 2 if x.dtype.kind == "i" else 0
    return 2 * x.nbytes / every + len(x) * (64 + 2 * equal_time)


class Trial:
    """Thermalised chains and their running sums.

    Attributes:
        sweeps, seconds: What has been run since thermalisation, and its CPU time.
    """

    def __init__(self, sampler: Sampler, measurement: Measurement, chains: Chains | None = None) -> None:
        self.sampler, self.measurement, self.chains = sampler, measurement, chains or sampler.start()
        self.sweeps, self.seconds = 0, 0.0
        self._every = measuring_interval(sampler, measurement, self.chains.steps)
        self._sums = new_sums(measurement, sampler.chains)
        self._records: list[tuple[np.ndarray, ...]] = []

    def run(self, sweeps: int) -> "Trial":
        """Goes on until there are so many `sweeps` in all."""
        length = max(1, int(_BLOCK_BYTES / sweep_bytes(self.chains, self._every)))
        began = working_seconds()
        while (left := sweeps - self.sweeps) > 0:
            self.chains, block = self.sampler.advance(self.chains, min(length, left), self._every)
            map_in_threads(call, block_tasks(self._sums, self.measurement, block))
            sign = real_weights(block.phase) if block.weight is None else block.weight
            record = sign, block.action.real, block.accepted, static_size(block.fields)
            self._records.append((*record, block.phase))
            self.sweeps += len(sign)
        self.seconds += working_seconds() - began
        return self

    @property
    def work(self) -> float:
        """The counted counterpart of `seconds`."""
        return self.sweeps * sweep_work(self.sampler, self.measurement, self.chains.steps)

    @property
    def power(self) -> Estimate:
        return statistical_power(self._joined(4)) if self.sampler.is_reweighted else self.weight

    @property
    def weight(self) -> Estimate:
        """⟨Re e^{iθ}⟩. That is Σ of whatever the chains run on: the contour, or its guide."""
        return chain_mean(self._joined(0))

    @property
    def history(self) -> tuple[Phases, np.ndarray]:
        """θ, and whether the chain moved, each [sweeps, chains]."""
        return self._joined(4), self._joined(2)

    @property
    def mixes(self) -> bool:
        """Determinant updates see to that themselves, and do not track the action."""
        return self.measurement.is_discrete or chains_mix(*map(self._joined, range(4)))

    def estimate(self, name: str) -> Estimate:
        return scalar_estimates([self._sums], self.measurement, [name])[name]

    def cost(self, name: str, spent: float) -> Estimate:
        """Of a result, if what was run has cost `spent`."""
        rows = self.sweeps if self.measurement.is_discrete else self.sweeps / self._every
        return cost_of(self.estimate(name), rows * self.sampler.chains, self.power, spent)

    def cost_given(self, name: str, value: float, weight: Estimate) -> Estimate:
        """The cost of a result whose `value` is known, as is the mean `weight` Re e^{iθ}.

        What is left to find is the spread of Re e^{iθ}(O − value), which has no sign problem.
        """
        sums = self._sums.of(f"observables/{name}")
        variance = float(variance_of_sum(sums.values - value * sums.weights)[0])
        squares = float((sums.squares - 2 * value * sums.products + value**2 * sums.weight_squares)[0])
        error = math.sqrt(variance) / (sums.count * weight.value)
        tau = variance / (2 * squares) if squares > 1e-11 * sums.squares[0] else math.nan
        return cost_of(Estimate(value, error, tau), sums.count, weight, self.seconds)

    def _joined(self, index: int) -> RealArray:
        return np.concatenate([record[index] for record in self._records])


def cost_of(result: Estimate, samples: float, power: Estimate, spent: float) -> Estimate:
    """error² × `spent`, which does not depend on the length of a run.

    A variance summed over a window W = 4τ_int has the relative error √(2(2W + 1)/samples): Madras and Sokal,
    J. Stat. Phys. 50, 109 (1988). That of the Σ² in its denominator comes on top.
    """
    tau = result.tau_int if result.tau_int > 0.5 else 0.5
    relative = math.hypot(math.sqrt(2 * (8 * tau + 1) / samples), 2 * power.error / (power.value or math.nan))
    return Estimate(result.error**2 * spent, result.error**2 * spent * relative)
