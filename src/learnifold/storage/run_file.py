"""run.json, which ties a run's folder to the command that started it and to its MLflow run."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path

from learnifold.storage.atomic import atomic_path
from learnifold.storage.formats import Format

RUN_FILE = Format("learnifold-run", 1)


@dataclass(frozen=True)
class RunFile:
    command: str
    tracking_id: str | None = None

    @classmethod
    def read(cls, folder: Path) -> "RunFile | None":
        """None if it is missing or unreadable. No result depends on it."""
        try:
            entries = json.loads((folder / "run.json").read_text(encoding="utf-8"))
            RUN_FILE.check(entries, folder)
            return cls(entries["command"], entries["tracking_id"])
        except (OSError, ValueError, AttributeError, KeyError):
            return None

    def write(self, folder: Path) -> None:
        with atomic_path(folder / "run.json") as temporary:
            temporary.write_text(
                json.dumps(RUN_FILE.stamp() | asdict(self), indent=2) + "\n", encoding="utf-8"
            )
