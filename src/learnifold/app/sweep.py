"""Running a sweep. Each job fails on its own."""

import sys
from collections.abc import Sequence
from pathlib import Path

from learnifold.app.composition import compose
from learnifold.app.failures import Failure, explain
from learnifold.app.job import run_job
from learnifold.app.launchers import launch, launcher_name
from learnifold.app.report import shown_path, sweep_row, table
from learnifold.app.request import Request
from learnifold.app.sweep_plan import Sweep, prepare_jobs


def run_sweep(sweep: Sweep, config_folder: Path | None) -> int:
    """Runs all jobs that can run, prints a table, and returns the worst exit code."""
    labels = [" ".join(point) or sweep.command.name for point in sweep.points]
    root, requests, failures = prepare_jobs(sweep, config_folder)
    if not requests and len({failure.message for failure in failures.values()}) == 1:
        return failures[0].show()
    for index, failure in failures.items():
        print(f"Error: {labels[index]}: {failure.message}", file=sys.stderr)
    if not requests:
        return 2

    print(f"Running {len(requests)} job{'s' * (len(requests) > 1)} in {shown_path(root)}")
    launcher_config = compose(sweep.fixed)
    if launcher_name(launcher_config.hydra) is None:
        failures |= _run_in_turn(requests, labels)
    else:
        print("Each job prints to job.log in its folder.")
        failures |= launch(launcher_config, requests, labels, root)
    print(_sweep_text(labels, requests, failures))
    return max((failure.code for failure in failures.values()), default=0)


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
