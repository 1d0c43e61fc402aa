"""The fresh runs by which a trained contour is judged, and what is reported of them."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from learnifold.action import Hubbard
from learnifold.analysis.diagnostics import history_warnings
from learnifold.analysis.history import History, acceptance, evenness
from learnifold.analysis.power import statistical_power
from learnifold.analysis.reweighting import reweighted
from learnifold.contours.network import Network
from learnifold.contours.shift import ConstantShift
from learnifold.flow import FlowData, constant_critical_points
from learnifold.measure import Measurement
from learnifold.progress import progress_bar
from learnifold.runs.train_request import Recipe
from learnifold.sampling import Sampler
from learnifold.selection import Cost, Pilot, best_shift, best_untrained, options_of, pilot_run
from learnifold.selection.cost import rate_guide
from learnifold.selection.trial import Trial
from learnifold.settings.hmc import HmcSettings
from learnifold.settings.measure import MeasureSettings
from learnifold.storage.checkpoint import Baseline, Checkpoint
from learnifold.training.effort import shortened
from learnifold.training.flow_data_module import FlowDataModule
from learnifold.training.supervised import SupervisedModule

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FRESH_STREAM = 1_000_000
"""Apart from the streams of the checks, and from those of the replicas of a sampling run."""
_BASELINE_STREAMS = {"real": 1_000_001, "tangent": 1_000_002, "shift": 1_000_003}
_KEPT_FIELDS = 2000
_RIVAL_SHARE = 0.25
"""Of the fresh run's work, for choosing the best untrained method and again for timing it."""
_LABELS = {"real": "real plane", "tangent": "tangent plane", "shift": "best constant shift"}


def with_baselines(state: Checkpoint, recipe: Recipe, progress: bool) -> Iterator[Checkpoint]:
    """`state` after each run that it lacks. The best shift comes first, and gets the longest."""
    action, hmc = state.network.action, replace(recipe.hmc, steps=None, thin=1)
    shift = best_shift(action, recipe.seed, progress) if state.shift is None else np.array(state.shift)
    planes = {"shift": shift, "tangent": action.tangent_shift, "real": np.zeros_like(shift)}
    for name in [name for name in planes if name not in state.baselines]:
        done, plane = state.baselines, planes[name]
        run = next((done[other] for other in done if np.allclose(planes[other], plane, atol=1e-12)), None)
        if run is None:
            above, least = (5e5, 6000) if name == "shift" else (2e5, 500)
            length, stream = shortened(hmc, action, above=above, least=least), _BASELINE_STREAMS[name]
            pilot = pilot_run(
                action, ConstantShift(plane), length, recipe.seed, stream, progress, _LABELS[name]
            )
            run = Baseline(pilot.phase.real, pilot.acceptance)
        state = replace(state, shift=shift.tolist(), baselines={**done, name: run})
        yield state


def fresh_run(network: Network, hmc: HmcSettings, seed: int, progress: bool) -> tuple[Pilot, Trial]:
    """A run that played no part in the choice of the weights, so that its Σ and its cost are unbiased."""
    action, contour = network.action, network.contour()
    sampler = Sampler(action, contour, hmc, seed, _FRESH_STREAM)
    measurement = Measurement(action, MeasureSettings(time_displaced=False))
    trial, kept = Trial(sampler, measurement, sampler.start(progress)), []
    step = max(1, min(sampler.sweeps * sampler.chains // _KEPT_FIELDS, sampler.sweeps // 16))
    with progress_bar("network", sampler.sweeps, "sweep", enabled=progress) as bar:
        while (done := trial.sweeps) < sampler.sweeps:
            chains = trial.run(min(done + step, sampler.sweeps)).chains
            kept.append((chains.x, contour.embed(chains.x)[0]))
            bar.update(trial.sweeps - done)
    history = History(sampler.chains, trial.chains.moves)
    history.add(*trial.history)
    x, fields = map(np.array, zip(*kept, strict=True))
    power, fields = statistical_power(trial.history[0]), fields.reshape(-1, *action.shape)
    return Pilot(power, acceptance([history]), trial.mixes, *trial.history, fields, x), trial


def cost_entries(network: Network, fresh: Trial, seed: int) -> dict[str, Any]:
    """The cost of the contour, and the lower of those of the network's guide and of `contour=auto`."""
    learned = Cost.of(fresh)
    choice, untrained = best_untrained(network.action.system, seed, work=_RIVAL_SHARE * fresh.work)
    rival = choice.description
    if network.guide is not None:
        plane = rate_guide(fresh, network.guide, seed)
        if plane.value < np.nan_to_num(untrained.value, nan=np.inf):
            rival, untrained = f"{_LABELS['shift']}, {options_of(network.action)}", plane
    return {
        "untrained": {**vars(untrained.power), "description": rival},
        "mean_cost_cpu_seconds": {"value": learned.value, "error": learned.error},
        "untrained_cost_cpu_seconds": {"value": untrained.value, "error": untrained.error},
    }


def description(network: Network, recipe: Recipe) -> dict[str, Any]:
    action = network.action
    return {
        "job": "train",
        "status": "complete",
        "system": action.system.to_dict(),
        "lattice": action.system.describe(),
        "notes": action.system.notes,
        "units": action.system.units,
        "settings": recipe,
        "contour": {
            "name": "network",
            "description": f"learned, model={network.settings.name}",
            "model": network.settings,
            "parameters": sum(weights.numel() for weights in network.parameters()),
            "zero_mode": action.zero_mode,
            "charge_share": action.charge_share,
        },
    }


def flow_entries(module: SupervisedModule, data: FlowDataModule, seconds: float) -> dict[str, Any]:
    """How the flow went, which took `seconds`, and how well the chosen weights fit it."""
    return {
        "validation_r2": module.r2(data.validation_fields),
        "flow_kept_share": len(data.flowed.times) / data.flowed.attempts,
        "flow_mean_time": data.flowed.times.mean(),
        "flow_cpu_seconds": seconds,
    }


def run_entries(run: Pilot, baselines: Mapping[str, Baseline]) -> dict[str, Any]:
    history = History(run.phase.shape[1])
    history.add(run.phase, run.accepted)
    warnings = history_warnings([history], (run.power, reweighted([history.sums]).entry(1)))
    if not run.mixes and not warnings:
        warnings.append(
            "The chains mix poorly on this contour. Raise hmc.trajectories and hmc.thermalization."
        )
    return {
        "statistical_power": run.power,
        "evenness": evenness([history]),
        "acceptance": run.acceptance,
        "chains": run.phase.shape[1],
        "baselines": {
            name: {**vars(statistical_power(b.phase)), "acceptance": b.acceptance}
            for name, b in baselines.items()
        },
        "warnings": warnings,
    }


def figures(
    action: Hubbard, run: Pilot, baselines: Mapping[str, Baseline], flowed: FlowData | None
) -> dict[str, "Figure"]:
    from learnifold.analysis import plots  # Matplotlib is slow to import.

    title, nx = repr(action.system), action.system.nx
    phases = {"network": run.phase} | {_LABELS[name]: baseline.phase for name, baseline in baselines.items()}
    drawn = {
        "lattice": action.system.lattice.draw(),
        "running_power": plots.running_power(phases, title),
        "phase_histogram": plots.phase_histogram(phases, title),
    }
    if flowed is not None:
        # Further rows of critical points lie far above and below, and would only shrink the picture.
        points, reach = constant_critical_points(action), flowed.fields.real.std() / 2
        points = points[np.abs(points.imag - points[0].imag) < reach]
        drawn["overlap"] = plots.overlap(flowed.fields[..., :nx], run.fields[..., :nx], points, title)
    return drawn
