"""The MLflow record of one run."""

import sys
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from importlib.metadata import version
from typing import Any

from learnifold.app.failures import explain
from learnifold.app.tracking.entries import final_metrics
from learnifold.app.tracking.liveness import mark_dead_runs, this_process
from learnifold.app.tracking.store import Store, first_line
from learnifold.app.tracking.view import refresh_view, run_link
from learnifold.errors import InputError
from learnifold.runs.result import Result
from learnifold.settings.tracking import TrackingSettings

_ARTIFACTS = ("summary.json", "model.ckpt", "observables.csv", "correlators.csv", "spectrum.csv")
_LONGEST_VALUE = 500


class Tracker:
    """No method raises. After a failure it warns once, and tries again only at the end of the run.

    Args:
        training_run: The run that made the checkpoint, to link to.
        run_id: The run to reopen. If this store does not know it, a new one is made.
    """

    def __init__(
        self,
        settings: TrackingSettings,
        *,
        name: str,
        parameters: Mapping[str, Any],
        tags: Mapping[str, str],
        training_run: str | None = None,
        run_id: str | None = None,
    ) -> None:
        self.run_id = run_id
        self._settings = settings
        self._name = name
        self._parameters = parameters
        self._tags = {key: text[:5000] for key, text in tags.items()}
        self._training_run = training_run
        self._store: Store | None = None
        self._earlier_status: str | None = None
        self._failed = False

    @property
    def is_open(self) -> bool:
        return self._store is not None

    def start(self) -> None:
        if self._settings.enabled:
            with self._warning_on_failure():
                self._open()

    def log_metrics(self, metrics: Mapping[str, float], step: int) -> None:
        if self._store is not None and not self._failed:
            with self._warning_on_failure():
                self._log(self._store, metrics, dict.fromkeys(metrics, step))

    def finish(self, result: Result) -> None:
        if not self._settings.enabled:
            return
        with self._warning_on_failure():
            store = self._store or self._open()
            summary, client, run_id = result.summary, store.client, str(self.run_id)
            status = "FINISHED" if summary.get("status", "complete") == "complete" else "KILLED"
            try:
                self._log_result(store, summary)
                for path in (result.folder / name for name in _ARTIFACTS if result.folder):
                    if path.exists():
                        client.log_artifact(run_id, str(path))
                for path in result.plots:
                    client.log_artifact(run_id, str(path), "plots")
            finally:
                client.set_terminated(run_id, status)
            refresh_view(store)

    def abort(self, error: BaseException) -> None:
        """Marks the run as killed or failed. A resumption that was refused leaves it as it was."""
        if self._store is None:
            return
        with self._warning_on_failure():
            status = "KILLED" if isinstance(error, KeyboardInterrupt) else "FAILED"
            if isinstance(error, InputError) and self._earlier_status is not None:
                status = self._earlier_status
            else:
                self._store.client.set_tag(str(self.run_id), "error", explain(error).message[-5000:])
            self._store.client.set_terminated(str(self.run_id), status)

    def _open(self) -> Store:
        store = Store(self._settings)
        client = store.client
        mark_dead_runs(store)
        tags = {**self._tags, **this_process(), "version": version("learnifold")}
        if (run := _find(store, self.run_id)) is not None:
            self._earlier_status = run.info.status
            client.update_run(run.info.run_id, status="RUNNING")
            for key, text in tags.items():
                client.set_tag(run.info.run_id, key, text)
        else:
            tags["mlflow.source.name"] = "learnifold"
            if self._training_run is not None:
                tags["training_run"] = self._training_run
            self.run_id = client.create_run(store.experiment_id, tags=tags, run_name=self._name).info.run_id
        self._store = store
        self._log_new_parameters(store, self._parameters)
        return store

    def _log_result(self, store: Store, summary: Mapping[str, Any]) -> None:
        client, run_id = store.client, str(self.run_id)
        metrics, before = final_metrics(summary), client.get_run(run_id).data
        # A result goes to step 0, where MLflow draws bars, or to the end of its curve, which tables show.
        curves = {
            name: client.get_metric_history(run_id, name) for name in metrics.keys() & before.metrics.keys()
        }
        self._log(store, metrics, {name: max(point.step for point in curves[name]) for name in curves})
        contour = summary.get("contour") or {}
        chosen = {key: contour.get(key) for key in ("zero_mode", "charge_share")}
        self._log_new_parameters(store, {"contour": contour.get("name"), **chosen})
        if "error" in before.tags:
            client.delete_tag(run_id, "error")
        notes = [contour.get("description", ""), *(f"**Warning:** {text}" for text in summary["warnings"])]
        if (source := _find(store, self._training_run)) is not None:
            link = run_link(source.info.experiment_id, source.info.run_id)
            notes.insert(0, f"From the checkpoint of [{source.info.run_name}]({link}).")
        client.set_tag(run_id, "mlflow.note.content", "\n\n".join(filter(None, notes))[:5000])

    def _log_new_parameters(self, store: Store, values: Mapping[str, Any]) -> None:
        """MLflow cannot change a parameter, so an extended run keeps its first hmc.trajectories."""
        from mlflow.entities import Param

        known = store.client.get_run(str(self.run_id)).data.params
        new = {key: value for key, value in values.items() if key not in known and value is not None}
        entries = [Param(key, _as_text(value)) for key, value in new.items()]
        store.client.log_batch(str(self.run_id), params=entries)

    def _log(self, store: Store, metrics: Mapping[str, float], steps: Mapping[str, int]) -> None:
        from mlflow.entities import Metric

        now = int(1000 * time.time())
        entries = [Metric(name, float(value), now, steps.get(name, 0)) for name, value in metrics.items()]
        store.client.log_batch(str(self.run_id), metrics=entries)

    @contextmanager
    def _warning_on_failure(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            if not self._failed:
                message = (
                    f"MLflow tracking failed, which does not affect the run's folder: {first_line(error)}"
                )
                print(f"Warning: {message}", file=sys.stderr)
            self._failed = True


def _as_text(value: Any) -> str:
    """Without the rounding noise of a derived value such as 0.4·0.05."""
    return str(float(f"{value:.15g}") if isinstance(value, float) else value)[:_LONGEST_VALUE]


def _find(store: Store, run_id: str | None) -> Any:
    """The run, or None if the store does not have it or it was deleted."""
    from mlflow.exceptions import MlflowException

    if run_id is None:
        return None
    try:
        run = store.client.get_run(run_id)
    except MlflowException as error:
        if error.error_code in ("RESOURCE_DOES_NOT_EXIST", "INVALID_PARAMETER_VALUE"):
            return None
        raise
    return run if run.info.lifecycle_stage == "active" else None
