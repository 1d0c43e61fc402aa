"""Isle itself where it can be imported, and otherwise its recorded times, scaled to this machine."""

from dataclasses import dataclass
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING

import numpy as np

from benchmarks.rows import Row
from benchmarks.timing import Timing, Work, counting, duration
from learnifold.system import System

if TYPE_CHECKING:
    from benchmarks.isle_driver import IsleModel

YARDSTICK_SECONDS = 1.6e-3
"""What the yardstick took in the process in which Isle's times were recorded."""


def yardstick(items: float = 1.0) -> Work:
    """`slogdet` of a complex 256×256 matrix, which counts as so many `items`."""
    return counting(items, np.linalg.slogdet, np.random.default_rng(0).normal(size=(256, 512)).view(complex))


def recorded(seconds: float) -> Work:
    """Stands in for a task that took Isle `seconds`.

    It runs the yardstick, and counts the tasks that Isle did in the time of one. So its time per item is the
    recorded one, scaled by the yardstick as it runs now.
    """
    return yardstick(YARDSTICK_SECONDS / seconds)


@dataclass(frozen=True)
class Peer:
    """With no `driver`, the recorded times serve, for the `reason` given."""

    driver: ModuleType | None
    reason: str = ""

    @classmethod
    def find(cls) -> "Peer":
        try:
            return cls(import_module("benchmarks.isle_driver"))
        except (ImportError, AttributeError) as error:  # PyPI has an unrelated package named isle
            return cls(None, f"it cannot be imported: {error}")

    def model(self, system: System) -> "IsleModel | None":
        return self.driver.IsleModel(system) if self.driver else None

    @property
    def name(self) -> str:
        return "Isle" if self.driver else "Isle (recorded, scaled)"

    def describe(self) -> str:
        if self.driver:
            return "Isle is timed in this run."
        return f"Isle's recorded times are used, scaled by the yardstick, since {self.reason}."

    def speed_row(self, name: str, ours: Timing, theirs: Timing, target: float, note: str = "") -> Row:
        detail = f"{duration(ours.seconds)}; {self.name} {duration(theirs.seconds)}"
        return Row(name, theirs.over(ours), "×", f"{detail}; {note}" if note else detail, low=target)


def require_agreement(what: str, ours: np.ndarray, theirs: np.ndarray, tolerance: float = 1e-6) -> None:
    """Times compare only where both programs compute the same thing."""
    if not (difference := np.abs(ours - theirs).max()) <= tolerance:
        raise RuntimeError(f"Isle's {what} differs from ours by {difference:.3g}.")
