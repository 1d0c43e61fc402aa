"""A parameter sweep as one MLflow run, with its jobs nested in it."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from learnifold.app.tracking.tracker import Tracker
from learnifold.runs.ranking import Ranking
from learnifold.runs.result import Result
from learnifold.settings.tracking import TrackingSettings
from learnifold.storage.run_file import RunFile

_PARENT = "mlflow.parentRunId"


def record_sweep(settings: TrackingSettings, root: Path, jobs: Mapping[Path, Sequence[str]]) -> str:
    """Plots Σ of `jobs`, which maps folders to swept overrides, and returns a sentence on which one won.

    The sweep's own row in MLflow repeats the winner's keys and Σ, since its jobs are folded away at first.
    """
    ranking = Ranking(jobs)
    ranking.save_plot(root / "power.png")
    ids = {folder: file.tracking_id for folder in jobs if (file := RunFile.read(folder)) and file.tracking_id}
    if settings.enabled and ids:
        tracker = Tracker(settings, name="", parameters={}, tags={})
        with tracker.guard():
            client = tracker.store.client
            runs = {folder: run for folder, run_id in ids.items() if (run := tracker.store.find(run_id))}
            tags = [run.data.tags for run in runs.values()]
            tracker.name = f"{tags[0]['job']} -m {ranking.title()}"[:200]
            tracker.parameters, standings = ranking.best_keys, ranking.standings()
            tracker.tags = {"job": "sweep", "folder": str(root), "swept": " ".join(ranking.keys)}
            tracker.tags |= {"standing": next(iter(standings.values()))} if standings else {}
            tracker.start()
            for folder, run in runs.items():
                client.set_tag(run.info.run_id, _PARENT, tracker.run_id)
                if folder in standings:
                    client.set_tag(run.info.run_id, "standing", standings[folder])
            for earlier in {job.get(_PARENT) for job in tags}:  # A resumed sweep may have another winner.
                if (run := tracker.store.find(earlier)) and "swept" in run.data.tags:
                    client.delete_run(earlier)
            for path in (*root.glob("sweep.csv"), *root.glob("power.png")):
                client.log_artifact(str(tracker.run_id), str(path))
            tracker.finish(Result(ranking.summary(), plots=tuple(root.glob("plots/sweep*.png"))))
    return ranking.verdict()
