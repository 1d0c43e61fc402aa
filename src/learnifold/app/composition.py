"""Composing a config with Hydra, from conf/, the user's own folder and the overrides.

Every key starts out missing. So a request knows which keys the user stated, on the command line or in a
preset, and a checkpoint or a resumed run can supply the others.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any

import hydra
import yaml
from hydra._internal.hydra import Hydra
from hydra.core.config_loader import ConfigLoader
from hydra.core.config_store import ConfigStore
from hydra.core.global_hydra import GlobalHydra
from hydra.errors import HydraException, MissingConfigException
from omegaconf import MISSING, DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from learnifold.app.commands import Command
from learnifold.app.config import Config
from learnifold.app.overrides import PRESET_GROUPS, key_of, quoted
from learnifold.app.request import Request
from learnifold.app.schema import GROUPS, overlay, suggestion
from learnifold.errors import InputError
from learnifold.settings.lattice import LATTICE_NAMES
from learnifold.settings.model import FAMILY_NAMES

_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel holds conf/ inside the package; a checkout has it at the top.
CONF = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parents[1] / "conf"


@contextmanager
def hydra_initialized(user_folder: Path | None) -> Iterator[None]:
    """The other functions work inside this block. The user's files come before those of conf/."""
    if user_folder is not None and not user_folder.is_dir():
        raise InputError(f"--config-dir {user_folder} is not a folder.")
    keys = {
        name: dict.fromkeys(value, MISSING) if name in GROUPS else MISSING
        for name, value in asdict(Config()).items()
    }
    ConfigStore.instance().store("learnifold_keys", keys)
    with hydra.initialize_config_dir(str(CONF), job_name="learnifold", version_base="1.3"):
        if user_folder is not None:
            search_path = config_loader().get_search_path()
            search_path.prepend("user", f"file://{user_folder}", anchor="main")
            GlobalHydra.instance().clear()
            Hydra.create_main_hydra2("learnifold", search_path)
        yield


def config_loader() -> ConfigLoader:
    return GlobalHydra.instance().config_loader()


def presets(group: str) -> list[str]:
    return config_loader().get_group_options(group)


def compose(overrides: Sequence[str]) -> DictConfig:
    """The composed config, with Hydra's own keys."""
    choices, words = [], []
    for word in overrides:
        if (group := key_of(word)) not in (*GROUPS, *PRESET_GROUPS):
            words.append(word)
            continue
        choice = _preset(group, word.partition("=")[2].strip("'\""))
        choices.append(f"{group}={quoted(choice)}")
        # An experiment comes later than the groups, yet must yield to the command line.
        if choice in {"lattice": LATTICE_NAMES, "model": FAMILY_NAMES}.get(group, ()):
            choices.append(f"{group}.name={choice}")
    with config_errors():
        return hydra.compose("learnifold", [*choices, *words], return_hydra_config=True)


def make_request(command: Command, overrides: Sequence[str], config_folder: Path | None = None) -> Request:
    composed = compose(overrides)
    with config_errors():
        raw: Any = OmegaConf.to_container(composed)
        del raw["hydra"]
        if "experiment" in raw:
            raise InputError("An experiment's file must start with the line: # @package _global_")
        resolved: Any = OmegaConf.to_container(OmegaConf.merge(asdict(Config()), raw), resolve=True)
    # A preset may serve several commands, so each takes its own keys from it.
    stated = {
        key: value
        for key, value in _stated(raw, resolved).items()
        if key in command.keys or not hasattr(Config(), key)
    }
    return Request(command, tuple(overrides), stated, overlay(Config(), stated), config_folder)


def _stated(raw: Mapping[str, Any], resolved: Mapping[str, Any]) -> dict[str, Any]:
    stated = {
        key: _stated(value, resolved[key]) if isinstance(value, Mapping) else resolved[key]
        for key, value in raw.items()
        if value != MISSING
    }
    return {key: value for key, value in stated.items() if value != {}}


def _preset(group: str, choice: str) -> str:
    """The preset of that name, in whichever case it was written."""
    choices = presets(group)
    for name in (choice, *choices):
        if name in choices and name.lower() == choice.lower():
            return name
    if not choices:
        raise InputError(f"{group} is a group of keys: set them one by one, as {group}.KEY=VALUE.")
    if group == "lattice" and ("." in choice or "/" in choice):
        raise InputError(f"To read a lattice from a file, write lattice=file lattice.path={choice}")
    raise InputError(
        f"There is no {group} {choice!r}.{suggestion(choice, choices)} Choose from {', '.join(choices)}."
    )


@contextmanager
def config_errors() -> Iterator[None]:
    """Turns what Hydra, OmegaConf and YAML raise into one plain message."""
    try:
        yield
    except InputError:
        raise
    except MissingConfigException as error:
        for plugin in ("joblib", "submitit"):
            if str(error.missing_cfg_file).startswith(f"hydra/launcher/{plugin}") and not any(
                name.startswith(plugin) for name in presets("hydra/launcher")
            ):
                raise InputError(f"This launcher needs: pip install hydra-{plugin}-launcher") from None
        choices = f" Choose from {', '.join(error.options)}." if error.options else ""
        raise InputError(f"There is no config {error.missing_cfg_file}.{choices}") from None
    except yaml.YAMLError as error:
        raise InputError(f"A config file is not valid YAML: {' '.join(str(error).split())}") from None
    except (HydraException, OmegaConfBaseException, ValueError, OSError) as error:
        lines = (str(cause).partition("\n")[0] for cause in (error, error.__cause__) if cause is not None)
        raise InputError(f"Cannot compose the config: {': '.join(filter(None, lines))}") from None
