"""What MLflow says of runs that fail, stop and go on."""

import os
import signal
import socket

import pytest
from filelock import FileLock

from learnifold.app.tracking.logger import RunLogger
from learnifold.app.tracking.tracker import Tracker
from learnifold.storage.run_file import RunFile


@pytest.fixture
def run_of(mlflow, record_of, tmp_path):
    return lambda name: mlflow.get_run(record_of(tmp_path / name)["tracking_id"])


@pytest.fixture
def at_second_log(mlflow, monkeypatch):
    """Makes something happen in the middle of a run, once, out of the reach of the tracker's guard."""

    def arrange(action):
        def then_act(log):
            def logging(self, metrics, step):
                log(self, metrics, step)
                calls.append(step)
                if len(calls) == 2:
                    action()

            return logging

        calls = []
        for owner in (Tracker, RunLogger):
            monkeypatch.setattr(owner, "log_metrics", then_act(owner.log_metrics))

    return arrange


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_training_resumes_into_the_same_run(cli, brief, run_of, at_second_log, summary_of, tmp_path, number):
    at_second_log(lambda: os.kill(os.getpid(), number))
    outcome = cli("train", *brief.train, "out=net")
    assert outcome.code == 128 + number
    assert "resume=true" in outcome.err and "Traceback" not in outcome.err
    stopped = run_of("net")
    assert stopped.info.status == "KILLED"

    assert "different seed" in cli("train", "out=net", "resume=true", "seed=1").refusal()
    assert run_of("net").info.status == "KILLED"

    cli("train", "out=net", "resume=true", "analysis.plots=false").ok()
    resumed = run_of("net")
    assert (resumed.info.run_id, resumed.info.status) == (stopped.info.run_id, "FINISHED")
    assert (
        resumed.data.metrics["statistical_power"]
        == summary_of(tmp_path / "net")["statistical_power"]["value"]
    )
    assert "error" not in resumed.data.tags
    assert resumed.data.tags["command"] == stopped.data.tags["command"]


def test_sampling_inherits_thin_from_the_training_unless_stated(cli, brief, run_of):
    cli("train", *brief.train, "hmc.thin=2", "out=net").ok()
    for name, words in {"2": [], "1": ["hmc.thin=1"]}.items():
        cli("sample", "ckpt=net", *brief.sampling, *words, "analysis.plots=false", f"out={name}").ok()
        assert run_of(name).data.params["hmc.thin"] == name


def test_sampling_stops_at_its_wall_time_and_is_extended(cli, brief, run_of):
    outcome = cli("sample", *brief.sample, "out=run", "resume=true", "wall_time=1e-3").ok()
    assert "so this starts one" in outcome.out and "stopped at wall_time" in outcome.out
    stopped = run_of("run")
    assert stopped.info.status == "KILLED"
    cli("sample", "out=run", "resume=true", "hmc.trajectories=640", "analysis.plots=false").ok()
    extended = run_of("run")
    assert (extended.info.run_id, extended.info.status) == (stopped.info.run_id, "FINISHED")
    assert extended.data.metrics["trajectories"] == 640


def test_a_failed_job_is_marked_and_the_sweep_goes_on(cli, brief, run_of, at_second_log):
    def fail():
        raise MemoryError

    at_second_log(fail)
    outcome = cli("sample", *brief.sample, "-m", "U=2,-1,3", "out=sweep")
    assert outcome.code == 2
    assert "Traceback" not in outcome.err
    rows = outcome.out.partition("== Sweep\n")[2].splitlines()[1:4]
    assert [row.split()[:2] for row in rows] == [["U=2", "FAILED"], ["U=-1", "FAILED"], ["U=3", "complete"]]
    failed = run_of("sweep/U=2")
    assert (failed.info.status, run_of("sweep/U=3").info.status) == ("FAILED", "FINISHED")
    assert "Out of memory" in failed.data.tags["error"]

    assert "holds a sweep" in cli("sample", "out=sweep", "resume=true").refusal()
    cli("sample", *brief.sample, "-m", "U=3,2", "out=sweep", "resume=true").ok()
    assert run_of("sweep/U=2").info.status == "FINISHED"
    assert run_of("sweep/U=2").info.run_id == failed.info.run_id


@pytest.mark.parametrize(("error", "status"), [(MemoryError, "FAILED"), (KeyboardInterrupt, "KILLED")])
def test_a_short_job_that_breaks_off_is_recorded_but_not_a_refused_one(
    cli, mlflow, monkeypatch, error, status
):
    def fail(*arguments, **options):
        raise error

    experiment = f"tracking.experiment=short-{status}"
    cli("exact", "lattice=c20", experiment).refusal()
    monkeypatch.setattr("learnifold.exact.solution.exact_results", fail)
    assert cli("exact", "lattice=triangle", experiment).code
    (run,) = mlflow.search_runs([mlflow.get_experiment_by_name(f"short-{status}").experiment_id])
    assert run.info.status == status


def test_a_flow_that_keeps_nothing_names_its_keys(cli, brief, mlflow):
    outcome = cli("train", *brief.train, "flow.tmax=50", "tracking.experiment=hopeless")
    assert outcome.code in (1, 2)
    assert "flow.tmin" in outcome.err and "Traceback" not in outcome.err
    (run,) = mlflow.search_runs([mlflow.get_experiment_by_name("hopeless").experiment_id])
    assert run.info.status == "FAILED"


def test_a_refused_overwrite_keeps_the_link_to_the_result(cli, brief, run_of):
    cli("sample", *brief.sample, "out=run").ok()
    before = run_of("run").info.run_id
    cli("sample", "lattice=c20", "analysis.exact=true", "out=run", "overwrite=true").refusal()
    assert run_of("run").info.run_id == before


def test_the_loser_of_a_race_for_a_folder_leaves_it_alone(cli, brief, tmp_path, monkeypatch):
    winner = FileLock(tmp_path / "run/.lock")

    def start_rival(self, *arguments, **options):
        (tmp_path / "run").mkdir()
        winner.acquire()
        create(self, *arguments, **options)

    create = Tracker.__init__
    monkeypatch.setattr(Tracker, "__init__", start_rival)
    assert "Another process" in cli("sample", *brief.sample, "out=run").refusal()
    assert (tmp_path / "run/.lock").exists()
    winner.release()


def test_a_server_that_is_down_costs_one_warning(cli, brief, tmp_path, summary_of, monkeypatch):
    monkeypatch.setenv("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "0")
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        uri = f"http://me:s3cret@127.0.0.1:{closed.getsockname()[1]}"
        outcome = cli("sample", *brief.sample, "out=run", f"tracking.uri={uri}")
    assert (outcome.code, outcome.err.count("tracking failed")) == (0, 1)
    assert summary_of(tmp_path / "run")["status"] == "complete"
    assert "s3cret" not in outcome.out + outcome.err + (tmp_path / "run/run.json").read_text()


def test_a_run_file_of_version_1_is_read(tmp_path):
    text = '{"format": "learnifold-run", "format_version": 1, "command": "learnifold", "tracking_id": "7f"}'
    (tmp_path / "run.json").write_text(text)
    assert RunFile.read(tmp_path) == RunFile("learnifold", "7f")
    (tmp_path / "run.json").write_text(text[:40])
    assert RunFile.read(tmp_path) is None
