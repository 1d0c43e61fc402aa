import json
import os
import signal
import subprocess
import sys
import time

import h5py
import numpy as np
import pytest

from learnifold import HmcSettings, InputError
from learnifold.runs.sample import sample
from learnifold.settings.analysis import AnalysisSettings

TRAJECTORIES = 32_000

# Forks a resuming run for each line that it is sent, which spares the time of the imports.
RESUMER = """
import os, resource, sys
from learnifold import Lattice
from learnifold.runs.sample import sample
from learnifold.settings.analysis import AnalysisSettings
from learnifold.settings.hmc import HmcSettings
from learnifold.system import System

analysis = AnalysisSettings(plots=False, exact=False)
triangle = System(Lattice.named("triangle"), 3.0, 3.0, 6)
sample(triangle, contour="real", hmc=HmcSettings(8, 8, 0), analysis=analysis)
for line in sys.stdin:
    if child := os.fork():
        print(child, flush=True)
        print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), flush=True)
        continue
    resource.setrlimit(resource.RLIMIT_FSIZE, (int(line), int(line)))
    try:
        sample(out=sys.argv[1], resume=True, save_interval=0.002, analysis=analysis)
    except BaseException as error:
        print(f"{type(error).__name__}: {error}", file=sys.stderr, flush=True)
    os._exit(0)
"""


def results(summary):
    return {key: value for key, value in summary.items() if not key.endswith("seconds")}


def saved_sweeps(folder):
    with h5py.File(folder / "ensemble.h5") as file:
        return len(file["phase"])


def test_real_kills_and_a_full_disk_change_nothing(short_run, stored_arrays, tmp_path):
    whole, folder = short_run(tmp_path / "whole", TRAJECTORIES), tmp_path / "stopped"
    expected = stored_arrays(whole.folder)
    first = short_run(folder, TRAJECTORIES, wall_time=1e-6).summary
    assert (first["status"], first["trajectories"]) == ("stopped", 32)
    assert "stopped after 32 of 32000" in first["warnings"][-1]

    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen([sys.executable, "-c", RESUMER, folder], text=True, bufsize=1, **pipes) as runs:
        print((folder / "ensemble.h5").stat().st_size + 150_000, file=runs.stdin)
        assert "File too large. All up to the last save is safe" in runs.stderr.readline()
        assert [runs.stdout.readline() for _ in range(2)][1] == "0\n"

        delays = np.random.default_rng(0).uniform(0, 0.03, 6)
        for number, delay in zip([signal.SIGINT, signal.SIGTERM, *[signal.SIGKILL] * 4], delays, strict=True):
            before = saved_sweeps(folder)
            print(10**9, file=runs.stdin)
            child = int(runs.stdout.readline())
            while saved_sweeps(folder) == before:
                os.kill(child, 0)  # Fails if the run has died by itself.
                time.sleep(0.005)
            time.sleep(delay)
            os.kill(child, number)
            assert int(runs.stdout.readline()) == (-9 if number == signal.SIGKILL else 0)
            saved = stored_arrays(folder)
            for name in ("phase", "fields"):
                np.testing.assert_array_equal(saved[name], expected[name][: len(saved[name])])
            if number != signal.SIGKILL:
                assert runs.stderr.readline().startswith(f"Interrupted: Stopped by {number.name}.")
                summary = json.loads((folder / "summary.json").read_text())
                assert (summary["status"], summary["trajectories"]) == ("interrupted", saved["phase"].size)

    assert saved["phase"].size < TRAJECTORIES
    resumed = sample(out=folder, resume=True, analysis=AnalysisSettings(plots=False))
    np.testing.assert_equal(stored_arrays(folder), expected)
    assert results(resumed.summary) == results(whole.summary)
    assert [path.name for path in folder.glob(".*")] == [".lock"]


@pytest.mark.parametrize(
    ("chains", "options"),
    [
        (1, {}),
        (5, {"charge_share": 0.5}),
        (16, {"contour": "shift", "zero_mode": "integrated", "charge_share": 0.5}),
        (12, {"contour": "auto", "charge_share": 0}),
    ],
)
def test_an_extended_run_equals_a_longer_one(short_run, stored_arrays, tmp_path, chains, options):
    whole = short_run(tmp_path / "whole", 100 * chains, chains, **options)
    for sweeps in (17, 50, 100, 100):
        parts = short_run(tmp_path / "parts", sweeps * chains, chains, resume=True, **options)
    np.testing.assert_equal(stored_arrays(parts.folder), stored_arrays(whole.folder))
    assert results(parts.summary) == results(whole.summary)


def test_a_resumed_run_says_so_and_keeps_its_analysis(short_run, tmp_path, capsys):
    first = short_run(tmp_path, 320, analysis=AnalysisSettings("bootstrap", 50, plots=False)).summary
    assert "resumed_after_cpu_seconds" not in first
    again = sample(out=tmp_path, resume=True, hmc=HmcSettings(640, 32, 20), progress=True)
    assert (again.summary["error_method"], again.plots) == ("bootstrap", ())
    assert len(again.summary["resumed_after_cpu_seconds"]) == 1
    assert "Resumed after 320 trajectories" in capsys.readouterr().err
    changed = sample(out=tmp_path, resume=True, analysis=AnalysisSettings(plots=False))
    assert changed.summary["error_method"] == "gamma"


def test_resuming_with_other_settings_is_refused(short_run, small_triangle, tmp_path):
    short_run(tmp_path, 64)
    with pytest.raises(InputError, match=r"hmc\.chains \(it was 32\), seed \(it was 0\), U "):
        short_run(tmp_path, 128, chains=16, seed=1, system=small_triangle(U=4.0), resume=True)
    assert saved_sweeps(tmp_path) == 2
