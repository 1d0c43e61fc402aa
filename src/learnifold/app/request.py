"""What the user asks of one run, and the checks of it that need no heavy import."""

import re
import secrets
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from learnifold.app.commands import SYSTEM_KEYS, Command
from learnifold.app.composition import compose_keys
from learnifold.app.overrides import as_typed, is_launcher_key, key_of, quoted
from learnifold.errors import InputError
from learnifold.lattice import Lattice
from learnifold.settings.config import Config
from learnifold.settings.keys import overlay
from learnifold.system import System

RUN_ALONE = "hydra.mode=RUN"


@dataclass(frozen=True)
class Request:
    """One run.

    Attributes:
        overrides: The words that give this config, in Hydra's grammar.
        stated: The keys that those words and their presets set, as nested dictionaries.
        config: The defaults, with the stated keys replaced.
        config_folder: The user's own presets.
    """

    command: Command
    overrides: tuple[str, ...]
    stated: Mapping[str, Any]
    config: Config
    config_folder: Path | None = None

    @classmethod
    def compose(
        cls, command: Command, overrides: Sequence[str], config_folder: Path | None = None
    ) -> "Request":
        # A preset may serve several commands, so each takes its own keys from it.
        unused = vars(Config()).keys() - command.keys
        stated, keys = (
            {key: tree[key] for key in tree if key not in unused} for tree in compose_keys(overrides)
        )
        return cls(command, tuple(overrides), stated, overlay(Config(), keys), config_folder)

    def with_keys(self, **values: Any) -> "Request":
        """This request, as if these top-level keys had been given last."""
        kept = (word for word in self.overrides if key_of(word) not in values)
        words = (
            f"{key}={quoted(value) if isinstance(value, str) else value}" for key, value in values.items()
        )
        stated, config = {**self.stated, **values}, replace(self.config, **values)
        return replace(self, overrides=(*kept, *words), stated=stated, config=config)

    def words(self) -> list[str]:
        """What to give `learnifold` for this run alone, with no launcher."""
        words = [as_typed(word) for word in self.overrides if not is_launcher_key(key_of(word))]
        # A search's file may state keys of the run too.
        words += [text for word in self.overrides if key_of(word) == "search" for text in (word, RUN_ALONE)]
        folder = [] if self.config_folder is None else [f"--config-dir={self.config_folder}"]
        return [self.command.name, *words, *folder]

    def check(self) -> None:
        """Refuses missing files, a system that cannot be, and a folder that is taken."""
        config = self.config
        if "ensembles" in self.command.keys:
            self.ensembles()
        elif config.ckpt is None and not config.resume:
            config.flow.resolved(self.system().nt)
        if config.ckpt is not None and config.contour not in (None, "auto"):
            raise InputError(f"ckpt is the contour, so contour={config.contour} cannot be used with it.")
        if config.ckpt is not None and self.checkpoint_run() is None:
            self.checkpoint_file()
        if config.out is not None and (folder := user_path(config.out)).exists():
            from learnifold.storage.run_folder import claim_folder

            own_files = [path for path in folder.glob("*") if path.suffix in (".json", ".h5", ".ckpt")]
            if config.resume and not own_files and any(folder.glob("*/run.json")):
                raise InputError(f"{folder} holds a sweep. Repeat its command, with -m and resume=true.")
            with claim_folder(folder, resume=config.resume or config.overwrite):
                pass

    def system(self, base: System | None = None) -> System:
        """The system. A `base`, from a checkpoint or a resumed run, stands in for the defaults."""
        keys = {key: getattr(self.config, key) for key in SYSTEM_KEYS}
        if base is not None:
            replaced = {
                *self.stated,
                *(["screening"] if self.stated.get("V", base.potential) != base.potential else []),
            }
            keys |= {key: value for key, value in base.arguments().items() if key not in replaced}
        if not isinstance(keys["lattice"], Lattice):
            keys["lattice"] = Lattice.from_settings(self.config.lattice)
        return System.from_keys(**keys, encoding=self.config.lattice.encoding)

    def checkpoint_run(self) -> tuple[str, str] | None:
        """The MLflow run and the artifact that `ckpt` names, if it is runs:/ID/... or a bare id."""
        ckpt = self.config.ckpt or ""
        if match := re.fullmatch(r"runs:/*([^/]*)/*(.*)", ckpt):
            return match[1], match[2] or "model.ckpt"
        is_id = re.fullmatch("[0-9a-f]{32}", ckpt) and not Path(ckpt).exists()
        return (ckpt, "model.ckpt") if is_id else None

    def checkpoint_file(self) -> Path:
        from learnifold.storage.run_folder import checkpoint_path

        path = checkpoint_path(user_path(self.config.ckpt or ""))
        if not path.is_file():
            raise InputError(f"The checkpoint {path} does not exist.")
        return path

    def ensembles(self) -> list[Path]:
        """The paths to analyse. The folder of a sweep stands for the ensembles of its jobs."""
        if not self.config.ensembles:
            raise InputError("Name the ensembles to analyse, as in: learnifold analyze RUN/ensemble.h5")
        paths = []
        for path in map(user_path, self.config.ensembles):
            if not path.exists():
                raise InputError(f"The ensemble {path} does not exist.")
            jobs = sorted(file.parent for file in path.glob("*/ensemble.h5"))
            paths += [path] if not jobs or (path / "ensemble.h5").exists() else jobs
        return paths


def user_path(text: str) -> Path:
    try:
        return Path(text).expanduser().absolute()
    except RuntimeError:  # A name such as ~old, where there is no such user.
        return Path(text).absolute()


def new_folder(name: str) -> Path:
    return Path("outputs", f"{name}-{time.strftime('%Y%m%d-%H%M%S')}-{secrets.token_hex(3)}").absolute()
