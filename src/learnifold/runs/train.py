"""The `train` job."""

import signal
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from learnifold.analysis import statistical_power
from learnifold.analysis.time_step import time_step_warnings
from learnifold.errors import InputError, LearnifoldError
from learnifold.parallel import one_thread
from learnifold.runs import train_report
from learnifold.runs.output import job_folder
from learnifold.runs.payoff import Payoff
from learnifold.runs.result import Result
from learnifold.runs.stopping import Interrupted
from learnifold.runs.train_request import (
    FINAL,
    Recipe,
    inherited_settings,
    require_feasible_flow,
    require_same_run,
    starting_network,
    stored_arguments,
    stored_checkpoint,
)
from learnifold.settings.flow import FlowSettings
from learnifold.settings.hmc import HmcSettings
from learnifold.settings.model import ModelSettings
from learnifold.settings.training import TrainerSettings, TrainingSettings
from learnifold.simd.compiler import working_seconds
from learnifold.storage.checkpoint import UNFINISHED, Checkpoint, load_checkpoint, save_checkpoint
from learnifold.storage.figures import save_figures
from learnifold.storage.run_folder import checkpoint_path
from learnifold.storage.summary import plain, read_summary, write_summary
from learnifold.system import System
from learnifold.training.callbacks import MetricsHook, ProgressBar, RunRecord
from learnifold.training.decay import decay_warnings
from learnifold.training.fit import checked_callbacks, fit
from learnifold.training.flow_data_module import FlowDataModule
from learnifold.training.gain import measure_gain
from learnifold.training.power import PowerModule
from learnifold.training.power_check import PowerCheck
from learnifold.training.supervised import SupervisedModule

if TYPE_CHECKING:
    from pytorch_lightning import Callback
    from pytorch_lightning.loggers import Logger

__all__ = ["inherited_settings", "stored_arguments", "train"]

_UNFINISHED_WARNING = "This network's training had not finished, so its Gaussian decay was not checked."


@one_thread()
def train(
    system: System | None = None,
    *,
    out: str | Path,
    zero_mode: str | None = None,
    charge_share: float | None = None,
    ckpt: str | Path | None = None,
    model: ModelSettings | None = None,
    flow: FlowSettings | None = None,
    training: TrainingSettings | None = None,
    trainer: TrainerSettings | None = None,
    callbacks: "Sequence[Callback] | Mapping[str, Callback]" = (),
    logger: "Logger | None" = None,
    hmc: HmcSettings | None = None,
    seed: int | None = None,
    resume: bool = False,
    overwrite: bool = False,
    cache: str | Path | None = None,
    plots: bool = True,
    tracking_id: str | None = None,
    on_metrics: MetricsHook | None = None,
    progress: bool = False,
) -> Result:
    """Trains a network, and measures its Σ beside the planes', and its cost beside the untrained methods'.

    What is None takes a resumed run's value, or that of `ckpt`, or its default.

    Args:
        out: The folder for model.ckpt and the results.
        ckpt: A trained network to start from, or its run's folder. A local one brings `training` and `hmc`.
        callbacks: Lightning callbacks for the fit. They are not stored, so give them again to resume.
        logger: A Lightning logger for the fit.
        hmc: The fresh final run and the baselines.
        resume: Go on with the run in `out`, if there is one. The weights come out as without the break.
        cache: A folder in which to keep flow data for other runs.
        tracking_id: Stored in the checkpoint, so that sampling runs can link to this one.
        on_metrics: Called after each epoch with its metrics and the number of optimiser steps so far.

    Raises:
        Interrupted: On Ctrl-C or SIGTERM. All whole baselines and epochs are saved.
    """
    start = None if ckpt is None else checkpoint_path(ckpt)
    given: dict[str, Any] = {"flow": flow, "training": training, "trainer": trainer, "hmc": hmc, "seed": seed}
    given = {key: value for key, value in given.items() if value is not None}
    callbacks = checked_callbacks(callbacks)
    stored = stored_checkpoint(out) if resume else None
    if stored is None:
        if resume and (Path(out).expanduser() / "summary.json").exists():
            raise InputError(f"{out} holds a result, but no training run to resume. Choose another out.")
        inherited = {} if start is None else inherited_settings(load_checkpoint(start))
        recipe = Recipe(**inherited | given, ckpt=None if start is None else str(start))
        network = starting_network(system, zero_mode, charge_share, model, recipe)
        require_feasible_flow(network.action, recipe)
        state = Checkpoint(network, plain(recipe), tracking_id, (_UNFINISHED_WARNING,))
    else:
        recipe = replace(Recipe.of(stored), **given)
        action = {"system": system, "zero_mode": zero_mode, "charge_share": charge_share}
        require_same_run(stored, action, recipe, model, Path(out))
        state = replace(stored, tracking_id=tracking_id or stored.tracking_id)

    with job_folder(out, resume=resume, overwrite=overwrite, inputs=[start] if start else []) as folder:
        if stored is not None and not (folder / UNFINISHED).exists():
            return Result(read_summary(folder), folder, tuple(sorted(folder.glob("plots/*.png"))))
        try:
            return _run(folder, state, recipe, cache, plots, progress, callbacks, logger, on_metrics)
        except KeyboardInterrupt as stop:
            number = signal.Signals(getattr(stop, "signal", signal.SIGINT))
            message = f"Stopped by {number.name}. To go on, train with out={folder} and resume=true"
            message += ", and the same callbacks." if callbacks else "."
            raise Interrupted(message, number) from None


def _run(
    folder: Path,
    state: Checkpoint,
    recipe: Recipe,
    cache: str | Path | None,
    plots: bool,
    progress: bool,
    callbacks: "list[Callback]",
    logger: "Logger | None",
    on_metrics: MetricsHook | None,
) -> Result:
    """All stages. The baselines and the fit keep their state; the others give the same again on resuming."""
    network, action, hmc, seed = state.network, state.network.action, recipe.hmc, recipe.seed
    training, began, data = recipe.training, working_seconds(), None
    save_checkpoint(folder / UNFINISHED, state)
    if training.objective == "flow":
        data = FlowDataModule(action, recipe.flow, training, seed, cache=cache, progress=progress)
        try:
            data.prepare_data()  # Before the baselines, since it may keep nothing.
        except LearnifoldError:
            if state.trainer is None:  # Nothing is lost, and the folder is free for better settings.
                (folder / UNFINISHED).unlink()
            raise
    flow_seconds = working_seconds() - began

    for further in train_report.with_baselines(state, recipe, progress):
        save_checkpoint(folder / UNFINISHED, state := further)
    baselines, shift = state.baselines, np.array(state.shift)
    network.set_plane(shift)

    module = (
        PowerModule(network, training, hmc, seed)
        if data is None
        else SupervisedModule(network, training, untrained=recipe.ckpt is None)
    )
    powers = {name: statistical_power(baseline.phase) for name, baseline in baselines.items()}
    check = PowerCheck(
        training.checks, training.check_trajectories, hmc=hmc, seed=seed, shift=shift, baselines=powers
    )
    record = RunRecord(state, callbacks)
    callbacks = [record, check, *callbacks, *[ProgressBar()] * progress]
    fit(
        module, data, recipe.trainer, callbacks=callbacks, logger=logger, on_metrics=on_metrics, folder=folder
    )
    training_seconds = record.cpu_seconds
    slope = network.slope_at_infinity()
    warnings = decay_warnings(network, slope, training)
    save_checkpoint(folder / FINAL, replace(state, warnings=warnings, baselines={}, trainer=None))

    began = working_seconds()
    run, trial = train_report.fresh_run(network, hmc, seed, progress)
    entries = train_report.run_entries(run, baselines)
    entries |= {
        "trajectories": run.phase.size * hmc.thin,
        "sampling_cpu_seconds": working_seconds() - began,
        "gain": measure_gain(action, network.contour(), run, shift, seed, fields=2000),
        "training_cpu_seconds": training_seconds,
        "epoch": check.chosen_epoch,
        "checks": check.checks,
        "slope_at_infinity": slope,
        "checkpoint": folder / FINAL,
        "warnings": [*warnings, *record.warnings, *entries["warnings"], *time_step_warnings(action.system)],
    }
    if isinstance(module, SupervisedModule) and data is not None:
        entries |= train_report.flow_entries(module, data, flow_seconds)
    entries |= train_report.cost_entries(network, trial, seed)
    entries["repaid_after_cpu_seconds"] = (payoff := Payoff.of(entries)) and payoff.repaid_after
    summary = write_summary(folder, {**train_report.description(network, recipe), **entries})
    flowed = None if data is None else data.flowed
    figures = train_report.figures(action, run, baselines, flowed) if plots else {}
    result = Result(summary, folder, save_figures(folder, figures))
    (folder / UNFINISHED).unlink()
    return result
