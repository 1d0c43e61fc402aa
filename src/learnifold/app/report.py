"""The tables at the end of a run and of a sweep."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from learnifold.app.launchers import Job

Summary = Mapping[str, Any]

_BASELINES = {"shift": "best constant shift", "tangent": "tangent plane", "real": "real plane"}
_FIGURES = {
    "validation_r2": ("held-out R²", ".3f"),
    "acceptance": ("acceptance", ".2f"),
    "trajectories": ("trajectories", ",.0f"),
    "effective_samples": ("effective samples", ",.0f"),
    "training_cpu_seconds": ("training CPU seconds", ".1f"),
    "sampling_cpu_seconds": ("sampling CPU seconds", ".1f"),
}
_LEVELS_SHOWN = 6


def result_text(summary: Summary, folder: Path, run_id: str | None) -> str:
    places = [["results", shown_path(folder)]]
    if summary.get("job") == "train":
        places.append(["checkpoint", shown_path(folder / "model.ckpt")])
    if run_id is not None:
        places.append(["MLflow run", f"{run_id} (compare with `learnifold ui`)"])
    parts = [summary["lattice"]] if summary.get("job") == "analyze" else []
    parts += map(table, (_run_rows(summary), _level_rows(summary), _observable_rows(summary), places))
    parts.append("\n".join(f"Warning: {warning}" for warning in summary["warnings"]))
    return "\n" + "\n\n".join(filter(None, parts))


def _run_rows(summary: Summary) -> list[list[str]]:
    rows = []
    if contour := summary.get("contour"):
        rows.append(["contour", contour["description"]])
    if "statistical_power" in summary:
        rows.append(["statistical power Σ", with_error(summary["statistical_power"])])
    baselines = summary.get("baselines") or {}
    rows += [
        [f"  {label}", with_error(baselines[key])] for key, label in _BASELINES.items() if key in baselines
    ]
    for nt, part in summary.get("by_nt", {}).items():
        rows.append([f"statistical power Σ, nt={nt}", with_error(part["statistical_power"])])
    for key, (label, style) in _FIGURES.items():
        if summary.get(key) is not None:
            rows.append([label, format(summary[key], style)])
    if summary.get("status") == "stopped":
        rows.append(["status", "stopped at wall_time; resume=true goes on"])
    return rows


def _level_rows(summary: Summary) -> list[list[str]]:
    rows = [
        [f"{level['energy']:.6f}", f"{level['charge']:g}", f"{level['spin']:g}", str(level["degeneracy"])]
        for level in summary.get("spectrum", ())[:_LEVELS_SHOWN]
    ]
    return [["lowest energies", "Q", "S", "states"], *rows] if rows else []


def _observable_rows(summary: Summary) -> list[list[str]]:
    rows = []
    for name, entry in summary.get("observables", {}).items():
        rows.append([name, with_error(entry)])
        if entry.get("exact") is not None:
            rows[-1] += [_certain(entry["exact"]), "" if entry["pull"] is None else f"{entry['pull']:+.1f}"]
    header = ["observable", "continuum" if summary.get("continuum") else "value", "exact", "pull"]
    return [header[: max(map(len, rows))], *rows] if rows else []


def sweep_text(jobs: Sequence["Job"]) -> str:
    rows, notes = [], []
    for job in jobs:
        if job.failure:
            rows.append({"job": job.label, "status": "FAILED"})
            notes.append(f"Failed: {job.label}: {job.failure.message.splitlines()[-1]}")
        else:
            rows.append({"job": job.label, **_sweep_row(job.summary), "results": shown_path(job.folder)})
            notes += [f"Warning: {job.label}: {warning}" for warning in job.summary["warnings"]]
    header = sorted({name: None for row in rows for name in row}, key=lambda name: name == "results")
    lines = table([header, *([row.get(name, "") for name in header] for row in rows)])
    return "\n\n".join(filter(None, [f"\n== Sweep\n{lines}", "\n".join(notes)]))


def _sweep_row(summary: Summary) -> dict[str, str]:
    """The few figures by which the jobs of a parameter sweep are compared."""
    row = {"status": summary.get("status", "complete")}
    if "statistical_power" in summary:
        row["Σ"] = with_error(summary["statistical_power"])
    if shift := (summary.get("baselines") or {}).get("shift"):
        row[_BASELINES["shift"]] = with_error(shift)
    for key in ("validation_r2", "acceptance"):
        if summary.get(key) is not None:
            row[_FIGURES[key][0]] = format(summary[key], _FIGURES[key][1])
    observables = summary.get("observables", {})
    return row | {name: with_error(observables[name]) for name in ("charge", "energy") if name in observables}


def with_error(entry: Mapping[str, float | None]) -> str:
    from learnifold.analysis.estimate import ROUNDING, Estimate

    value, error = (math.nan if entry[key] is None else float(entry[key] or 0) for key in ("value", "error"))
    return _certain(value) if error < ROUNDING else str(Estimate(value, error))


def _certain(value: float) -> str:
    return f"{round(value, 6) + 0:.6f}"


def shown_path(path: Path) -> str:
    return str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)


def table(rows: Sequence[Sequence[str]]) -> str:
    columns = range(max(map(len, rows), default=0))
    widths = [max(len(row[column]) for row in rows if column < len(row)) for column in columns]
    return "\n".join("   ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
