"""Checkpoints named as runs:/ID/model.ckpt."""

import tempfile
from pathlib import Path

from learnifold.app.tracking.store import Store, first_line, quiet_mlflow
from learnifold.errors import InputError
from learnifold.settings.tracking import TrackingSettings


@quiet_mlflow()
def download_checkpoint(settings: TrackingSettings, run_id: str, artifact: str, cache: Path) -> Path:
    """Copies a run's artifact into the cache."""
    try:
        client = Store(settings).client
        names = [entry.path for entry in client.list_artifacts(client.get_run(run_id).info.run_id)]
    except Exception as error:
        raise InputError(f"Cannot find the run {run_id!r} in MLflow: {first_line(error)}") from None
    if artifact not in names:
        hint = f"Use runs:/{run_id}/model.ckpt." if "model.ckpt" in names else "It is no finished training."
        raise InputError(f"The run {run_id} has no artifact {artifact}. {hint}")

    (folder := cache / "checkpoints" / Path(run_id).name).mkdir(parents=True, exist_ok=True)
    # Jobs of a parameter sweep may fetch the same file at once, so it gets its name only when it is whole.
    with tempfile.TemporaryDirectory(dir=folder) as scratch:
        try:
            return Path(client.download_artifacts(run_id, artifact, scratch)).replace(folder / artifact)
        except Exception as error:
            raise InputError(f"Cannot download runs:/{run_id}/{artifact}: {first_line(error)}") from None
