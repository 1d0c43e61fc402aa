"""What the user asks of one run, and the checks of it that need no heavy import."""

import re
import secrets
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from learnifold.app.composition import compose_keys
from learnifold.app.overrides import as_typed, is_launcher_key, key_of, quoted
from learnifold.errors import InputError
from learnifold.runs.call import build_system, ensemble_paths, require_feasible
from learnifold.settings.checks import user_path
from learnifold.settings.commands import ANALYZE, Command
from learnifold.settings.config import Config
from learnifold.settings.keys import overlay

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
        if self.command is ANALYZE:
            ensemble_paths(config)
        elif config.ckpt is not None:
            self.checkpoint(download=False)
        elif not config.resume:
            require_feasible(self.command, config, build_system(config, self.stated))
        if config.out is not None and (folder := user_path(config.out)).exists():
            from learnifold.storage.run_folder import claim_folder

            own_files = [path for path in folder.glob("*") if path.suffix in (".json", ".h5", ".ckpt")]
            if config.resume and not own_files and any(folder.glob("*/run.json")):
                raise InputError(f"{folder} holds a sweep. Repeat its command, with -m and resume=true.")
            with claim_folder(folder, resume=config.resume or config.overwrite):
                pass

    def checkpoint(self, *, download: bool = True) -> Path | None:
        """The file that `ckpt` names: as a path, as runs:/ID/ARTIFACT, or by the id of an MLflow run."""
        if (ckpt := self.config.ckpt) is None:
            return None
        from learnifold.app.tracking.checkpoints import download_checkpoint
        from learnifold.storage.run_folder import checkpoint_path

        is_id = re.fullmatch("[0-9a-f]{32}", ckpt) and not Path(ckpt).exists()
        if run := re.fullmatch(r"runs:/*([^/]*)/*(.*)", f"runs:/{ckpt}" if is_id else ckpt):
            source = self.config.tracking, run[1], run[2] or "model.ckpt", user_path(self.config.cache)
            return download_checkpoint(*source) if download else None
        if not (path := checkpoint_path(user_path(ckpt))).is_file():
            raise InputError(f"The checkpoint {path} does not exist.")
        return path


def new_folder(name: str) -> Path:
    return Path("outputs", f"{name}-{time.strftime('%Y%m%d-%H%M%S')}-{secrets.token_hex(3)}").absolute()
