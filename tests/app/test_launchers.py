"""Sweeps as real parallel processes."""

import os
import signal
import socket
import sys
from contextlib import closing, suppress
from http.client import HTTPConnection
from types import SimpleNamespace

import pytest

LEARNIFOLD = (sys.executable, "-m", "learnifold")


def test_joblib_jobs_share_a_new_store_and_outlive_one_that_is_killed(
    started, wait_for, job_process, cli, brief, tmp_path, summary_of, record_of, open_store
):
    words = [
        *brief.sample,
        "-m",
        "hmc.trajectories=320,640,1e9",
        "launcher=joblib",
        "hydra.launcher.n_jobs=3",
    ]
    folders = [tmp_path / f"sweep/hmc.trajectories={count}" for count in ("320", "640", "1000000000.0")]
    environment = os.environ | {"OMP_NUM_THREADS": "2"}
    with started(
        [*LEARNIFOLD, "sample", *words, "out=sweep"], tmp_path / "log", cwd=tmp_path, env=environment
    ) as sweep:
        wait_for(lambda: job_process(folders[2]), sweep).kill()
        assert sweep.wait() == 1
    log = (tmp_path / "log").read_text()
    assert "killed by SIGKILL" in log and "Traceback" not in log
    job_logs = "".join((folder / "job.log").read_text() for folder in folders)
    assert job_logs.count("Creating the MLflow store") == 1 and "tracking failed" not in job_logs
    assert all("threads=1" in record_of(folder)["command"] for folder in folders)

    summaries = [summary_of(folder) for folder in folders[:2]]
    assert [summary["settings"]["replica"] for summary in summaries] == [0, 1]
    cli("analyze", *folders[:2], "analysis.plots=false", "out=merged").ok()
    merged, powers = summary_of(tmp_path / "merged"), [s["statistical_power"]["value"] for s in summaries]
    assert merged["trajectories"] == 960
    assert merged["statistical_power"]["value"] == pytest.approx((powers[0] + 2 * powers[1]) / 3)

    client = open_store(f"sqlite:///{tmp_path}/mlruns/mlflow.db")
    statuses = [client.get_run(record_of(folder)["tracking_id"]).info.status for folder in folders]
    assert statuses == ["FINISHED", "FINISHED", "KILLED"]


@pytest.mark.slow
def test_submitit_outlives_a_dead_task_and_a_requeued_job_goes_on(
    started, wait_for, job_process, endless, tmp_path, summary_of
):
    words = [*endless.words, "-m", "replica=0,1", "launcher=submitit_local", "out=my réplicas"]
    dead, requeued = (tmp_path / f"my réplicas/replica={replica}" for replica in (0, 1))
    with started([*LEARNIFOLD, "sample", *words], tmp_path / "log", cwd=tmp_path) as sweep:
        wait_for(lambda: job_process(dead), sweep).parent().kill()
        worker = wait_for(lambda: job_process(requeued), sweep).parent()
        worker.send_signal(signal.SIGUSR2)  # As at the time limit.
        saved = wait_for(lambda: endless.end_soon(requeued), sweep)
        assert sweep.wait() == 1
    log = (tmp_path / "log").read_text()
    assert "Failed: replica=0: Its task died" in log and "Traceback" not in log
    assert summary_of(dead)["status"] == "interrupted"
    assert summary_of(requeued)["status"] == "complete" and summary_of(requeued)["trajectories"] > saved
    assert "resumed" in (requeued / "job.log").read_text()


@pytest.mark.parametrize("launcher", ["joblib", "submitit_local", "slurm"])
def test_launchers_are_refused_on_windows(cli, monkeypatch, launcher):
    monkeypatch.setattr("learnifold.app.launchers.sys", SimpleNamespace(platform="win32"))
    assert "On Windows" in cli("sample", "-m", "seed=1,2", f"launcher={launcher}").refusal()


@pytest.fixture
def server(started, wait_for, tmp_path, monkeypatch):
    """The address of a tracking server that keeps the artifacts too, as docs/cluster.md starts it."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]

    def answers():
        connection = HTTPConnection("127.0.0.1", port)
        with suppress(OSError), closing(connection):
            connection.request("GET", "/health")
            return connection.getresponse().status == 200

    (folder := tmp_path / "server").mkdir()
    words = ["--backend-store-uri=sqlite:///mlflow.db", "--artifacts-destination=artifacts", "--workers=1"]
    program = [sys.executable, "-m", "mlflow", "server", "--host=127.0.0.1", f"--port={port}", *words]
    quiet = {"MLFLOW_DISABLE_TELEMETRY": "true", "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"}
    with started(program, folder / "log", cwd=folder, env=os.environ | quiet) as process:
        wait_for(answers, process)
        monkeypatch.setenv("MLFLOW_TRACKING_URI", f"http://127.0.0.1:{port}")
        yield f"http://127.0.0.1:{port}"


@pytest.mark.slow
def test_a_checkpoint_and_replicas_on_a_tracking_server(
    server, cli, brief, tmp_path, summary_of, record_of, open_store
):
    cli("train", *brief.train, "out=net").ok()
    training = record_of(tmp_path / "net")["tracking_id"]
    assert list((tmp_path / "server/artifacts").glob(f"*/{training}/artifacts/model.ckpt"))

    cli(
        "sample", f"ckpt=runs:/{training}/model.ckpt", *brief.sampling, "analysis.plots=false", "out=run"
    ).ok()
    assert (
        open_store(server).get_run(record_of(tmp_path / "run")["tracking_id"]).data.tags["training_run"]
        == training
    )

    cli("sample", *brief.sample, "out=my réplicas", "-m", "replica=0,1").ok()
    folders = sorted(tmp_path.glob("my réplicas/replica=*"))
    runs = [open_store(server).get_run(record_of(folder)["tracking_id"]) for folder in folders]
    assert [run.info.status for run in runs] == ["FINISHED", "FINISHED"]
    first, second = (run.data.metrics["statistical_power"] for run in runs)
    assert first != second

    cli("analyze", "my réplicas", "analysis.plots=false", "out=merged").ok()
    assert summary_of(tmp_path / "merged")["statistical_power"]["value"] == pytest.approx(
        (first + second) / 2
    )
    assert f"{server}/#/experiments/" in cli("ui", "browser=false").ok().out
    assert not (tmp_path / "mlruns").exists() and not (tmp_path / "multirun").exists()


@pytest.mark.slow
@pytest.mark.parametrize("launcher", ["joblib", "submitit_local"])
def test_a_stopped_sweep_lets_its_jobs_save(
    started, wait_for, job_process, brief, tmp_path, summary_of, launcher
):
    words = [
        *brief.sample,
        "hmc.trajectories=1e9",
        "tracking.enabled=false",
        "-m",
        "replica=0,1",
        "out=sweep",
    ]
    words += [f"launcher={launcher}", *(["hydra.launcher.n_jobs=2"] if launcher == "joblib" else [])]
    folders = [tmp_path / f"sweep/replica={replica}" for replica in (0, 1)]
    with started([*LEARNIFOLD, "sample", *words], tmp_path / "log", cwd=tmp_path) as sweep:
        wait_for(lambda: all(job_process(folder) for folder in folders), sweep)
        sweep.terminate()
        assert sweep.wait() == 128 + signal.SIGTERM
    assert [summary_of(folder)["status"] for folder in folders] == ["interrupted", "interrupted"]
    assert "Traceback" not in (tmp_path / "log").read_text()
