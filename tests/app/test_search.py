"""search=flow, with Hydra's Optuna sweeper."""

import math

import numpy as np
import pytest

from learnifold.app.composition import hydra_initialized
from learnifold.app.sweep import ParameterSweep
from learnifold.settings.commands import TRAIN

# Optuna 2 uses what newer releases of its own dependencies deprecate.
pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")


@pytest.mark.slow
def test_the_search_climbs_to_the_highest_power(monkeypatch, tmp_path):
    def run_jobs(jobs, *others):
        for job in jobs:
            distance = math.log(job.request.config.flow.tmax / 0.15)
            job.summary = {"statistical_power": {"value": math.exp(-(distance**2))}}

    monkeypatch.setattr("learnifold.app.sweep.run_jobs", run_jobs)
    monkeypatch.setattr(ParameterSweep, "_report", lambda *arguments: None)
    monkeypatch.setattr(ParameterSweep, "_measure_winner", lambda *arguments: 0)
    with hydra_initialized(None):
        words = ["search=flow", "flow.sigma_factor=2", "hydra.sweeper.n_trials=14", f"out={tmp_path}"]
        (sweep := ParameterSweep(TRAIN, words)).run()
    powers = [job.summary["statistical_power"]["value"] for job in sweep.jobs]
    assert np.median(powers[6:]) > 0.8 > np.median(powers[:6])
    assert {job.request.config.flow.sigma_factor for job in sweep.jobs} == {2}
    assert len({job.folder for job in sweep.jobs}) == 14


def test_the_winner_gets_a_fresh_run_and_the_search_resumes(cli, brief, tmp_path, summary_of):
    words = [word for word in brief.train if not word.startswith("flow.tmax")]
    words += ["training.checks=0", "tracking.enabled=false", "search=flow", "out=search"]
    cli("train", *words, "hydra.sweeper.n_trials=2").ok()
    before = {path: path.stat().st_mtime_ns for path in tmp_path.glob("search/flow*/model.ckpt")}
    text = cli("train", *words, "hydra.sweeper.n_trials=3", "resume=true").ok().out
    assert len(before) == 2 and before == {path: path.stat().st_mtime_ns for path in before}

    powers = {folder: summary_of(folder)["statistical_power"] for folder in tmp_path.glob("search/flow*")}
    best = max(powers, key=lambda folder: powers[folder]["value"])
    assert len(powers) == 3 and "+flow.sigma_factor=" in best.name
    assert (tmp_path / "search/winner/contour.ckpt").read_bytes() == (best / "model.ckpt").read_bytes()
    fresh = summary_of(tmp_path / "search/winner")["statistical_power"]["value"]
    assert fresh != powers[best]["value"]
    assert float(text.rpartition("fresh run gives Σ = ")[2].split()[0]) == pytest.approx(fresh, abs=0.006)
