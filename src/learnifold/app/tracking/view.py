"""The saved view of MLflow's web page in which the runs of a sweep stand side by side."""

import json
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from learnifold.app.tracking.store import Store

_KEY = "learnifold"
_RECENT_RUNS = 50
_METRICS = (
    "statistical_power",
    "statistical_power_error",
    "baseline_shift",
    "validation_r2",
    "acceptance",
    "warnings",
)
# Without this the page shows MLflow's tools for language models.
_MODE = "workflowType=machine_learning"


def run_link(experiment_id: str, run_id: str) -> str:
    """The address of a run, for a link inside the web page."""
    return f"#/experiments/{experiment_id}/runs/{run_id}?{_MODE}"


def view_address(server: str, experiment_id: str) -> str:
    return f"{server.rstrip('/')}/#/experiments/{experiment_id}/runs?viewStateShareKey={_KEY}&{_MODE}"


def refresh_view(store: Store) -> bool:
    """Saves a view of Σ, its baseline and the parameters that vary. Returns whether there are any runs."""
    runs = store.client.search_runs([store.experiment_id], max_results=_RECENT_RUNS)
    swept = [("params", key) for key in _varying_parameters(runs)]
    # Only two parameters come before the results, so that these stay on the screen.
    columns = [*swept[:2], *(("metrics", key) for key in _METRICS), *swept[2:]]
    pixels = {f"{kind}.`{key}`": 30 + 7 * max(len(key), 8) for kind, key in columns}
    widths = {"attributes.`Run Name`": 300, "runDateAndNestInfo": 150, **pixels}
    view = {"selectedColumns": list(pixels), "columnOrder": list(widths), "columnWidths": widths}
    store.client.set_experiment_tag(store.experiment_id, f"mlflow.sharedViewState.{_KEY}", json.dumps(view))
    return bool(runs)


def _varying_parameters(runs: Sequence[Any]) -> list[str]:
    """Those that differ among runs of one command, the most recently varied first."""
    values: dict[tuple[str, str], set[str]] = defaultdict(set)
    varying = {}
    for run in runs:
        for key, value in run.data.params.items():
            seen = values[run.data.tags.get("job", ""), key]
            seen.add(value)
            if len(seen) > 1:
                varying[key] = True
    return list(varying)[:8]
