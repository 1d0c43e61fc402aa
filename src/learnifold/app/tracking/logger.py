"""Lightning's MLflow logger, writing into a run that a Tracker has opened."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from pytorch_lightning.loggers import MLFlowLogger

if TYPE_CHECKING:
    from learnifold.app.tracking.tracker import Tracker


class RunLogger(MLFlowLogger):
    """It neither ends the run, which goes on after the fit, nor the fit, if the store fails."""

    def __init__(self, tracker: "Tracker") -> None:
        super().__init__(tracking_uri=tracker.store.uri, run_id=tracker.run_id)
        self._tracker, self._experiment_id = tracker, tracker.store.experiment_id

    @property
    def experiment(self) -> Any:
        """Lightning's would also point all of this process's MLflow calls at the store."""
        return self._tracker.store.client

    def log_metrics(self, metrics: Mapping[str, float], step: int | None = None) -> None:
        if not self._tracker.failed:
            with self._tracker.guard():
                super().log_metrics(metrics, step)

    def finalize(self, status: str = "success") -> None:
        pass
