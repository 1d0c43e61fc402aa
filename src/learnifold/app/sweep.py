"""Sweeps: each combination of the swept values is one run with its own folder, and fails on its own."""

import itertools
import re
import sys
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.types import RunMode

from learnifold.app.commands import Command
from learnifold.app.composition import compose, config_errors, config_loader, make_request
from learnifold.app.failures import Failure, explain
from learnifold.app.job import run_job
from learnifold.app.launchers import launch, launcher_name
from learnifold.app.overrides import key_of, quoted
from learnifold.app.report import shown_path, sweep_row, table
from learnifold.app.request import Request, new_folder, user_path
from learnifold.errors import InputError


@dataclass(frozen=True)
class Sweep:
    """Runs of one command.

    Attributes:
        fixed: The overrides that all jobs share.
        points: For each job, its value of every swept key, as overrides.
    """

    command: Command
    fixed: list[str]
    points: list[tuple[str, ...]]


def plan_sweep(command: Command, overrides: Sequence[str], *, multirun: bool) -> Sweep | None:
    """None for a plain run. A launcher or hydra.mode=MULTIRUN counts as -m."""
    axes = {key_of(word): _choices(word) for word in overrides}
    fixed = [word for word in overrides if axes[key_of(word)] is None]
    settings = compose(fixed).hydra
    # A launched job has hydra.mode=RUN, so that it does not launch itself again.
    launched = launcher_name(settings) is not None and settings.mode != RunMode.RUN
    if not (multirun or launched or settings.mode == RunMode.MULTIRUN):
        if several := [word for word in overrides if word not in fixed]:
            raise InputError(
                f"{several[0]} names several values. Add -m to run each of them. A list is written in "
                "brackets, as [1,2], and a decimal number with a point."
            )
        return None
    if not settings.sweeper._target_.endswith("BasicSweeper"):
        raise InputError("Only Hydra's basic sweeper is supported. Give the values as key=a,b,c.")
    for key, values in (settings.sweeper.params or {}).items():
        axes.setdefault(key, _choices(f"{key}={values}") or [f"{key}={values}"])
    swept = [choices for choices in axes.values() if choices is not None]
    return Sweep(command, fixed, list(itertools.product(*swept)))


def _choices(word: str) -> list[str] | None:
    with config_errors():
        (override,) = OverridesParser.create(config_loader()).parse_overrides([word])
    if not override.is_sweep_override():
        return None
    if key_of(word).startswith(("hydra", "launcher")) or not override.is_discrete_sweep():
        raise InputError(
            f"Cannot sweep over {word}. Sweeps take a run's own keys, as key=a,b,c or range(a,b)."
        )
    values = list(itertools.islice(override.sweep_string_iterator(), 10_001))
    if not 0 < len(values) <= 10_000:
        raise InputError(f"{word} must give between 1 and 10,000 values.")
    return [f"{override.get_key_element()}={value}" for value in values]


def run_sweep(sweep: Sweep, config_folder: Path | None) -> int:
    """Runs all jobs that can run, prints a table, and returns the worst exit code."""
    labels = [" ".join(point) or sweep.command.name for point in sweep.points]
    root, requests, failures = _prepare(sweep)
    if not requests and len({failure.message for failure in failures.values()}) == 1:
        return failures[0].show()
    for index, failure in failures.items():
        print(f"Error: {labels[index]}: {failure.message}", file=sys.stderr)
    if not requests:
        return 2

    launcher_config = compose(sweep.fixed)
    if launcher_name(launcher_config.hydra) is None:
        failures |= _run_in_turn(requests, labels)
    else:
        print(f"Running {len(requests)} job(s). Each writes to job.log in its folder.")
        failures |= launch(launcher_config, requests, labels, root, config_folder)
    print(_sweep_text(labels, requests, failures))
    return max((failure.code for failure in failures.values()), default=0)


def _prepare(sweep: Sweep) -> tuple[Path, dict[int, Request], dict[int, Failure]]:
    """The sweep's folder, and by job number either a checked request with its `out`, or why there is none."""
    drafts, failures = {}, {}
    for index, point in enumerate(sweep.points):
        try:
            drafts[index] = make_request(sweep.command, [*point, *sweep.fixed])
        except InputError as error:
            failures[index] = explain(error)

    outs = {index: request.config.out for index, request in drafts.items()}
    stated = [out for out in outs.values() if out is not None]
    root = user_path(stated[0]) if stated else new_folder(f"{sweep.command.name}-sweep")
    # An `out` that differs from job to job, such as out='run-${seed}', is used as it is.
    distinct = len(set(stated)) == len(outs) and (len(outs) > 1 or len(sweep.points) == 1)
    names = _folder_names(sweep.points)
    requests = {}
    for index, draft in drafts.items():
        parent = root if (out := outs[index]) is None else user_path(out)
        folder = str(parent if distinct else parent / names[index])
        overrides = (*(word for word in draft.overrides if key_of(word) != "out"), f"out={quoted(folder)}")
        request = Request(
            sweep.command, overrides, {**draft.stated, "out": folder}, replace(draft.config, out=folder)
        )
        try:
            request.check()
            requests[index] = request
        except InputError as error:
            failures[index] = explain(error)
    return root, requests, failures


def _folder_names(points: Sequence[Sequence[str]]) -> list[str]:
    """Such as flow.tmax=0.03+seed=1. A name depends on its own values alone, unless it clashes."""
    names = [
        "+".join(re.sub(r"[^\w.=-]+", "_", word.lstrip("+").replace("'", ""))[-100:] for word in point)[-200:]
        for point in points
    ]
    counts = Counter(name.lower() for name in names)
    return [
        name if name and counts[name.lower()] == 1 else f"{name}+{n}".lstrip("+")
        for n, name in enumerate(names)
    ]


def _run_in_turn(requests: dict[int, Request], labels: Sequence[str]) -> dict[int, Failure]:
    failures = {}
    for index, request in requests.items():
        print(f"\n== Job {index + 1} of {len(labels)}: {labels[index]}")
        try:
            run_job(request)
        except Exception as error:
            failures[index] = explain(error)
            failures[index].show()
    return failures


def _sweep_text(labels: Sequence[str], requests: dict[int, Request], failures: dict[int, Failure]) -> str:
    from learnifold.storage.summary import read_summary

    rows, notes = [], []
    for index, label in enumerate(labels):
        if index in failures:
            rows.append({"job": label, "status": "FAILED"})
            notes.append(f"Failed: {label}: {failures[index].message.splitlines()[-1]}")
            continue
        folder = Path(str(requests[index].config.out))
        summary = read_summary(folder)
        status = summary.get("status", "complete")
        rows.append({"job": label, "status": status, **sweep_row(summary), "results": shown_path(folder)})
        notes += [f"Warning: {label}: {warning}" for warning in summary["warnings"]]
    header = sorted({name: None for row in rows for name in row}, key=lambda name: name == "results")
    lines = table([header, *([row.get(name, "") for name in header] for row in rows)])
    return "\n\n".join(filter(None, [f"\n== Sweep\n{lines}", "\n".join(notes)]))
