"""The results of a parameter sweep as a whole: one table, and each observable against the parameter."""

import csv
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from learnifold.storage.atomic import atomic_path
from learnifold.storage.figures import save_figures

Point = dict[str, Any]

CONTINUUM = "continuum"


def sweep_point(keys: Mapping[str, Any], summary: Mapping[str, Any]) -> Point:
    """The single numbers of a run's summary, and its value of each swept key."""
    results = {"statistical_power": summary["statistical_power"]} if "statistical_power" in summary else {}
    if shift := (summary.get("baselines") or {}).get("shift"):
        results["baseline_shift"] = shift
    results |= summary.get("observables", {})
    results |= {f"{name}_gap": gap for name, gap in summary.get("gaps", {}).items()}
    return {
        "keys": dict(keys),
        "results": results,
        "meaningless": any(part.get("meaningless") for part in (summary, *summary.get("by_nt", {}).values())),
        "units": summary.get("units"),
        "warnings": len(summary["warnings"]),
    }


def write_sweep(folder: Path, points: Sequence[Point], *, plots: bool) -> tuple[Path, ...]:
    """Writes sweep.csv, with one row for each point, and returns the plots that it drew."""
    rows = [_row(point) for point in points]
    with atomic_path(folder / "sweep.csv") as path, path.open("w", newline="", encoding="utf-8") as file:
        table = csv.DictWriter(file, list({name: None for row in rows for name in row}), lineterminator="\n")
        table.writeheader()
        table.writerows(rows)
    if not plots or all(
        point["results"].keys() <= {"statistical_power", "baseline_shift"} for point in points
    ):
        return ()
    from learnifold.analysis.plots.parameter_sweep import against_parameter  # Matplotlib is slow to import.

    return save_figures(folder, {"sweep": against_parameter(points)})


def _row(point: Point) -> dict[str, Any]:
    row = {**point["keys"], "meaningless": point["meaningless"], "warnings": point["warnings"]}
    for name, entry in point["results"].items():
        row[name] = entry["value"]
        row |= {f"{name}_{figure}": entry[figure] for figure in ("error", "exact") if figure in entry}
    return row
