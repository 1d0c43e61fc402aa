"""The saved view of MLflow's web page: the swept keys, then Σ and who won."""

import json
from collections import defaultdict
from itertools import chain
from typing import Any

from learnifold.app.tracking.store import Store

_KEY = "learnifold"
# Without this the page shows MLflow's tools for language models.
_MODE = "workflowType=machine_learning"
_RESULTS = {
    "metrics.`statistical_power`": 145,
    "metrics.`statistical_power_error`": 185,
    "tags.`standing`": 190,
}
_RESULTS |= {
    f"metrics.`{name}`": 125
    for name in ("baseline_shift", "cost_ratio", "warnings", "validation_r2", "acceptance")
}


def run_link(run: Any) -> str:
    """The address of a run, for a link inside the web page."""
    return f"#/experiments/{run.info.experiment_id}/runs/{run.info.run_id}?{_MODE}"


def view_address(server: str, experiment_id: str) -> str:
    return f"{server.rstrip('/')}/#/experiments/{experiment_id}/runs?viewStateShareKey={_KEY}&{_MODE}"


def refresh_view(store: Store) -> bool:
    """Returns whether there are any runs. Only the latest sweep's keys stand before Σ."""
    runs, values = store.client.search_runs([store.experiment_id], max_results=200), defaultdict(set)
    for run in runs:
        for key, value in run.data.params.items():
            values[run.data.tags.get("job"), key].add(value)
    sweeps = [run.data.tags["swept"].split() for run in runs if "swept" in run.data.tags] or [[]]
    others = [*chain(*sweeps), *(key for (_, key), seen in values.items() if len(seen) > 1)]
    parameters = [(f"params.`{key}`", 40 + 7 * max(len(key), 5)) for key in (*sweeps[0], *others)]
    columns = dict(parameters[: len(sweeps[0])]) | _RESULTS | dict(parameters)
    widths = {"attributes.`Run Name`": 420, "runDateAndNestInfo": 150, **columns}
    view = {"selectedColumns": list(columns), "columnOrder": list(widths), "columnWidths": widths}
    store.client.set_experiment_tag(store.experiment_id, f"mlflow.sharedViewState.{_KEY}", json.dumps(view))
    return bool(runs)
