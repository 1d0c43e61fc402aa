"""Which job of a parameter sweep has the highest Σ, and whether by more than its error."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from learnifold.analysis import Estimate
from learnifold.errors import InputError
from learnifold.storage.atomic import atomic_path
from learnifold.storage.summary import read_summary

_SIGNIFICANT = 2.0
"""Standard errors of a difference."""


class _Job(NamedTuple):
    folder: Path
    keys: dict[str, str]
    power: Estimate
    summary: dict[str, Any]

    def __str__(self) -> str:
        return " ".join(f"{key}={value}" for key, value in self.keys.items()) or self.folder.name

    @property
    def shift(self) -> Estimate | None:
        return _estimate((self.summary.get("baselines") or {}).get("shift"))


class Ranking:
    """The jobs that have a Σ, from a map of each job's folder to its swept overrides.

    Replicas and jobs on different systems are plotted, but do not compete.

    Attributes:
        keys: The swept keys.
        best_keys: Their values in the job with the highest Σ.
    """

    def __init__(self, jobs: Mapping[Path, Sequence[str]]) -> None:
        points = {
            folder: dict(word.lstrip("+").replace("'", "").partition("=")[::2] for word in words)
            for folder, words in jobs.items()
        }
        self.keys, self._jobs = list({key: None for point in points.values() for key in point}), []
        for folder, point in points.items():
            with suppress(InputError):  # A job that failed has no summary.
                summary = read_summary(folder)
                if power := _estimate(summary.get("statistical_power")):
                    self._jobs.append(_Job(folder, point, power, summary))
        systems = [job.summary.get("system") for job in self._jobs]
        compete = "replica" not in self.keys and all(system == systems[0] for system in systems)
        self._ranked = sorted(self._jobs, key=lambda job: -job.power.value) if compete else []
        self.best_keys = self._ranked[0].keys if self._ranked else {}

    def title(self) -> str:
        """Such as "best of 6 wins by 3.5 errors: flow.tmax=0.05"."""
        if not (standings := self.standings()):
            return " ".join(self.keys)
        return f"best of {len(standings)} {standings[self._ranked[0].folder]}: {self._ranked[0]}"

    def standings(self) -> dict[Path, str]:
        """A few words for each job, the best first."""
        if len(self._ranked) < 2:
            return {}
        best, second, *_ = self._ranked
        lead = _lead(best.power, second.power)
        words = {best.folder: f"{'wins by' if lead >= _SIGNIFICANT else 'ties, ahead by'} {lead:.1f} errors"}
        for job in self._ranked[1:]:
            lag = _lead(best.power, job.power)
            words[job.folder] = f"{'' if lag >= _SIGNIFICANT else 'ties, '}behind by {lag:.1f} errors"
        return words

    def verdict(self) -> str:
        if len(self._ranked) < 2:
            return ""
        best, second, *_ = self._ranked
        lead = _lead(best.power, second.power)
        doubt = "" if lead >= _SIGNIFICANT else ", which may be chance"
        text = f"{best} has the highest Σ, {best.power}. It leads {second} by {lead:.1f} errors{doubt}."
        if best.shift is not None:
            text += f" The best constant shift has {best.shift}."
        return text + " The best job has warnings." * bool(best.summary["warnings"])

    def summary(self) -> dict[str, Any]:
        """The verdict, and the best job's Σ, baselines and warnings."""
        best = self._ranked[0].summary if self._ranked else {"warnings": []}
        kept: dict[str, Any] = {
            key: best[key] for key in ("statistical_power", "baselines", "warnings") if key in best
        }
        return {**kept, "notes": [self.verdict()]}

    def save_plot(self, path: Path) -> None:
        if len(self._jobs) > 1 and self.keys:
            from learnifold.analysis.plots.power_sweep import power_sweep  # Matplotlib is slow to import.

            points = [([job.keys.get(k, "") for k in self.keys], job.power, job.shift) for job in self._jobs]
            with atomic_path(path) as temporary:
                power_sweep(self.keys, points, self.verdict()).savefig(temporary, format="png", dpi=110)


def _estimate(entry: Mapping[str, Any] | None) -> Estimate | None:
    if not entry or entry["value"] is None:
        return None
    return Estimate(entry["value"], math.inf if entry["error"] is None else entry["error"])


def _lead(one: Estimate, other: Estimate) -> float:
    """As for independent runs. Jobs of one seed may share noise, and then the true lead is larger."""
    return (one.value - other.value) / (math.hypot(one.error, other.error) + 1e-9)
