"""What a job hands back."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Result:
    """The outcome of a job.

    Attributes:
        summary: What summary.json holds.
        folder: The run's folder, or None if nothing was written.
        plots: The pictures in it.
    """

    summary: dict[str, Any]
    folder: Path | None = None
    plots: tuple[Path, ...] = ()
