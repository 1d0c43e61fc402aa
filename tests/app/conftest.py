import io
import json
import os
import re
import signal
import subprocess
import time
from contextlib import chdir, contextmanager, redirect_stderr, redirect_stdout, suppress
from dataclasses import dataclass
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest

from learnifold.app.main import main
from learnifold.app.tracking.store import Store
from learnifold.settings.tracking import TrackingSettings

_SAMPLING = ["hmc.trajectories=320", "hmc.chains=16", "hmc.thermalization=10"]
_TRAINING = ["flow.samples=40", "training.epochs=3", "training.checks=3", "training.check_trajectories=64"]
_SYSTEM = ["lattice=triangle", "beta=2", "nt=4"]


@dataclass
class Outcome:
    code: int
    out: str
    err: str

    def ok(self):
        assert self.code == 0, self.err
        assert "tracking failed" not in self.err, self.err
        return self

    def refusal(self):
        """The message, of which there must be exactly one."""
        errors = [line for line in self.err.splitlines() if line.startswith("Error: ")]
        assert (self.code, len(errors)) == (2, 1), self.err
        assert self.err.endswith(errors[0] + "\n")
        return errors[0]


@pytest.fixture(scope="session", autouse=True)
def _no_store_of_the_user():
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith("MLFLOW_")]:
            patch.delenv(name)
        yield


@pytest.fixture(scope="session", autouse=True)
def _ctrl_c_works():
    """A shell starts a job in the background with SIGINT ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.fixture(scope="session")
def checkout():
    return Path(__file__).resolve().parents[2]


@pytest.fixture(scope="session")
def brief():
    """Overrides that make a run take a moment."""

    class Brief:
        system, sampling, training = _SYSTEM, _SAMPLING, _TRAINING
        sample = (*_SYSTEM, *_SAMPLING, "contour=tangent", "analysis.plots=false")
        train = (*_SYSTEM, *_SAMPLING, *_TRAINING, "flow.tmax=0.05", "analysis.plots=false")

    return Brief


@pytest.fixture(scope="session")
def run_in():
    """Runs a command line in this process, from a folder."""

    def run(folder, *words, entry=main):
        out, err = io.StringIO(), io.StringIO()
        with chdir(folder), redirect_stdout(out), redirect_stderr(err):
            code = entry([str(word) for word in words])
        return Outcome(code, out.getvalue(), err.getvalue())

    return run


@pytest.fixture
def cli(run_in, tmp_path):
    return lambda *words: run_in(tmp_path, *words)


@pytest.fixture(scope="session")
def home(tmp_path_factory):
    """The folder whose mlruns/ the tests share, since making a store takes seconds."""
    return tmp_path_factory.mktemp("home")


@pytest.fixture(scope="session")
def open_store():
    return lambda uri: Store(TrackingSettings(uri=uri)).client


@pytest.fixture
def mlflow(home, open_store, monkeypatch):
    """A client of the shared store, in which this test's runs are recorded."""
    uri = f"sqlite:///{home}/mlruns/mlflow.db"
    monkeypatch.setenv("MLFLOW_TRACKING_URI", uri)
    return open_store(uri)


@pytest.fixture(scope="session")
def summary_of():
    return lambda folder: json.loads((folder / "summary.json").read_text())


@pytest.fixture(scope="session")
def record_of():
    return lambda folder: json.loads((folder / "run.json").read_text())


@pytest.fixture(scope="session")
def started():
    """A process for the length of a block, after which it and its children are gone."""

    @contextmanager
    def start(words, log, **options):
        with log.open("w") as file:
            process = subprocess.Popen(
                words, stdin=subprocess.DEVNULL, stdout=file, stderr=file, start_new_session=True, **options
            )
        try:
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()

    return start


@pytest.fixture(scope="session")
def wait_for():
    """Waits until `condition()` gives something, for as long as `process` lives."""

    def wait(condition, process):
        deadline = time.monotonic() + 600
        while not (found := condition()):
            assert process.poll() is None, "the process ended"
            assert time.monotonic() < deadline
            time.sleep(0.1)
        return found

    return wait


@pytest.fixture(scope="session")
def job_process():
    """The process of a launched job that writes to a folder, once it has saved."""

    def find(folder):
        processes = psutil.process_iter(["cmdline"]) if (folder / "ensemble.h5").exists() else ()
        return next((p for p in processes if f"out={folder}" in (p.info["cmdline"] or ())), None)

    return find


@pytest.fixture
def endless(brief, tmp_path):
    """Words for a run that does not end by itself. Its length is in a preset, which a restart reads."""
    (preset := tmp_path / "presets/hmc/endless.yaml").parent.mkdir(parents=True)
    preset.write_text("trajectories: 1e9\n")

    def end_soon(folder):
        """Once the job in `folder` was stopped, leaves it a little to do, and returns what it saved."""
        if stop := re.search(r"Stopped by SIGTERM. (\d+) trajectories", (folder / "job.log").read_text()):
            preset.write_text(f"trajectories: {int(stop[1]) + 640}\n")
            return int(stop[1])

    words = [word for word in brief.sample if not word.startswith("hmc.trajectories")]
    words += [f"--config-dir={tmp_path}/presets", "hmc=endless", "tracking.enabled=false"]
    return SimpleNamespace(words=words, end_soon=end_soon)
