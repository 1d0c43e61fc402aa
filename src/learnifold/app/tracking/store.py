"""Finding, creating and opening the MLflow store."""

import os
import re
import sys
import warnings
from functools import cached_property
from pathlib import Path

from learnifold.settings.tracking import TrackingSettings

# MLflow reads some of these while it is imported. The user's own values win.
_ENVIRONMENT = {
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


class Store:
    """An open MLflow store. A SQLite file is created if need be, and keeps its artifacts beside it."""

    def __init__(self, settings: TrackingSettings) -> None:
        for name, value in _ENVIRONMENT.items():
            os.environ.setdefault(name, value)
        # MLflow uses parts of SQLAlchemy that are deprecated, which a user can do nothing about.
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            self._open(settings)

    def _open(self, settings: TrackingSettings) -> None:
        from mlflow import MlflowClient

        self.uri = (
            settings.uri or os.environ.get("MLFLOW_TRACKING_URI") or _sqlite_uri(Path("mlruns/mlflow.db"))
        )
        self._experiment_name = (
            settings.experiment or os.environ.get("MLFLOW_EXPERIMENT_NAME") or "learnifold"
        )
        self._artifacts = None
        if database := _sqlite_file(self.uri):
            _create_database(database)
            self.uri = self.uri if "?" in self.uri else _sqlite_uri(database)
            self._artifacts = (database.parent / "artifacts").as_uri()
        self.client = MlflowClient(self.uri)

    @cached_property
    def experiment_id(self) -> str:
        from mlflow.exceptions import MlflowException

        if (experiment := self.client.get_experiment_by_name(self._experiment_name)) is not None:
            return experiment.experiment_id
        # Without this tag the web page opens on MLflow's tools for language models.
        kind = {"mlflow.experimentKind": "custom_model_development"}
        try:
            return self.client.create_experiment(self._experiment_name, self._artifacts, kind)
        except MlflowException:
            # Another job may have made it just now.
            if (experiment := self.client.get_experiment_by_name(self._experiment_name)) is None:
                raise
            return experiment.experiment_id


def _sqlite_uri(database: Path) -> str:
    from sqlalchemy import URL

    return URL.create("sqlite", database=str(database.absolute())).render_as_string()


def _sqlite_file(uri: str) -> Path | None:
    from sqlalchemy import make_url

    name = make_url(uri).database if uri.startswith("sqlite:///") else None
    return Path(name).absolute() if name and name != ":memory:" else None


def _create_database(database: Path) -> None:
    """The tables take seconds to make. So one process makes them, under another name until they are whole."""
    from filelock import FileLock
    from mlflow import MlflowClient

    if database.exists():
        return
    database.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(database.with_name(f".{database.name}.lock"), timeout=300):
        if not database.exists():
            print(f"Creating the MLflow store {database} ...", file=sys.stderr)
            for leftover in database.parent.glob(".new-*.db*"):
                leftover.unlink()
            draft = database.with_name(f".new-{os.urandom(4).hex()}.db")
            MlflowClient(_sqlite_uri(draft)).search_experiments(max_results=1)
            draft.rename(database)


def without_password(text: str) -> str:
    return re.sub(r"(://[^/:@\s]*):[^/@\s]*@", r"\1:***@", text)


def first_line(error: BaseException) -> str:
    line = without_password(str(error).strip().partition("\n")[0]) or type(error).__name__
    return line if len(line) < 300 else f"{line[:300]}..."
