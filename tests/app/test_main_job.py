"""The main job as the README gives it: a sweep of trainings, then sampling from one of them."""

import json
import math
import re
import runpy
import sys
from types import SimpleNamespace

import pytest


@pytest.fixture(scope="module")
def sweep(run_in, home, checkout, brief):
    def train_py(words):
        with pytest.MonkeyPatch.context() as patch, pytest.raises(SystemExit) as stop:
            patch.setattr(sys, "argv", ["train.py", *words])
            runpy.run_path(str(checkout / "train.py"), run_name="__main__")
        return stop.value.code

    words = ["lattice=tetrahedron", "nt=32", "-m", "flow.tmax=0.03,0.05", *brief.training, *brief.sampling]
    outcome = run_in(home, *words, entry=train_py).ok()
    return SimpleNamespace(outcome=outcome, folders=sorted(home.glob("outputs/train-sweep-*/flow*")))


def test_each_job_has_its_folder_and_a_row_in_the_table(sweep, summary_of):
    assert [folder.name for folder in sweep.folders] == ["flow.tmax=0.03", "flow.tmax=0.05"]
    assert [summary_of(folder)["settings"]["flow"]["tmax"] for folder in sweep.folders] == [0.03, 0.05]
    header, *rows = sweep.outcome.out.partition("== Sweep\n")[2].splitlines()[:3]
    assert "Σ" in header and "best constant shift" in header
    assert [row.split()[:2] for row in rows] == [[folder.name, "complete"] for folder in sweep.folders]
    assert all(row.count("±") >= 2 for row in rows)
    assert {"sweep.csv", "power.png"} <= {path.name for path in sweep.folders[0].parent.iterdir()}


def test_standard_error_holds_progress_bars_and_no_noise(sweep):
    lines = [line.strip() for line in sweep.outcome.err.replace("\x1b[A", "").splitlines()]
    bars = {line.partition(":")[0] for line in lines if "%|" in line}
    assert {"flow", "train"} <= bars
    assert [line for line in lines if line and not re.search(r"%\||MLflow store|^Compiling", line)] == []


def test_mlflow_has_the_parameters_metrics_and_artifacts(sweep, mlflow, summary_of, record_of):
    folder = sweep.folders[0]
    run, summary = mlflow.get_run(record_of(folder)["tracking_id"]), summary_of(folder)
    assert run.info.status == "FINISHED"
    assert run.info.run_name.startswith("train tetrahedron flow.tmax=0.03")
    wanted = {
        "lattice": "tetrahedron",
        "nt": "32",
        "flow.tmax": "0.03",
        "flow.tmin": "0.012",
        "model": "dense",
    }
    assert wanted.items() <= run.data.params.items()

    metrics = run.data.metrics
    assert metrics["statistical_power"] == summary["statistical_power"]["value"]
    assert metrics["statistical_power_error"] == summary["statistical_power"]["error"]
    assert metrics["validation_r2"] == summary["validation_r2"]
    assert metrics["warnings"] == len(summary["warnings"])
    for name in ("real", "tangent", "shift"):
        assert metrics[f"baseline_{name}"] == summary["baselines"][name]["value"]
    assert len(mlflow.get_metric_history(run.info.run_id, "check_statistical_power")) >= 3

    names = {entry.path for path in ("", "plots") for entry in mlflow.list_artifacts(run.info.run_id, path)}
    plots = {f"plots/{name}.png" for name in ("running_power", "phase_histogram", "overlap")}
    assert {"model.ckpt", "summary.json", *plots} <= names


def test_the_saved_view_shows_what_was_swept(sweep, mlflow):
    experiment = mlflow.get_experiment_by_name("learnifold")
    view = json.loads(experiment.tags["mlflow.sharedViewState.learnifold"])
    assert {"params.`flow.tmax`", "metrics.`statistical_power`"} <= set(view["selectedColumns"])
    assert "params.`mu`" not in view["selectedColumns"]


def test_sampling_by_file_or_by_run_is_the_same_and_links_back(
    sweep, cli, mlflow, brief, tmp_path, summary_of, record_of
):
    training = record_of(sweep.folders[1])["tracking_id"]
    sources = {"file": sweep.folders[1] / "model.ckpt", "run": f"runs:/{training}/model.ckpt"}
    for name, source in sources.items():
        outcome = cli("sample", f"ckpt={source}", *brief.sampling, "analysis.plots=false", f"out={name}").ok()
        assert all(
            words in outcome.out for words in ("best constant shift", "exact", "best untrained method")
        )
        run = mlflow.get_run(record_of(tmp_path / name)["tracking_id"])
        assert run.data.tags["training_run"] == training
        assert f"/runs/{training}" in run.data.tags["mlflow.note.content"]
        charge = summary_of(tmp_path / name)["observables"]["charge"]
        recorded = math.nan if charge.get("meaningless") else charge["value"]
        assert run.data.metrics["observables/charge"] == pytest.approx(recorded, nan_ok=True)
    assert summary_of(tmp_path / "file")["observables"] == summary_of(tmp_path / "run")["observables"]


def test_a_wrong_checkpoint_is_refused(sweep, cli, mlflow, tmp_path, record_of):
    whole = sweep.folders[0] / "model.ckpt"
    (tmp_path / "cut.ckpt").write_bytes(whole.read_bytes()[:-1000])
    training = record_of(sweep.folders[0])["tracking_id"]
    cases = {
        ("ckpt=cut.ckpt",): "is cut off",
        (f"ckpt={whole}", "nt=64"): "leave out nt",
        (f"ckpt={whole}", "lattice=triangle"): "leave out lattice",
        (f"ckpt={whole.with_name('summary.json')}",): "is not a checkpoint",
        ("ckpt=runs:/12e45678/model.ckpt",): "Cannot find the run '12e45678'",
        (f"ckpt=runs:/{training}/last.ckpt",): f"Use runs:/{training}/model.ckpt",
    }
    for words, message in cases.items():
        assert message in cli("sample", *words).refusal()
    assert (
        "different model (it was dense)"
        in cli("train", f"ckpt={whole}", "model=coupling", "out=net").refusal()
    )
    assert [path.name for path in tmp_path.iterdir()] == ["cut.ckpt"]
