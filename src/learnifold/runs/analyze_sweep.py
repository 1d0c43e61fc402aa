"""`analyze` on the folder of a parameter sweep: each system on its own, and then all of them side by side."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from learnifold.runs.output import job_folder
from learnifold.runs.parameter_sweep import CONTINUUM, sweep_point, write_sweep
from learnifold.runs.result import Result
from learnifold.storage.ensemble import ENSEMBLE_NAME, Ensemble
from learnifold.storage.summary import write_summary

Locations = str | Path | Sequence[str | Path]
Group = tuple[dict[str, Any], list[Path]]


def job_folders(locations: Locations) -> list[Path]:
    """The locations, with the folder of a parameter sweep replaced by those of its jobs."""
    return [job for path in _paths(locations) for job in _jobs(path) or [path]]


def swept_systems(locations: Locations) -> list[Group]:
    """The jobs of parameter sweeps by their system, whatever its nt, with the keys that tell them apart.

    There are none unless all locations are such folders, and hold more than one system.
    """
    if not all(map(_jobs, _paths(locations))):
        return []
    groups: list[dict[Path, Ensemble]] = []
    for job in job_folders(locations):
        ensemble = Ensemble(job / ENSEMBLE_NAME)
        group = next((group for group in groups if _same_point(ensemble, *group.values())), None)
        if group is None:
            groups.append(group := {})
        group[job] = ensemble
    if len(groups) < 2:
        return []
    found = list(zip(_telling_keys(groups), map(list, groups), strict=True))
    return sorted(found, key=lambda group: [(isinstance(v, str), v) for v in group[0].values()])


def analyze_systems(
    groups: Sequence[Group],
    analyze: Callable[..., Result],
    out: str | Path | None,
    overwrite: bool,
    plots: bool,
) -> Result:
    """Calls `analyze` for each system, in a folder of its own under `out`."""
    points, warnings = [], []
    with job_folder(out, overwrite=overwrite) as folder:
        for keys, jobs in groups:
            label = "+".join(f"{key}={value}" for key, value in keys.items())
            own = None if out is None else folder / re.sub(r"[^\w.=+-]+", "_", label)
            summary = analyze(jobs, out=own, overwrite=overwrite).summary
            parts = {int(nt): part for nt, part in summary.get("by_nt", {}).items()}
            last = CONTINUUM if parts else summary["system"]["nt"]
            points += [sweep_point(keys | {"nt": nt}, part) for nt, part in (parts | {last: summary}).items()]
            warnings += [f"At {label}: {warning}" for warning in summary["warnings"]]
        kept = None if out is None else folder
        entries = {"job": "analyze", "status": "complete", "sweep": points, "warnings": warnings}
        summary = write_summary(kept, entries)
        return Result(summary, kept, () if kept is None else write_sweep(kept, points, plots=plots))


def _paths(locations: Locations) -> list[Path]:
    several = [locations] if isinstance(locations, str | Path) else locations
    return [Path(location).expanduser().absolute() for location in several]


def _jobs(folder: Path) -> list[Path]:
    is_run = (folder / ENSEMBLE_NAME).exists()
    return [] if is_run else sorted(file.parent for file in folder.glob(f"*/{ENSEMBLE_NAME}"))


def _same_point(first: Ensemble, second: Ensemble, *others: Ensemble) -> bool:
    """At one filling, each nt has its own μ."""
    filling, other = (ensemble.header.settings.get("filling") for ensemble in (first, second))
    free = {"nt"} if filling is None else {"nt", "mu"}
    return filling == other and free.issuperset(first.system.differences(second.system))


def _telling_keys(groups: Sequence[dict[Path, Ensemble]]) -> list[dict[str, Any]]:
    """For each group, as few keys as tell it from the others."""
    known = [_known_keys(group) | {"point": number} for number, group in enumerate(groups)]

    def distinct(keys: Sequence[str]) -> int:
        return len({tuple(values[key] for key in keys) for values in known})

    chosen: list[str] = []
    for key in known[0]:
        if all(key in values for values in known) and distinct([*chosen, key]) > distinct(chosen):
            chosen.append(key)
    return [{key: values[key] for key in chosen} for values in known]


def _known_keys(group: dict[Path, Ensemble]) -> dict[str, Any]:
    """The numbers that the files hold, and then the swept values with which all folders' names agree."""
    ensemble = next(iter(group.values()))
    system, filling = ensemble.system, ensemble.header.settings.get("filling")
    stored = {"filling": filling, **system.arguments(), "sites": system.nx, "lattice": system.lattice.name}
    stored["V"] = stored["V"] or 0.0
    if filling is not None:
        del stored["mu"]
    order = ("filling", "beta", "U", "V", "screening", "sites", "mu", "lattice")
    keys = {key: stored[key] for key in order if isinstance(stored.get(key), int | float | str)}
    for word in sorted(set.intersection(*(set(job.name.split("+")) for job in group))):
        key, _, text = word.partition("=")
        if key.startswith(("lattice.", "U", "V")):
            with suppress(ValueError):
                keys.setdefault(key, float(text))
            keys.setdefault(key, text)
    return keys
