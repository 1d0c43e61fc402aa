"""A summary as the tables that end a run."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from learnifold.runs.payoff import Payoff

if TYPE_CHECKING:
    from learnifold.runs.result import Result

Summary = Mapping[str, Any]
Row = dict[str, Any]

_BASELINES = {
    "shift": "best constant shift",
    "tangent": "tangent plane",
    "real": "real plane",
}
_FIGURES = {
    "validation_r2": ("held-out R²", ".3f"),
    "acceptance": ("acceptance", ".2f"),
    "evenness": ("evenness of the weights", ".2f"),
    "trajectories": ("trajectories", ",.0f"),
    "effective_samples": ("effective samples", ",.0f"),
    **{
        f"{stage}_cpu_seconds": (f"{stage} CPU seconds", ".2f")
        for stage in ("pilot", "training", "sampling", "measuring")
    },
}
_MEAN_COST, _UNTRAINED = "mean cost, error² × CPU seconds", "  best untrained method"
_LEVELS_SHOWN = 6


def result_text(summary: Summary, folder: Path | None = None, run_id: str | None = None) -> str:
    places = [] if folder is None else [["results", shown_path(folder)]]
    if folder is not None and summary.get("job") == "train":
        places.append(["checkpoint", shown_path(folder / "model.ckpt")])
    if run_id is not None:
        places.append(["MLflow run", f"{run_id} (compare with `learnifold ui`)"])
    points = [point["keys"] | _main_results(point["results"]) for point in summary.get("sweep", ())]
    parts = [summary.get("lattice", "")] if summary.get("job") == "analyze" else []
    parts += [
        table(_run_rows(summary)),
        _columns(_moves(summary)),
        _columns(_levels(summary)),
        _columns(points),
    ]
    parts += [
        _observables_text(summary),
        _columns(_fitted_levels(summary)),
        summary.get("spectral_resolution", "") if summary.get("job") != "exact" else "",
    ]
    parts += [table(places), payoff.verdict() if (payoff := Payoff.of(summary)) else ""]
    parts.append("\n".join(f"Warning: {warning}" for warning in summary["warnings"]))
    return "\n\n".join(filter(None, parts))


def _run_rows(summary: Summary) -> list[list[str]]:
    baselines, payoff = summary.get("baselines") or {}, Payoff.of(summary)
    estimates = {
        "statistical power Σ": summary.get("statistical_power"),
        _UNTRAINED: payoff and payoff.rival,
        **{f"  {label}": baselines.get(key) for key, label in _BASELINES.items()},
        **{
            f"statistical power Σ, nt={nt}": part["statistical_power"]
            for nt, part in summary.get("by_nt", {}).items()
        },
        "Σ over that of the best shift": summary.get("gain"),
    }
    rows = [["contour", summary["contour"]["description"]]] if summary.get("contour") else []
    rows += [[label, with_error(entry)] for label, entry in estimates.items() if entry]
    shown = [key for key in _FIGURES if key != "evenness" or summary.get(key) != 1]
    rows += map(list, _figures(summary, shown).items())
    if payoff:
        costs = {_MEAN_COST: payoff.learned, _UNTRAINED: payoff.untrained}
        rows += [[label, _cost(cost) or "no signal"] for label, cost in costs.items()]
    elif cost := _cost(summary.get("mean_cost_cpu_seconds")):
        rows.append([_MEAN_COST, cost])
    if summary.get("filling"):
        rows.append(["filling", f"{with_error(summary['filling'])} at mu={summary['system']['mu']:.6g}"])
    if (goal := summary.get("goal")) and goal["error"] is not None:
        reached = "reached" if goal["reached"] else "not reached"
        rows.append(["goal", f"{goal['observable']} ± {goal['error']:g}, {reached}"])
    if resumed := summary.get("resumed_after_cpu_seconds"):
        rows.append(["resumed", f"after {', '.join(f'{seconds:.1f}' for seconds in resumed)} CPU seconds"])
    if summary.get("status") == "stopped":
        rows.append(["status", "stopped at wall_time; resume=true goes on"])
    return rows


def _moves(summary: Summary) -> list[Row]:
    return [
        {
            "move": name,
            "proposals": f"{move['proposals']:,}",
            "accepted": with_error(move["acceptance"]),
            "<exp(−ΔH)>": with_error(mean) if (mean := move["exp_minus_delta_h"]) and mean["value"] else None,
            "divergent": f"{move['divergent']:,}",
        }
        for name, move in summary.get("moves", {}).items()
    ]


def _levels(summary: Summary) -> list[Row]:
    return [
        {
            "lowest E − μQ": _certain(level["energy"]),
            "E": _certain(level["energy_without_mu"]),
            "Q": f"{level['charge']:g}",
            "S": f"{level['spin']:g}",
            "states": level["degeneracy"],
        }
        for level in summary.get("spectrum", ())[:_LEVELS_SHOWN]
    ]


def _fitted_levels(summary: Summary) -> list[Row]:
    """A reason that begins with "none" says that a row has no such level."""
    rows = []
    for kind, entry in summary.get("levels", {}).items():
        for row, reason in enumerate(entry.get("reason", ())):
            if str(reason).startswith("none"):
                continue
            level = {key: values[row] for key, values in entry.items()}
            figures = {"free": ".4f", "exact": ".4f", "pull": "+.1f"}
            rows.append(
                {"level": kind, "irrep": summary["irrep_labels"][row], "energy": with_error(level)}
                | {key: format(level[key], f) for key, f in figures.items() if level.get(key) is not None}
                | {"": reason}
            )
    return rows


def _observables_text(summary: Summary) -> str:
    rows, costs = [], summary.get("cost_cpu_seconds", {})
    gaps = {f"{name} gap": gap for name, gap in summary.get("gaps", {}).items()}
    for name, entry in (summary.get("observables", {}) | gaps).items():
        row = {"observable": name, "continuum" if summary.get("continuum") else "value": with_error(entry)}
        if entry.get("exact") is not None:
            row["exact"] = _certain(entry["exact"])
        if entry.get("pull") is not None and not entry.get("meaningless"):
            row["pull"] = f"{entry['pull']:+.1f}"
        if (cost := _cost(costs.get(name))) and not entry.get("meaningless"):
            row["cost"] = cost
        rows.append(row)
    unit = (summary.get("units") or summary.get("system", {}).get("units") or {}).get("energy")
    notes = [f"Energies are in {unit or 'units of the hopping'}. `energy` is E = <K + V>, without −μQ."]
    notes += ["\nCharge, spin and energies are totals, and the other standard results are per site."]
    notes += [" The cost is error² × CPU seconds."] * bool(costs)
    if "transfer_spectrum" in summary:
        notes.append("\nThe levels above are those of H itself, and these values and gaps are at this nt.")
    return f"{_columns(rows)}\n{''.join(notes)}" if rows else ""


def sweep_text(jobs: Sequence[tuple[str, "Result | str"]]) -> str:
    """One row for each job of a parameter sweep, from its label and its result or why it failed."""
    rows, notes, warned = [], [], defaultdict(list)
    for label, result in jobs:
        if isinstance(result, str):
            rows.append({"job": label, "status": "FAILED"})
            notes.append(f"Failed: {label}: {result.splitlines()[-1]}")
            continue
        summary = result.summary
        row = _main_results({**summary, **(summary.get("baselines") or {}), **summary.get("observables", {})})
        row |= _figures(summary, ("validation_r2", "acceptance"))
        row["cost"] = _cost(summary.get("mean_cost_cpu_seconds"))
        rows.append(
            {"job": label, "status": summary["status"], **row, "results": shown_path(result.folder or Path())}
        )
        for warning in summary["warnings"]:
            warned[warning].append(label)
    for warning, labels in warned.items():
        notes.append(
            f"Warning: {'all jobs' if len(labels) == len(jobs) > 1 else ', '.join(labels)}: {warning}"
        )
    return "\n\n".join(filter(None, [f"== Sweep\n{_columns(rows)}", "\n".join(notes)]))


def _figures(summary: Summary, keys: Iterable[str]) -> Row:
    return {
        _FIGURES[key][0]: format(summary[key], _FIGURES[key][1])
        for key in keys
        if summary.get(key) is not None
    }


def _main_results(entries: Summary) -> Row:
    labels = {"statistical_power": "Σ", "shift": _BASELINES["shift"], "charge": "charge", "energy": "energy"}
    return {label: with_error(entries[key]) for key, label in labels.items() if key in entries}


def with_error(entry: Summary) -> str:
    from learnifold.analysis.estimate import ROUNDING, Estimate

    if entry.get("meaningless") or entry["value"] is None:
        return "meaningless" if entry.get("meaningless") else "not determined"
    error = math.nan if entry["error"] is None else entry["error"]
    return _certain(entry["value"]) if error < ROUNDING else str(Estimate(entry["value"], error))


def _cost(entry: Summary | None) -> str | None:
    return (
        "{value:.1e} ± {error:.0e}".format(**entry) if entry and entry["value"] and entry["error"] else None
    )


def _certain(value: float) -> str:
    return f"{round(value, 6) + 0:.6f}"


def shown_path(path: Path) -> str:
    return str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)


def _columns(rows: Sequence[Row]) -> str:
    """A table whose header is the keys of the rows. An empty column is left out."""
    filled = {name for row in rows for name, cell in row.items() if cell is not None}
    names = {name: None for row in rows for name in row if name in filled}
    header = sorted(names, key=lambda name: name in ("cost", "results", ""))
    cells = ([("" if row.get(name) is None else str(row[name])) for name in header] for row in rows)
    return table([header, *cells])


def table(rows: Sequence[Sequence[str]]) -> str:
    columns = range(max(map(len, rows), default=0))
    widths = [max(len(row[column]) for row in rows if column < len(row)) for column in columns]
    return "\n".join("   ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
