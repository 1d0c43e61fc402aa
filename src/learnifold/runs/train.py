"""The `train` job."""

import signal
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

from learnifold.analysis import statistical_power
from learnifold.errors import InputError, LearnifoldError
from learnifold.runs import train_report
from learnifold.runs.output import job_folder
from learnifold.runs.result import Result
from learnifold.runs.stopping import Interrupted
from learnifold.runs.train_request import (
    FINAL,
    UNFINISHED,
    Recipe,
    require_feasible_flow,
    require_same_run,
    starting_network,
    stored_arguments,
    stored_checkpoint,
)
from learnifold.settings.flow import FlowSettings
from learnifold.settings.hmc import HmcSettings
from learnifold.settings.model import ModelSettings
from learnifold.settings.training import TrainingSettings
from learnifold.storage.checkpoint import Checkpoint, save_checkpoint
from learnifold.storage.figures import save_figures
from learnifold.storage.run_folder import checkpoint_path
from learnifold.storage.summary import plain, read_summary, write_summary
from learnifold.system import System
from learnifold.training.fit import MetricsHook, TrainerState, fit
from learnifold.training.objectives import build_task
from learnifold.training.power_check import PowerCheck
from learnifold.training.progress import ProgressBar

__all__ = ["stored_arguments", "train"]

_UNFINISHED_WARNING = "This network's training had not finished, so its Gaussian decay was not checked."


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
    """Trains a network, and measures its Σ beside that of the planes.

    What is None takes a resumed run's value, or that of `ckpt`, or its default.

    Args:
        out: The folder for model.ckpt and the results.
        ckpt: A trained network to start from, or its run's folder.
        hmc: The fresh final run and the baselines.
        resume: Go on with the run in `out`, if there is one. The weights come out as without the break.
        cache: A folder in which to keep flow data for other runs.
        tracking_id: Stored in the checkpoint, so that sampling runs can link to this one.
        on_metrics: Called after each epoch with its metrics and the number of optimiser steps so far.

    Raises:
        Interrupted: On Ctrl-C or SIGTERM. All whole baselines and epochs are saved.
    """
    start = None if ckpt is None else checkpoint_path(ckpt)
    given: dict[str, Any] = {"flow": flow, "training": training, "hmc": hmc, "seed": seed}
    given = {key: value for key, value in given.items() if value is not None}
    stored = stored_checkpoint(out) if resume else None
    if stored is None:
        if resume and (Path(out).expanduser() / "summary.json").exists():
            raise InputError(f"{out} holds a result, but no training run to resume. Choose another out.")
        recipe = Recipe(**given, ckpt=None if start is None else str(start))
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
            flow_folder = None if cache is None else Path(cache).expanduser()
            return _run(folder, state, recipe, flow_folder, plots, on_metrics, progress)
        except KeyboardInterrupt as stop:
            number = signal.Signals(getattr(stop, "signal", signal.SIGINT))
            message = f"Stopped by {number.name}. To go on, train with out={folder} and resume=true."
            raise Interrupted(message, number) from None


def _run(
    folder: Path,
    state: Checkpoint,
    recipe: Recipe,
    cache: Path | None,
    plots: bool,
    on_metrics: MetricsHook | None,
    progress: bool,
) -> Result:
    """All stages. The baselines and the fit keep their state; the others give the same again on resuming."""
    network, action, hmc, seed = state.network, state.network.action, recipe.hmc, recipe.seed
    save_checkpoint(folder / UNFINISHED, state)
    untrained = recipe.ckpt is None and state.trainer is None
    began = time.process_time()
    try:
        task = build_task(
            network,
            recipe.training,
            recipe.flow,
            hmc,
            seed,
            untrained=untrained,
            cache=cache,
            progress=progress,
        )
    except LearnifoldError:
        if state.trainer is None:  # Nothing is lost, and the folder is free for a run with better settings.
            (folder / UNFINISHED).unlink()
        raise
    data_seconds = time.process_time() - began

    for further in train_report.with_baselines(state, recipe, progress):
        save_checkpoint(folder / UNFINISHED, state := further)
    baselines = state.baselines

    began = time.process_time() - (state.trainer or {}).get("cpu_seconds", 0.0)

    def save(trainer: TrainerState) -> None:
        trainer = {**trainer, "cpu_seconds": time.process_time() - began}
        save_checkpoint(folder / UNFINISHED, replace(state, trainer=trainer))

    powers = {name: statistical_power(baseline.phase) for name, baseline in baselines.items()}
    check = PowerCheck(network, recipe.training, hmc, seed, powers)
    callbacks = [check, ProgressBar()] if progress else [check]
    fit(
        task.module, task.data, callbacks=callbacks, on_metrics=on_metrics, on_state=save, state=state.trainer
    )
    training_seconds = time.process_time() - began
    slope = network.slope_at_infinity()
    warnings = train_report.decay_warnings(slope)
    save_checkpoint(folder / FINAL, replace(state, warnings=warnings, baselines={}, trainer=None))

    began = time.process_time()
    run = train_report.fresh_run(network, hmc, seed, progress)
    entries = train_report.run_entries(run, baselines)
    entries |= {
        "trajectories": run.phase.size * hmc.thin,
        "sampling_cpu_seconds": time.process_time() - began,
        "training_cpu_seconds": training_seconds,
        **train_report.task_entries(task, data_seconds),
        "epoch": check.chosen_epoch,
        "checks": check.checks,
        "slope_at_infinity": slope,
        "checkpoint": folder / FINAL,
        "warnings": [*warnings, *entries["warnings"]],
    }
    summary = write_summary(folder, {**train_report.description(network, recipe), **entries})
    figures = train_report.figures(action, run, baselines, task.flowed) if plots else {}
    result = Result(summary, folder, save_figures(folder, figures))
    (folder / UNFINISHED).unlink()
    return result
