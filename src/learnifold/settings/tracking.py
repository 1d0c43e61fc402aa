"""The `tracking` config group."""

from dataclasses import dataclass

from learnifold.errors import InputError
from learnifold.settings.checks import require_flag


@dataclass(frozen=True)
class TrackingSettings:
    """Where MLflow records a run.

    Attributes:
        enabled: Record the run in MLflow. The run's folder holds every result either way.
        uri: The MLflow store. By default MLFLOW_TRACKING_URI, or else SQLite under ./mlruns.
        experiment: The MLflow experiment. By default MLFLOW_EXPERIMENT_NAME, or else `learnifold`.
        name: The run's name. By default its command, lattice and overrides.
    """

    enabled: bool = True
    uri: str | None = None
    experiment: str | None = None
    name: str | None = None

    def __post_init__(self) -> None:
        require_flag("tracking.enabled", self.enabled)
        for key in ("uri", "experiment", "name"):
            if (text := getattr(self, key)) is not None and not (isinstance(text, str) and text.strip()):
                raise InputError(f"tracking.{key} must be some text, not {text!r}.")
