"""The saved view of MLflow's web page in which the runs of a sweep stand side by side."""

import json
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from learnifold.app.tracking.store import Store

_KEY = "learnifold"
_RECENT_RUNS = 50
_FIRST_METRICS = ("statistical_power", "statistical_power_error", "baseline_shift")
_LAST_METRICS = ("validation_r2", "acceptance", "warnings")


def run_link(experiment_id: str, run_id: str) -> str:
    """The address of a run, for a link inside the web page."""
    return f"#/experiments/{experiment_id}/runs/{run_id}"


def view_address(server: str, experiment_id: str) -> str:
    query = f"viewStateShareKey={_KEY}&workflowType=machine_learning"
    return f"{server.rstrip('/')}/#/experiments/{experiment_id}/runs?{query}"


def refresh_view(store: Store) -> bool:
    """Saves a view of Σ, its baseline and the parameters that vary. Returns whether there are any runs."""
    runs = store.client.search_runs([store.experiment_id], max_results=_RECENT_RUNS)
    columns = [
        *(("metrics", key) for key in _FIRST_METRICS),
        *(("params", key) for key in _varying_parameters(runs)),
        *(("metrics", key) for key in _LAST_METRICS),
    ]
    pixels = {f"{kind}.`{key}`": 30 + 7 * max(len(key), 8) for kind, key in columns}
    view = {
        "selectedColumns": list(pixels),
        "columnOrder": list(pixels),
        "columnWidths": {"attributes.`Run Name`": 330, **pixels},
    }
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
