"""The arguments of a job, for the command line and for Python."""

import sys
from pathlib import Path
from typing import Any

from hydra.errors import InstantiationException
from hydra.utils import instantiate

from learnifold.app.composition import hydra_initialized
from learnifold.app.overrides import prepare_overrides
from learnifold.app.request import Request
from learnifold.errors import InputError
from learnifold.runs.call import Call, prepare_call, require_known_goal
from learnifold.settings.checks import user_path
from learnifold.settings.commands import HOUSEKEEPING_KEYS, LONG_RUN_KEYS, TRAIN, UI, command_named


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
    job, folder = command_named(command), None if config_dir is None else user_path(config_dir)
    if job is UI:
        raise InputError("ui has no job to call. Choose train, sample, exact or analyze.")
    with hydra_initialized(folder):
        request = Request.compose(job, prepare_overrides(job, overrides, sweep=False), folder)
    unstated = {*HOUSEKEEPING_KEYS, *LONG_RUN_KEYS} - request.stated.keys()
    arguments = call_of(request, user_path(request.config.out or ".")).arguments
    return {key: value for key, value in arguments.items() if key not in unstated}


def call_of(request: Request, folder: Path) -> Call:
    call = prepare_call(request.command, request.config, request.stated, folder, request.checkpoint())
    if request.command is TRAIN:
        call.arguments["callbacks"] = _instances(request, "callbacks")
    elif observables := _instances(request, "observables"):
        call.arguments["observables"] = list(observables.values())
    require_known_goal(call)
    return call


def _instances(request: Request, group: str) -> dict[str, Any]:
    """Only a config names code to run. Its classes may lie in the current folder or the config folder."""
    made, before = {}, sys.path[:]
    sys.path += [str(folder) for folder in (Path.cwd(), request.config_folder) if folder]
    try:
        for name, entry in (getattr(request.config, group) or {}).items():
            if entry is not None:
                made[name] = instantiate(entry, _convert_="all")
    except InstantiationException as error:
        cause = str(error.__cause__ or error).partition("\n")[0]
        raise InputError(f"Cannot make {group}.{name}: {cause}") from None
    finally:
        sys.path[:] = before
    return made
