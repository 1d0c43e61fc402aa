"""Short HMC runs that rate a contour."""

from dataclasses import dataclass

import numpy as np

from learnifold.action import Hubbard
from learnifold.analysis import Estimate, statistical_power
from learnifold.analysis.power import chain_mean
from learnifold.arrays import ComplexArray, RealArray
from learnifold.contours.protocol import Contour
from learnifold.sampling import Sampler
from learnifold.settings.hmc import HmcSettings

_KEPT_FIELDS = 2000
_LARGEST_R_HAT = 1.25
_LOWEST_ACCEPTANCE = 0.3


@dataclass(frozen=True)
class Pilot:
    """The outcome of a short run.

    Attributes:
        efficiency: Effective samples Σ²·N/2τ_int per 10⁹ counted multiply-adds of the action. Σ is taken
            one standard error low, so that noise earns nothing.
        mixes: Whether all chains moved, and agree on the phase, the action and the slowest field modes.
        phase: θ, [sweeps, chains].
        accepted: Whether HMC moved the chain, [sweeps, chains].
        fields: Some of the configurations, [n, nt, columns].
    """

    power: Estimate
    acceptance: float
    efficiency: float
    mixes: bool
    phase: RealArray
    accepted: np.ndarray
    fields: ComplexArray


def pilot_run(
    model: Hubbard, contour: Contour, hmc: HmcSettings, seed: int, stream: int = 0, progress: bool = False
) -> Pilot:
    """Thermalise fresh chains and run them. The whole record is held in memory."""
    sampler = Sampler(model, contour, hmc, seed, stream)
    keep_every = max(1, min(sampler.sweeps * sampler.chains // _KEPT_FIELDS, sampler.sweeps // 16))
    chains, block = sampler.advance(sampler.start(progress), sampler.sweeps, keep_every)
    power, acceptance = statistical_power(block.phase), float(block.accepted.mean())

    static_size = np.square(block.fields.real.mean(axis=2)).sum(axis=2)
    r_hats = np.array([power.r_hat, chain_mean(block.action.real).r_hat, chain_mean(static_size).r_hat])
    moves = acceptance > _LOWEST_ACCEPTANCE and block.accepted.any(axis=0).all()
    has_sign_problem = power.value < 0.999
    tau = np.nanmax([0.5, power.tau_int if has_sign_problem else chain_mean(block.action.real).tau_int])
    work = sampler.gradients_per_sweep(chains.steps) * model.work / 1e9
    return Pilot(
        power=power,
        acceptance=acceptance,
        efficiency=float(np.nanmax([0, power.value - power.error]) ** 2 / (2 * tau * work)),
        mixes=bool(moves and not (r_hats > _LARGEST_R_HAT).any()),
        phase=block.phase,
        accepted=block.accepted,
        fields=block.fields.reshape(-1, *model.shape),
    )
