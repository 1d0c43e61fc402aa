"""Short HMC runs that rate a contour."""

import math
from dataclasses import dataclass

import numpy as np

from learnifold.action import Hubbard
from learnifold.analysis import Estimate, statistical_power
from learnifold.analysis.history import History, acceptance
from learnifold.analysis.power import chain_mean
from learnifold.arrays import BoolArray, ComplexArray, RealArray
from learnifold.contours.protocol import Contour
from learnifold.contours.shift import is_plane
from learnifold.phases import Phases, real_weights
from learnifold.progress import progress_bar
from learnifold.sampling import Sampler
from learnifold.settings.hmc import HmcSettings

_KEPT_FIELDS = 2000
_BLOCK_WORK = 1e10
"""Counted work between two updates of the progress bar, at which the threads wait for each other."""
_LARGEST_R_HAT = 1.25
_LOWEST_ACCEPTANCE = 0.3


@dataclass(frozen=True)
class Pilot:
    """The outcome of a short run.

    Attributes:
        mixes: Whether all chains moved, and agree on the phase, the action and the slowest field modes.
        phase: θ, [sweeps, chains].
        accepted: Whether HMC moved the chain, [sweeps, chains].
        fields: Some of the configurations, [n, nt, columns].
        x: Their real coordinates, [kept sweeps, chains, nt, columns].
    """

    power: Estimate
    acceptance: float
    mixes: bool
    phase: Phases
    accepted: BoolArray
    fields: ComplexArray
    x: RealArray


def pilot_run(
    model: Hubbard,
    contour: Contour,
    hmc: HmcSettings,
    seed: int,
    stream: int = 0,
    progress: bool = False,
    label: str = "sample",
) -> Pilot:
    """Thermalise fresh chains and run them. The whole record is held in memory."""
    sampler = Sampler(model, contour, hmc, seed, stream)
    keep_every = max(1, min(sampler.sweeps * sampler.chains // _KEPT_FIELDS, sampler.sweeps // 16))
    chains, blocks, positions = sampler.start(progress), [], []
    sweep_work = sampler.gradients_per_sweep(chains.steps) * model.work
    length = math.ceil(_BLOCK_WORK / (sampler.chains * sweep_work))
    with progress_bar(label, sampler.sweeps, "sweep", enabled=progress) as bar:
        while (left := sampler.sweeps - chains.sweep) > 0:
            # Off a plane x does not follow from φ, so a block must end with each sweep that is kept.
            to_kept = left if is_plane(contour) else 1 + -chains.sweep % keep_every
            chains, part = sampler.advance(chains, min(length, left, to_kept), keep_every)
            blocks.append(vars(part))
            if len(part.kept):
                positions.append(part.fields.real if is_plane(contour) else chains.x[None])
            bar.update(len(part.phase))
    phase, action, accepted, fields = (
        np.concatenate([part[name] for part in blocks]) for name in ("phase", "action", "accepted", "fields")
    )
    history = History(sampler.chains, chains.moves)
    history.add(phase, accepted)
    power = statistical_power(phase)

    return Pilot(
        power=power,
        acceptance=acceptance([history]),
        mixes=chains_mix(real_weights(phase), action.real, accepted, static_size(fields)),
        phase=phase,
        accepted=accepted,
        fields=fields.reshape(-1, *model.shape),
        x=np.concatenate(positions),
    )


def static_size(fields: np.ndarray) -> RealArray:
    """The square of the slowest modes, those constant in time, of fields [..., nt, columns]."""
    return np.square(fields.real.mean(axis=-2)).sum(axis=-1)


def chains_mix(cosine: RealArray, action: RealArray, accepted: np.ndarray, static: RealArray) -> bool:
    """Whether all chains moved and agree. Each argument is [sweeps, chains]."""
    moves = accepted.mean() > _LOWEST_ACCEPTANCE and accepted.any(axis=0).all()
    return bool(moves) and not any(
        chain_mean(each).r_hat > _LARGEST_R_HAT for each in (cosine, action, static)
    )
