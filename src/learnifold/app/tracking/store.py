"""Finding, creating and opening the MLflow store."""

import os
import re
import socket
import sqlite3
import sys
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from functools import cached_property
from pathlib import Path
from typing import Any
from urllib.parse import urlparse
from urllib.request import url2pathname

from learnifold.settings.tracking import TrackingSettings

_DEFAULTS = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_DISABLE_AGENT_HINT": "true",
    "MLFLOW_LOGGING_LEVEL": "ERROR",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
    "MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR": "false",
    "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",
    "MLFLOW_ENABLE_AI_GATEWAY": "false",
    # By default a server that is down holds a run up for minutes.
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "2",
    "MLFLOW_HTTP_REQUEST_BACKOFF_FACTOR": "1",
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "20",
}


@contextmanager
def quiet_mlflow() -> Iterator[None]:
    """Sets, for a while, those of MLflow's variables that the user has not. Some act as it is imported."""
    added = {name: value for name, value in _DEFAULTS.items() if name not in os.environ}
    os.environ.update(added)
    try:
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # Its use of SQLAlchemy.
            yield
    finally:
        for name in added:
            os.environ.pop(name, None)


class Store:
    """An open MLflow store. A SQLite file is created if need be, and keeps its artifacts beside it."""

    @quiet_mlflow()
    def __init__(self, settings: TrackingSettings) -> None:
        from mlflow import MlflowClient
        from sqlalchemy import make_url

        self.uri = settings.uri or os.environ.get("MLFLOW_TRACKING_URI") or "sqlite:///mlruns/mlflow.db"
        self._name = settings.experiment or os.environ.get("MLFLOW_EXPERIMENT_NAME") or "learnifold"
        self._database = None
        if self.uri.startswith("sqlite:///") and (url := make_url(self.uri)).database not in ("", ":memory:"):
            self._database = database = Path(str(url.database)).absolute()
            self.uri = url.set(database=str(database)).render_as_string()
            with self._alone():
                if not database.exists():  # The tables take seconds, and get their name once they are whole.
                    print(f"Creating the MLflow store {database} ...", file=sys.stderr)
                    draft = database.with_name(f".new-{os.urandom(4).hex()}.db")
                    MlflowClient(url.set(database=str(draft)).render_as_string()).search_experiments()
                    draft.rename(database)
                _follow_move(database)
        self.client = MlflowClient(self.uri)

    @cached_property
    def experiment_id(self) -> str:
        from mlflow.exceptions import MlflowException

        with self._alone():
            old = self.client.get_experiment_by_name(self._name)
            if old is not None and old.lifecycle_stage == "active":
                return old.experiment_id
            if old is not None:  # A deleted experiment keeps its name, and only an active one can be renamed.
                self.client.restore_experiment(old.experiment_id)
                self.client.rename_experiment(
                    old.experiment_id, f"{self._name} (deleted {old.experiment_id})"
                )
                self.client.delete_experiment(old.experiment_id)
            artifacts = (self._database.parent / "artifacts").as_uri() if self._database else None
            # Without this tag the web page opens on MLflow's tools for language models.
            kind = {"mlflow.experimentKind": "custom_model_development"}
            try:
                return self.client.create_experiment(self._name, artifacts, kind)
            except MlflowException:  # On a server, another job may have made it just now.
                if (made := self.client.get_experiment_by_name(self._name)) is None:
                    raise
                return made.experiment_id

    def find(self, run_id: str | None) -> Any:
        """The run, or None if this store does not have it or it was deleted."""
        from mlflow.exceptions import MlflowException

        try:
            run = self.client.get_run(run_id) if run_id else None
        except MlflowException as error:
            if error.error_code in ("RESOURCE_DOES_NOT_EXIST", "INVALID_PARAMETER_VALUE"):
                return None
            raise
        return run if run and run.info.lifecycle_stage == "active" else None

    def mark_dead_runs(self) -> None:
        """Runs of this machine whose process died without a word, as under kill -9, would stay RUNNING."""
        import psutil

        here = f"attributes.status = 'RUNNING' and tags.host = '{socket.gethostname()}'"
        for run in self.client.search_runs([self.experiment_id], here):
            process, run_id = run.data.tags.get("process", ""), run.info.run_id
            is_gone = process.isdigit() and not psutil.pid_exists(int(process))
            if is_gone and self.client.get_run(run_id).info.status == "RUNNING":  # It may have just ended.
                self.client.set_terminated(run_id, "KILLED")

    @contextmanager
    def _alone(self) -> Iterator[None]:
        from learnifold.storage.locks import locked

        with ExitStack() as held:
            if self._database is not None:
                with suppress(PermissionError):  # Another user's store can still be read.
                    self._database.parent.mkdir(parents=True, exist_ok=True)
                    held.enter_context(locked(self._database.with_name(f".{self._database.name}.lock"), 300))
            yield


def _follow_move(database: Path) -> None:
    """MLflow stores the absolute paths of artifacts, and has no call to change them after a move."""
    here = database.parent / "artifacts"
    ours = "SELECT experiment_id, artifact_location FROM experiments WHERE artifact_location GLOB ?"
    with closing(sqlite3.connect(database, timeout=60)) as sql, sql:
        for number, old in sql.execute(ours, ["file:*/artifacts"]).fetchall():
            if old == here.as_uri():
                continue
            runs = sql.execute("SELECT run_uuid FROM runs WHERE experiment_id = ?", [number]).fetchall()
            is_gone = not Path(url2pathname(urlparse(old).path)).parent.exists()
            if is_gone or any((here / run).is_dir() for (run,) in runs):  # Else the user chose that place.
                for table, column in (("experiments", "artifact_location"), ("runs", "artifact_uri")):
                    change = f"UPDATE {table} SET {column} = replace({column}, ?, ?) WHERE experiment_id = ?"
                    sql.execute(change, [old, here.as_uri(), number])


def without_password(text: str) -> str:
    return re.sub(r"(://[^/:@\s]*):[^/@\s]*@", r"\1:***@", text)


def first_line(error: BaseException) -> str:
    return (without_password(str(error).strip().partition("\n")[0]) or type(error).__name__)[:300]
