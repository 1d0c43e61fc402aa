"""The saved view of MLflow's web page: the swept keys, then Σ and who won."""

import json
from collections import defaultdict
from typing import Any

from learnifold.app.tracking.store import Store

# Without this the page shows MLflow's tools for language models.
_MODE = "workflowType=machine_learning"
_RESULTS = {
    "metrics.`statistical_power`": 145,
    "metrics.`statistical_power_error`": 185,
    "tags.`standing`": 190,
}
_RESULTS |= {
    f"metrics.`{name}`": 125 for name in ("baseline_shift", "warnings", "validation_r2", "acceptance")
}


def run_link(run: Any) -> str:
    """The address of a run, for a link inside the web page."""
    return f"#/experiments/{run.info.experiment_id}/runs/{run.info.run_id}?{_MODE}"


def view_address(server: str, experiment_id: str) -> str:
    return f"{server.rstrip('/')}/#/experiments/{experiment_id}/runs?viewStateShareKey=learnifold&{_MODE}"


def refresh_view(store: Store) -> bool:
    """Returns whether there are any runs. Parameters that merely differ between runs come last."""
    runs, values = store.client.search_runs([store.experiment_id], max_results=200), defaultdict(set)
    for run in runs:
        for key, value in run.data.params.items():
            values[run.data.tags.get("job"), key].add(value)
    swept = [key for run in runs for key in run.data.tags.get("swept", "").split()]
    varying = [key for (_, key), seen in values.items() if len(seen) > 1]
    first, last = (
        {f"params.`{key}`": 40 + 7 * max(len(key), 5) for key in keys} for keys in (swept, varying)
    )
    columns = first | _RESULTS | last
    widths = {"attributes.`Run Name`": 330, "runDateAndNestInfo": 150, **columns}
    view = {"selectedColumns": list(columns), "columnOrder": list(widths), "columnWidths": widths}
    store.client.set_experiment_tag(
        store.experiment_id, "mlflow.sharedViewState.learnifold", json.dumps(view)
    )
    return bool(runs)
