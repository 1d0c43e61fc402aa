"""Composing a config with Hydra, from conf/, the user's own folder and the overrides."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from copy import copy
from dataclasses import asdict
from functools import cache
from pathlib import Path
from typing import Any

import hydra
import yaml
from hydra.core.config_loader import ConfigLoader
from hydra.core.config_search_path import ConfigSearchPath
from hydra.core.config_store import ConfigStore
from hydra.core.global_hydra import GlobalHydra
from hydra.core.plugins import Plugins
from hydra.errors import HydraException, MissingConfigException
from hydra.plugins.search_path_plugin import SearchPathPlugin
from omegaconf import MISSING, DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from learnifold.errors import InputError
from learnifold.settings.config import Config
from learnifold.settings.keys import GROUPS, PRESET_GROUPS, suggestion
from learnifold.settings.lattice import LATTICE_NAMES
from learnifold.settings.model import FAMILY_NAMES

_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel holds conf/ inside the package; a checkout has it at the top.
CONF = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parents[1] / "conf"
_NAMING_WORDS = {f"lattice={name}" for name in LATTICE_NAMES} | {f"model={name}" for name in FAMILY_NAMES}
_NO_LOGS = ({"override hydra/hydra_logging": "none"}, {"override hydra/job_logging": "none"})

# conf/learnifold.yaml with every key missing. What is composed on it is what the user stated, so that a
# checkpoint or a resumed run can supply the rest.
_BLANK = {
    "defaults": ["_self_", *({group: None} for group in PRESET_GROUPS), *_NO_LOGS],
    "hydra": {"output_subdir": None, "sweep": {"subdir": "."}},  # Each run makes its own folder.
    **{
        key: dict.fromkeys(keys, MISSING) if key in GROUPS else MISSING
        for key, keys in asdict(Config()).items()
    },
}


class _UserFolder(SearchPathPlugin):
    """Puts the user's files before those of conf/."""

    path: Path | None = None

    def manipulate_search_path(self, search_path: ConfigSearchPath) -> None:
        if self.path is not None:
            search_path.prepend("user", f"file://{self.path}", anchor="main")


@contextmanager
def hydra_initialized(user_folder: Path | None) -> Iterator[None]:
    """The other functions work inside this block, which may stand inside a user's own Hydra program."""
    if user_folder is not None and not user_folder.is_dir():
        raise InputError(f"--config-dir {user_folder} is not a folder.")
    ConfigStore.instance().store("learnifold_blank", _BLANK)
    Plugins.instance().register(_UserFolder)
    outer, _UserFolder.path = GlobalHydra.instance(), user_folder
    GlobalHydra.set_instance(copy(outer))
    GlobalHydra.instance().clear()
    if user_folder is not None:
        _defaults.cache_clear()
    try:
        hydra.initialize_config_dir(str(CONF), job_name="learnifold", version_base="1.3")
        yield
    finally:
        _UserFolder.path = None
        GlobalHydra.set_instance(outer)


def config_loader() -> ConfigLoader:
    return GlobalHydra.instance().config_loader()


def presets(group: str) -> list[str]:
    return [name for name in config_loader().get_group_options(group) if name != "default"]


def preset_named(group: str, choice: str) -> str:
    """The preset of that name, in whichever case it was written."""
    choices = presets(group)
    if matches := [name for name in (*choices, "default") if name.lower() == choice.lower()]:
        return choice if choice in matches else matches[0]
    if not choices:
        raise InputError(f"{group} is a group of keys: set them one by one, as {group}.KEY=VALUE.")
    if group == "lattice" and ("." in choice or "/" in choice):
        raise InputError(f"To read a lattice from a file, write lattice=file lattice.path={choice}")
    raise InputError(
        f"There is no {group} {choice!r}.{suggestion(choice, choices)} Choose from {', '.join(choices)}."
    )


def compose(overrides: Sequence[str]) -> DictConfig:
    """The stated keys, and Hydra's own."""
    # An experiment comes later than the groups, yet must yield to the command line.
    names = [word.replace("=", ".name=") for word in overrides if word in _NAMING_WORDS]
    with config_errors():
        return hydra.compose("learnifold_blank", [*names, *overrides], return_hydra_config=True)


def compose_keys(overrides: Sequence[str]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The keys that the overrides and their presets state, and all keys, as nested dictionaries."""
    composed = compose(overrides)
    with config_errors():
        raw: Any = OmegaConf.to_container(composed)
        del raw["hydra"]
        if unplaced := raw.keys() & {"experiment", "search", "launcher"}:
            raise InputError(f"A file in {unplaced.pop()}/ must start with the line: # @package _global_")
        merged = OmegaConf.merge(asdict(Config()), _defaults(_UserFolder.path), raw)
        resolved: Any = OmegaConf.to_container(merged, resolve=True)
    return _stated(raw, resolved), resolved


@cache
def _defaults(user_folder: Path | None) -> Any:
    return OmegaConf.to_container(hydra.compose("learnifold"))


def _stated(raw: Mapping[str, Any], resolved: Mapping[str, Any]) -> dict[str, Any]:
    stated = {
        key: _stated(value, resolved[key]) if key in GROUPS and isinstance(value, Mapping) else resolved[key]
        for key, value in raw.items()
        if value != MISSING
    }
    return {key: value for key, value in stated.items() if value != {}}


@contextmanager
def config_errors() -> Iterator[None]:
    """Turns what Hydra, OmegaConf and YAML raise into one plain message."""
    try:
        yield
    except InputError:
        raise
    except MissingConfigException as error:
        extra = r"hydra/(launcher|sweeper)/(joblib|submitit|optuna)(_local|_slurm)?"
        if plugin := re.fullmatch(extra, str(error.missing_cfg_file)):
            raise InputError(f"This {plugin[1]} needs: pip install hydra-{plugin[2]}-{plugin[1]}") from None
        choices = f" Choose from {', '.join(error.options)}." if error.options else ""
        raise InputError(f"There is no config {error.missing_cfg_file}.{choices}") from None
    except yaml.YAMLError as error:
        raise InputError(f"A config file is not valid YAML: {' '.join(str(error).split())}") from None
    except (HydraException, OmegaConfBaseException, ValueError, OSError) as error:
        lines = (str(cause).partition("\n")[0] for cause in (error, error.__cause__) if cause is not None)
        raise InputError(f"Cannot compose the config: {': '.join(filter(None, lines))}") from None
