"""What a job hands back."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from learnifold.arrays import RealArray
from learnifold.runs.summary_text import result_text


@dataclass(frozen=True)
class Result:
    """The outcome of a job.

    Attributes:
        summary: What summary.json holds.
        folder: The run's folder, or None if nothing was kept.
        plots: The pictures in it.
        matrices: Whole correlators by name, each with a `value` and an `error` [nx, nx, nt].
    """

    summary: dict[str, Any] = field(repr=False)
    folder: Path | None = None
    plots: tuple[Path, ...] = ()
    matrices: dict[str, dict[str, RealArray]] = field(default_factory=dict, repr=False)

    def __str__(self) -> str:
        """The table that the command prints."""
        return result_text(self.summary, self.folder)
