"""Markov chains as timed work, and what their trajectories are worth."""

import math
from dataclasses import dataclass

import numpy as np

from learnifold.action import Hubbard
from learnifold.analysis import Estimate, statistical_power
from learnifold.analysis.power import chain_mean
from learnifold.arrays import RealArray
from learnifold.contours.protocol import Contour
from learnifold.sampling import Sampler
from learnifold.sampling.records import Block
from learnifold.settings.hmc import HmcSettings

_SWEEPS_PER_CALL = 8
_JACKKNIFE_GROUPS = 8


@dataclass(frozen=True)
class Record:
    """Re S and the phase θ, each [sweeps, chains], of HMC with `steps` integrator steps."""

    real_action: RealArray
    phase: RealArray
    acceptance: float
    steps: int

    @property
    def power(self) -> Estimate:
        return statistical_power(self.phase)

    @property
    def action_time(self) -> Estimate:
        """τ_int of Re S."""
        return integrated_time(self.real_action)

    @property
    def phase_time(self) -> Estimate:
        """τ_int of cos θ."""
        return integrated_time(np.cos(self.phase))

    def __str__(self) -> str:
        return f"{self.steps} steps, {self.acceptance:.0%} accepted"


class OurChains:
    """Work that advances thermalised chains and records them."""

    def __init__(
        self, model: Hubbard, contour: Contour, settings: HmcSettings, sweeps: int = _SWEEPS_PER_CALL
    ) -> None:
        self._sampler, self._sweeps = Sampler(model, contour, settings, seed=0), sweeps
        self.state, self.thin = self._sampler.start(), self._sampler.thin
        self._blocks: list[Block] = []

    def __call__(self) -> float:
        self.state, block = self._sampler.advance(self.state, self._sweeps)
        self._blocks.append(block)
        return block.phase.size * self._sampler.settings.thin

    @property
    def record(self) -> Record:
        action, phase, accepted = (
            np.concatenate([getattr(block, name) for block in self._blocks])
            for name in ("action", "phase", "accepted")
        )
        return Record(action.real, phase, float(accepted.mean()), self.state.steps)


def integrated_time(series: RealArray) -> Estimate:
    """τ_int of [sweeps, chains], with Madras and Sokal's error τ·√(2(2W + 1)/N) for a window W of 4τ.

    A slow, faint mode needs a wider window. So a jackknife over chains gives the error if larger.
    """
    tau, chains = chain_mean(series).tau_int, np.arange(series.shape[1])
    error = tau * math.sqrt(2 * (8 * tau + 1) / series.size)
    if len(chains) >= _JACKKNIFE_GROUPS:
        groups = chains % _JACKKNIFE_GROUPS
        others = [chain_mean(series[:, groups != group]).tau_int for group in range(_JACKKNIFE_GROUPS)]
        error = max(error, math.sqrt((_JACKKNIFE_GROUPS - 1) * np.var(others)))
    return Estimate(tau, error)


def effective_rate(power: Estimate, tau: Estimate, seconds: float) -> Estimate:
    """Effective samples Σ²/2τ_int per second, where a sweep of one chain takes `seconds`."""
    rate = power.value**2 / (2 * tau.value * seconds)
    return Estimate(rate, rate * math.hypot(2 * power.error / power.value, tau.error / tau.value))
