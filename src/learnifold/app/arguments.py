"""The arguments of a job. Stated keys come first, then a resumed run, then a checkpoint, then defaults."""

import sys
from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path
from typing import Any

from hydra.errors import InstantiationException
from hydra.utils import instantiate

from learnifold.app.commands import (
    ANALYZE,
    EXACT,
    HOUSEKEEPING_KEYS,
    LONG_RUN_KEYS,
    SAMPLE,
    TRAIN,
    UI,
    command_named,
)
from learnifold.app.composition import hydra_initialized
from learnifold.app.overrides import prepare_overrides
from learnifold.app.request import Request, user_path
from learnifold.app.tracking.checkpoints import download_checkpoint
from learnifold.errors import InputError
from learnifold.settings.config import Config
from learnifold.settings.keys import overlay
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


def load_preset(command: str, *overrides: str, config_dir: str | Path | None = None) -> dict[str, Any]:
    """The arguments with which `learnifold COMMAND OVERRIDES...` calls its job.

    So `train(**load_preset("train", "experiment=best", "lattice=triangle"), out="net")` trains the same
    network as that command. `out`, `progress` and the other keys that say only how a run is kept and shown
    are left out unless they are stated.

    Args:
        command: `train`, `sample`, `analyze` or `exact`, whose job is `diagonalize`.
        overrides: Presets and keys, as on the command line.
        config_dir: A folder of your own presets.
    """
    job, folder = command_named(command), None if config_dir is None else user_path(str(config_dir))
    if job is UI:
        raise InputError("ui has no job to call. Choose train, sample, exact or analyze.")
    with hydra_initialized(folder):
        request = Request.compose(job, prepare_overrides(job, overrides, sweep=False), folder)
    unstated = {*HOUSEKEEPING_KEYS, *LONG_RUN_KEYS} - request.stated.keys()
    arguments = prepare_call(request, user_path(request.config.out or ".")).arguments
    return {key: value for key, value in arguments.items() if key not in unstated}


def prepare_call(request: Request, folder: Path) -> Call:
    command, config = request.command, request.config
    if command is ANALYZE:
        call = Call({"ensembles": request.ensembles()}, config)
    elif command is EXACT:
        system = request.system()
        call = Call({"system": system, "plots": config.analysis.plots}, config, system)
    else:
        call = _prepare_long_run(request, folder)
    call.arguments.update({key: getattr(call.config, key) for key in command.arguments})
    call.arguments.update(out=folder, overwrite=config.overwrite)
    return call


def _prepare_long_run(request: Request, folder: Path) -> Call:
    stored = job_module(request).stored_arguments(folder) if request.config.resume else {}
    inherited = {key: stored[key] for key in request.command.arguments if stored.get(key) is not None}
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
    config = overlay(replace(request.config, **inherited), request.stated)
    config.flow.resolved(system.nt)
    arguments = {"system": system, "ckpt": ckpt}
    if request.command is TRAIN:
        _require_room_to_train(system, config)
        arguments |= {"cache": user_path(config.cache), "plots": config.analysis.plots}
        arguments["callbacks"] = _callbacks(request)
    elif ckpt is None and (
        config.charge_share or config.contour not in (None, "auto") or not system.is_on_site
    ):
        system.require_positive_interaction()
    return Call(arguments, config, system, training_run, resumes=bool(stored))


def _callbacks(request: Request) -> dict[str, Any]:
    """Only a config names code to run. Its classes may lie in the current folder or the config folder."""
    callbacks, before = {}, sys.path[:]
    sys.path += [str(folder) for folder in (Path.cwd(), request.config_folder) if folder]
    try:
        for name, entry in (request.config.callbacks or {}).items():
            if entry is not None:
                callbacks[name] = instantiate(entry, _convert_="all")
    except InstantiationException as error:
        cause = str(error.__cause__ or error).partition("\n")[0]
        raise InputError(f"Cannot make callbacks.{name}: {cause}") from None
    finally:
        sys.path[:] = before
    return callbacks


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
