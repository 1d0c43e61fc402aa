"""Checkpoints named as runs:/ID/model.ckpt."""

import tempfile
from pathlib import Path

from learnifold.app.tracking.store import Store, first_line, without_password
from learnifold.errors import InputError
from learnifold.settings.tracking import TrackingSettings


def download_checkpoint(settings: TrackingSettings, run_id: str, artifact: str, cache: Path) -> Path:
    """Copies a run's artifact into the cache."""
    where = "MLflow"
    try:
        store = Store(settings)
        where = without_password(store.uri)
        run_id = store.client.get_run(run_id).info.run_id
        names = [entry.path for entry in store.client.list_artifacts(run_id) if not entry.is_dir]
    except Exception as error:
        raise InputError(f"Cannot find the run {run_id!r} in {where}: {first_line(error)}") from None
    if artifact not in names:
        hint = (
            f"Use runs:/{run_id}/model.ckpt." if "model.ckpt" in names else "It is no finished training run."
        )
        raise InputError(f"The run {run_id} has no artifact {artifact}. {hint}")

    target = cache / "checkpoints" / Path(run_id).name / Path(artifact).name
    target.parent.mkdir(parents=True, exist_ok=True)
    # Jobs of a sweep may fetch the same file at once, so it gets its name only when it is whole.
    with tempfile.TemporaryDirectory(dir=target.parent) as scratch:
        try:
            copy = store.client.download_artifacts(run_id, artifact, scratch)
        except Exception as error:
            raise InputError(f"Cannot download runs:/{run_id}/{artifact}: {first_line(error)}") from None
        return Path(copy).replace(target)
