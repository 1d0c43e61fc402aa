"""The MLflow record of one run."""

import os
import socket
import sys
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from importlib.metadata import version
from typing import Any

from learnifold.app.failures import explain
from learnifold.app.tracking.metrics import final_metrics
from learnifold.app.tracking.store import Store, first_line, quiet_mlflow
from learnifold.app.tracking.view import refresh_view, run_link
from learnifold.errors import InputError
from learnifold.runs.payoff import Payoff
from learnifold.runs.result import Result
from learnifold.settings.tracking import TrackingSettings


@dataclass
class Tracker:
    """No method raises. After a failure it warns once, and tries again only at the end of the run.

    Attributes:
        training_run: The run that made the checkpoint, to link to.
        run_id: The run to reopen. If this store does not know it, a new one is made.
    """

    settings: TrackingSettings
    _: KW_ONLY
    name: str
    parameters: Mapping[str, Any]
    tags: Mapping[str, str]
    training_run: str | None = None
    run_id: str | None = None
    is_open: bool = False
    failed: bool = False
    _earlier_status: str | None = None

    @cached_property
    def store(self) -> Store:
        return Store(self.settings)

    def start(self) -> None:
        if not self.settings.enabled or self.is_open:
            return
        with self.guard():
            self.store.mark_dead_runs()
            if (run := self.store.find(self.run_id)) is None:
                run = self.store.client.create_run(self.store.experiment_id, run_name=self.name)
            else:
                self._earlier_status = run.info.status
                self.store.client.update_run(run.info.run_id, status="RUNNING")
            self.run_id, self.is_open = run.info.run_id, True
            origin = {"host": socket.gethostname(), "process": os.getpid(), "version": version("learnifold")}
            origin |= {"mlflow.source.name": "learnifold", "training_run": self.training_run}
            self._log(parameters=self.parameters, tags={**self.tags, **origin})

    def log_metrics(self, metrics: Mapping[str, float], step: int) -> None:
        if self.is_open and not self.failed:
            with self.guard():
                self._log(metrics, dict.fromkeys(metrics, step))

    def lightning_logger(self) -> Any:
        """For a fit, once the run has started. None if nothing is recorded."""
        from learnifold.app.tracking.logger import RunLogger

        with self.guard():
            return RunLogger(self) if self.is_open else None

    def finish(self, result: Result) -> None:
        from learnifold.storage.run_folder import CHECKPOINT_NAME, TABLES

        self.start()
        if not self.is_open:
            return
        client, run_id, summary = self.store.client, str(self.run_id), result.summary
        names = ("summary.json", CHECKPOINT_NAME, *(f"{table}.csv" for table in TABLES))
        files = [result.folder / name for name in names if result.folder and (result.folder / name).exists()]
        with self.guard():
            try:
                self._log_result(summary)
                for path in (*files, *result.plots):
                    client.log_artifact(run_id, str(path), "plots" if path in result.plots else None)
            finally:
                is_complete = summary.get("status", "complete") == "complete"
                client.set_terminated(run_id, "FINISHED" if is_complete else "KILLED")
            refresh_view(self.store)

    def abort(self, error: BaseException) -> None:
        """Marks the run as killed or failed. A resumption that was refused leaves it as it was."""
        if not self.is_open:
            return
        with self.guard():
            status = "KILLED" if isinstance(error, KeyboardInterrupt) else "FAILED"
            if isinstance(error, InputError) and self._earlier_status is not None:
                status = self._earlier_status
            else:
                self._log(tags={"error": explain(error).message[-5000:]})
            self.store.client.set_terminated(str(self.run_id), status)

    @contextmanager
    def guard(self) -> Iterator[None]:
        """Turns the first failure of MLflow into a warning, and later ones into nothing."""
        try:
            with quiet_mlflow():
                yield
        except Exception as error:
            if not self.failed:
                message = (
                    f"MLflow tracking failed, which does not affect the run's folder: {first_line(error)}"
                )
                print(f"Warning: {message}", file=sys.stderr)
            self.failed = True

    def _log_result(self, summary: Mapping[str, Any]) -> None:
        client, run_id, contour = self.store.client, str(self.run_id), summary.get("contour") or {}
        metrics, before = final_metrics(summary), client.get_run(run_id).data
        # A result goes to step 0, where MLflow draws bars, or to the end of its curve, which tables show.
        curves = metrics.keys() & before.metrics.keys()
        steps = {
            name: max(point.step for point in client.get_metric_history(run_id, name)) for name in curves
        }
        notes = [contour.get("description"), (payoff := Payoff.of(summary)) and payoff.verdict()]
        if source := self.store.find(self.training_run):
            notes.insert(0, f"From the checkpoint of [{source.info.run_name}]({run_link(source)}).")
        notes += [*summary.get("notes", ()), *(f"**Warning:** {text}" for text in summary["warnings"])]
        tags = {"mlflow.note.content": "\n\n".join(filter(None, notes))}
        tags |= {"meaningless": "Σ is consistent with zero"} if summary.get("meaningless") else {}
        for outdated in {"error", "meaningless"} & before.tags.keys():
            client.delete_tag(run_id, outdated)
        chosen = {key: contour.get(key) for key in ("zero_mode", "charge_share")}
        chosen |= {"contour": contour.get("name"), "mu": summary.get("system", {}).get("mu")}
        self._log(metrics, steps, chosen, tags)

    def _log(
        self,
        metrics: Mapping[str, float] = {},
        steps: Mapping[str, int] = {},
        parameters: Mapping[str, Any] = {},
        tags: Mapping[str, Any] = {},
    ) -> None:
        """MLflow cannot change a parameter, so an extended run keeps its first hmc.trajectories."""
        from mlflow.entities import Metric, Param, RunTag

        client, run_id, now = self.store.client, str(self.run_id), int(1000 * time.time())
        known = client.get_run(run_id).data.params if parameters else {}
        client.log_batch(
            run_id,
            [Metric(name, float(value), now, steps.get(name, 0)) for name, value in metrics.items()],
            [
                Param(k, _text(value)[:500])
                for k, value in parameters.items()
                if k not in known and value is not None
            ],
            [RunTag(key, _text(value)[:5000]) for key, value in tags.items() if value is not None],
        )


def _text(value: Any) -> str:
    """Without the rounding noise of a derived value such as 0.4·0.05."""
    return str(float(f"{value:.15g}") if isinstance(value, float) else value)
