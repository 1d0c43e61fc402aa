"""Results in MLflow, parameter sweeps, and stores that were moved or tidied up. The summaries are made up."""

import json
import math
import os
import shutil
from pathlib import Path

import pytest

from learnifold import InputError, Result
from learnifold.app.tracking.checkpoints import download_checkpoint
from learnifold.app.tracking.sweep import record_sweep
from learnifold.app.tracking.tracker import Tracker
from learnifold.settings.tracking import TrackingSettings
from learnifold.storage.run_file import RunFile
from learnifold.storage.summary import write_summary


def estimate(value, error=0.01, **more):
    return {"value": value, "error": error, **more}


@pytest.fixture
def settings(mlflow, request):
    return TrackingSettings(experiment=request.node.name)


def record(settings, folder, run_id=None, parameters=(), /, **entries):
    tracker = Tracker(settings, name="job", parameters=dict(parameters), tags={"job": "train"}, run_id=run_id)
    tracker.finish(Result(write_summary(folder, entries), folder))
    assert not tracker.failed
    RunFile("learnifold", tracker.run_id).write(folder)
    return tracker.store.client.get_run(tracker.run_id)


def test_every_single_number_is_a_metric_whatever_its_name(settings, tmp_path):
    before = dict(os.environ)
    observables = {"S(π, π)": estimate(1.5, pull=None), "per_site": estimate([1, 2], [0.1, 0.1])}
    entries = {"observables": observables, "gaps": {"spin": estimate(0.3)}, "settings": {"seed": 1}}
    assert record(settings, tmp_path, **entries, acceptance=0.8, resumed=True).data.metrics == {
        "observables/S_π_ π_": 1.5,
        "observables/S_π_ π__error": 0.01,
        "gaps/spin": 0.3,
        "gaps/spin_error": 0.01,
        "acceptance": 0.8,
        "warnings": 0,
    }
    assert dict(os.environ) == before


def test_a_meaningless_value_is_marked_for_as_long_as_it_is_one(settings, tmp_path):
    run_id = None
    for meaningless in (False, True, False):
        observables = {"charge": estimate(-0.9996, meaningless=meaningless)}
        run = record(settings, tmp_path, run_id, observables=observables, meaningless=meaningless)
        run_id = run.info.run_id
        assert math.isnan(run.data.metrics["observables/charge"]) == meaningless
        assert ("meaningless" in run.data.tags) == meaningless


def test_a_deleted_experiment_stays_deleted_and_a_new_one_takes_its_name(settings, mlflow, tmp_path):
    runs = []
    for _ in range(3):
        runs.append(record(settings, tmp_path, runs[-1].info.run_id if runs else None))
        experiment = mlflow.get_experiment_by_name(settings.experiment).experiment_id
        assert [run.info.run_id for run in mlflow.search_runs([experiment])] == [runs[-1].info.run_id]
        mlflow.delete_experiment(experiment)
    assert {mlflow.get_run(run.info.run_id).info.lifecycle_stage for run in runs} == {"deleted"}


@pytest.mark.parametrize("relocate", [shutil.move, shutil.copytree])
def test_a_moved_project_keeps_its_artifacts(mlflow, home, tmp_path, monkeypatch, relocate):
    old, new, elsewhere = tmp_path / "old", tmp_path / "neu ü", tmp_path / "artifacts"
    (old / "mlruns").mkdir(parents=True)
    shutil.copy(home / "mlruns/mlflow.db", old / "mlruns")
    monkeypatch.delenv("MLFLOW_TRACKING_URI")
    monkeypatch.chdir(old)
    (tmp_path / "model.ckpt").write_text("weights")
    settings = TrackingSettings(experiment="moving")
    first = record(settings, tmp_path).info.run_id
    type(mlflow)(f"sqlite:///{old}/mlruns/mlflow.db").create_experiment("the user's", elsewhere.as_uri())

    relocate(old, new)
    monkeypatch.chdir(new)
    monkeypatch.setattr("mlflow.tracking._tracking_service.utils._artifact_repos_cache", {})  # A new process.
    (new / "mlruns/artifacts" / first / "artifacts/model.ckpt").write_text("the new place")
    assert (
        download_checkpoint(settings, first, "model.ckpt", tmp_path / "cache").read_text() == "the new place"
    )
    second = record(settings, tmp_path).info.run_id
    assert (new / "mlruns/artifacts" / second / "artifacts/summary.json").exists()
    assert not (old / "mlruns/artifacts" / second).exists()
    assert (elsewhere / record(TrackingSettings(experiment="the user's"), tmp_path).info.run_id).is_dir()
    with pytest.raises(InputError, match="has no artifact"):
        download_checkpoint(settings, first, "../model.ckpt", tmp_path / "cache")


def swept(settings, root, powers):
    jobs = {root / "failed": ["flow.tmax=9"]}
    for tmax, power in powers.items():
        folder, shift = root / str(tmax), {"shift": estimate(0.2)}
        run_id = (file := RunFile.read(folder)) and file.tracking_id
        parameters = {"a": tmax, "b": tmax, "flow.tmax": tmax}
        record(settings, folder, run_id, parameters, statistical_power=estimate(power), baselines=shift)
        jobs[folder] = [f"flow.tmax={tmax}"]
    return record_sweep(settings, root, jobs)


def test_a_sweep_says_who_won_and_by_how_many_errors(settings, mlflow, tmp_path):
    verdict = swept(settings, tmp_path, {0.01: 0.10, 0.02: 0.15})
    assert (
        "flow.tmax=0.02 has the highest Σ, 0.150 ± 0.010. It leads flow.tmax=0.01 by 3.5 errors." in verdict
    )
    assert "may be chance" in swept(settings, tmp_path, {0.01: 0.10, 0.02: 0.15, 0.03: 0.16})

    experiment = mlflow.get_experiment_by_name(settings.experiment)
    parent, *jobs = mlflow.search_runs([experiment.experiment_id])
    assert (parent.data.params, parent.data.metrics["statistical_power"]) == ({"flow.tmax": "0.03"}, 0.16)
    assert {job.data.tags["mlflow.parentRunId"] for job in jobs} == {parent.info.run_id}
    assert [run.data.tags["standing"] for run in (parent, *jobs)] == [
        "ties, ahead by 0.7 errors",
        "ties, ahead by 0.7 errors",
        "ties, behind by 0.7 errors",
        "behind by 4.2 errors",
    ]
    assert [Path(entry.path).name for entry in mlflow.list_artifacts(parent.info.run_id)] == ["power.png"]
    columns = json.loads(experiment.tags["mlflow.sharedViewState.learnifold"])["selectedColumns"]
    assert columns[:2] == ["params.`flow.tmax`", "metrics.`statistical_power`"]


@pytest.mark.parametrize("key", ["mu", "replica"])
def test_different_systems_and_replicas_are_plotted_but_do_not_compete(tmp_path, key):
    for n in (0, 1):
        system = {"mu": n if key == "mu" else 0}
        write_summary(tmp_path / str(n), {"statistical_power": estimate(0.1 + n / 2), "system": system})
    jobs = {tmp_path / str(n): [f"{key}={n}"] for n in (0, 1)}
    assert record_sweep(TrackingSettings(enabled=False), tmp_path, jobs) == ""
    assert (tmp_path / "power.png").exists()


def test_a_sweep_gets_its_verdict_and_plot_without_mlflow(tmp_path):
    jobs = {}
    for n, (model, seed) in enumerate([("dense", 0), ("dense", 1), ("local", 0), ("local", 1)]):
        write_summary(tmp_path / str(n), {"statistical_power": estimate(0.1 * n, None if n == 0 else 0.01)})
        jobs[tmp_path / str(n)] = [f"model={model}", f"+seed={seed}"]
    assert record_sweep(TrackingSettings(enabled=False), tmp_path, jobs).startswith("model=local seed=1 has")
    assert (tmp_path / "power.png").stat().st_size > 10_000
