"""The arguments of a job. Stated keys come first, then a resumed run, then a checkpoint, then defaults."""

from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path
from typing import Any

from learnifold.app.commands import ANALYZE, EXACT, SAMPLE, TRAIN
from learnifold.app.config import Config
from learnifold.app.request import Request, user_path
from learnifold.app.schema import overlay
from learnifold.app.tracking.checkpoints import download_checkpoint
from learnifold.system import System


@dataclass(frozen=True)
class Call:
    """A job, ready to be called.

    Attributes:
        config: The settings in force, with those of a checkpoint or a resumed run.
        system: None for `analyze`, whose files hold it.
        training_run: The MLflow run that made the checkpoint.
        resumes: Whether it goes on with a stored run.
    """

    arguments: dict[str, Any]
    config: Config
    system: System | None = None
    training_run: str | None = None
    resumes: bool = False


def job_module(request: Request) -> Any:
    """The module of `learnifold.runs` that holds the command's job, under the command's name."""
    return import_module(f"learnifold.runs.{request.command.name}")


def prepare_call(request: Request, folder: Path) -> Call:
    command, config = request.command, request.config
    if command is ANALYZE:
        call = Call({"ensembles": request.ensembles()}, config)
    elif command is EXACT:
        system = request.system()
        call = Call({"system": system, "plots": config.analysis.plots}, config, system)
    else:
        call = _prepare_long_run(request, folder)
    passed_on = {key: getattr(call.config, key) for key in command.arguments}
    return replace(
        call, arguments={**call.arguments, **passed_on, "out": folder, "overwrite": config.overwrite}
    )


def _prepare_long_run(request: Request, folder: Path) -> Call:
    stored = job_module(request).stored_arguments(folder) if request.config.resume else {}
    inherited = {
        key: stored[key] for key in (*request.command.arguments, "model") if stored.get(key) is not None
    }
    training_run = None

    if (ckpt := _checkpoint_path(request) or stored.get("ckpt")) is None:
        system = request.system(stored.get("system"))
    else:
        from learnifold.storage.checkpoint import load_checkpoint

        checkpoint = load_checkpoint(ckpt)
        trained_on, training_run = checkpoint.network.action.system, checkpoint.tracking_id
        inherited.setdefault("model", checkpoint.network.settings)
        if request.command is SAMPLE:
            inherited.setdefault("hmc", job_module(request).checkpoint_hmc(checkpoint))
        system = request.system(stored.get("system", trained_on))
        if not stored and system.differences(trained_on):
            load_checkpoint(ckpt, system)  # Refuses, as the job would once MLflow had started.

    family = request.stated.get("model", {}).get("name")
    if "model" in inherited and family not in (None, inherited["model"].name):
        del inherited["model"]  # Its sizes mean nothing to another family, which the job refuses by name.
    config = overlay(Config(**inherited), request.stated)
    config.flow.resolved(system.nt)
    arguments = {"system": system, "ckpt": ckpt}
    if request.command is TRAIN:
        _require_room_to_train(system, config)
        arguments |= {"model": config.model, "cache": user_path(config.cache), "plots": config.analysis.plots}
    return Call(arguments, config, system, training_run, resumes=bool(stored))


def _require_room_to_train(system: System, config: Config) -> None:
    """The job checks this too, but only after Lightning and MLflow have loaded."""
    from learnifold.action import Hubbard
    from learnifold.contours.families import require_memory

    action = Hubbard.from_system(system, config.zero_mode or "sampled", config.charge_share or 1.0)
    require_memory(action, config.model, training=True)


def _checkpoint_path(request: Request) -> Path | None:
    config = request.config
    if config.ckpt is None:
        return None
    if (source := request.checkpoint_run()) is None:
        return request.checkpoint_file()
    return download_checkpoint(config.tracking, *source, user_path(config.cache))
