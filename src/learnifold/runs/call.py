"""From config keys to the arguments of a job.

Stated keys come first, then a resumed run, then a checkpoint, then the defaults. Nothing heavy is imported
before it is needed, so that bad input is refused at once.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path
from typing import Any

from learnifold.errors import InputError
from learnifold.lattice import Lattice
from learnifold.runs.limits import require_room_to_sample, require_room_to_train
from learnifold.settings.checks import require_choice, user_path
from learnifold.settings.commands import ANALYZE, EXACT, SAMPLE, SYSTEM_KEYS, TRAIN, Command
from learnifold.settings.config import Config
from learnifold.settings.goal import GoalSettings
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


def job_module(command: Command) -> Any:
    """The module that holds the command's job, under the command's name."""
    return import_module(f"learnifold.runs.{command.name}")


def prepare_call(
    command: Command, config: Config, stated: Mapping[str, Any], folder: Path, ckpt: Path | None
) -> Call:
    """`config` holds the defaults and the `stated` keys, which are nested dictionaries."""
    if command is ANALYZE:
        call = Call({"ensembles": ensemble_paths(config)}, config)
    elif command is EXACT:
        system = build_system(config, stated)
        call = Call({"system": system, "plots": config.analysis.plots}, config, system)
    else:
        call = _prepare_long_run(command, config, stated, folder, ckpt)
    call.arguments.update({key: getattr(call.config, key) for key in command.arguments})
    if command is ANALYZE and "measure" not in stated:
        call.arguments["measure"] = None  # As the runs measured.
    call.arguments.update(out=folder, overwrite=config.overwrite)
    return call


def build_system(config: Config, stated: Mapping[str, Any], base: System | None = None) -> System:
    """A `base`, from a checkpoint or a resumed run, stands in for the defaults."""
    keys = {key: getattr(config, key) for key in SYSTEM_KEYS}
    if base is not None:
        replaced = {*stated} if stated.get("V", base.potential) == base.potential else {*stated, "screening"}
        keys |= {key: value for key, value in base.arguments().items() if key not in replaced}
    if not isinstance(keys["lattice"], Lattice):
        keys["lattice"] = Lattice.from_settings(config.lattice)
    return System.from_keys(**keys, encoding=config.lattice.encoding)


def ensemble_paths(config: Config) -> list[Path]:
    if not config.ensembles:
        raise InputError("Name the ensembles to analyse, as in: learnifold analyze RUN/ensemble.h5")
    paths = [user_path(text) for text in config.ensembles]
    if absent := [path for path in paths if not path.exists()]:
        raise InputError(f"The ensemble {absent[0]} does not exist.")
    return paths


def require_feasible(command: Command, config: Config, system: System) -> None:
    """What a job would refuse only after heavy imports."""
    config.flow.resolved(system.nt)
    if command is SAMPLE:
        require_room_to_sample(system, config.hmc, config.measure, config.charge_share)
    elif command is TRAIN:
        require_room_to_train(system, config.hmc)
    is_continuous = command is TRAIN or config.charge_share or config.contour not in (None, "auto")
    if command is SAMPLE and config.charge_share == 0 and not system.is_on_site:
        from learnifold.dqmc.model import require_supported

        require_supported(system)
    if (is_continuous or not system.is_on_site) and command is not EXACT:
        system.require_positive_interaction()


def require_known_goal(call: Call) -> None:
    """The job would refuse it only once its run was on record."""
    if call.system is not None and call.config.goal != GoalSettings() and not call.resumes:
        from learnifold.measure.plan import Plan

        plan = Plan(call.system, call.config.measure, call.arguments.get("observables", ()))
        require_choice("goal.observable", call.config.goal.observable, plan.scalars)


def _prepare_long_run(
    command: Command, config: Config, stated: Mapping[str, Any], folder: Path, ckpt: Path | None
) -> Call:
    stored = job_module(command).stored_arguments(folder) if config.resume else {}
    inherited = {key: stored[key] for key in command.arguments if stored.get(key) is not None}
    training_run = None

    if (ckpt := ckpt or stored.get("ckpt")) is None:
        system = build_system(config, stated, stored.get("system"))
    else:
        from learnifold.storage.checkpoint import load_checkpoint, require_fitting

        checkpoint = load_checkpoint(ckpt)
        trained_on, training_run = checkpoint.network.action.system, checkpoint.tracking_id
        inherited.setdefault("model", checkpoint.network.settings)
        if command is SAMPLE:
            inherited.setdefault("hmc", job_module(command).checkpoint_hmc(checkpoint))
        else:
            inherited = job_module(command).inherited_settings(checkpoint) | inherited
        system = build_system(config, stated, stored.get("system", trained_on))
        if not stored:
            require_fitting(checkpoint.network, system, ckpt)  # As the job would, once MLflow had started.

    family = stated.get("model", {}).get("name")
    if "model" in inherited and family not in (None, inherited["model"].name):
        del inherited["model"]  # Its sizes mean nothing to another family, which the job refuses by name.
    config = overlay(replace(config, **inherited), stated)
    require_feasible(command, config, system)
    arguments: dict[str, Any] = {"system": system, "ckpt": ckpt}
    if command is TRAIN:
        from learnifold.runs.train_request import require_room

        require_room(system, config.model, config.zero_mode, config.charge_share)
        arguments |= {"cache": user_path(config.cache), "plots": config.analysis.plots}
    return Call(arguments, config, system, training_run, resumes=bool(stored))
