"""Runs that go on until an error is reached."""

import numpy as np
import pytest

from learnifold import AnalysisSettings, HmcSettings, InputError, MeasureSettings, sample
from learnifold.analysis import Estimate
from learnifold.runs.sample.length import Length
from learnifold.settings.goal import GoalSettings
from tests.seeds import SEED


@pytest.fixture
def run(small_triangle):
    def to_goal(error, observable="energy", trajectories=None, seed=SEED, **options):
        return sample(
            small_triangle(nt=12),
            hmc=HmcSettings(trajectories, chains=16, thermalization=20),
            measure=MeasureSettings(time_displaced=False),
            analysis=AnalysisSettings(plots=False),
            goal=GoalSettings(observable, error),
            seed=seed,
            **options,
        ).summary

    return to_goal


@pytest.mark.parametrize(("name", "error"), [("energy", 0.004), ("compressibility", 0.002)])
def test_a_run_ends_soon_after_its_error_is_reached(run, name, error):
    summary = run(error, name)
    result = summary["observables"][name]
    assert summary["goal"] == {"observable": name, "error": error, "reached": True}
    assert 0.6 * error < result["error"] <= error
    assert summary["trajectories"] > 5000
    seconds = summary["sampling_cpu_seconds"] + summary["measuring_cpu_seconds"]
    assert summary["cost_cpu_seconds"][name]["value"] == pytest.approx(result["error"] ** 2 * seconds)


def test_stopping_on_the_way_changes_nothing_and_a_tighter_goal_goes_on(run, tmp_path):
    whole = run(0.005)
    assert run(0.005, out=tmp_path, wall_time=1e-6)["status"] == "stopped"
    for _ in range(2):
        parts = run(0.005, out=tmp_path, resume=True)
        assert (parts["observables"], parts["goal"]) == (whole["observables"], whole["goal"])
    assert run(0.003, out=tmp_path, resume=True)["observables"]["energy"]["error"] <= 0.003


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"error": 1e-9}, "is out of reach: it takes about"),
        ({"error": 1e-4, "trajectories": 6000}, "out of reach within hmc.trajectories"),
    ],
)
def test_a_goal_out_of_reach_is_announced_early(run, options, message, caplog, monkeypatch):
    monkeypatch.setattr("learnifold.sampling.sampler.USUAL_TRAJECTORIES", 6000)
    told = []
    summary = run(**options, save_interval=1e-9, on_metrics=lambda _, done: told.append((done, caplog.text)))
    assert min(done for done, text in told if message in text) < 6000 <= summary["trajectories"] < 6200
    assert summary["goal"]["reached"] is False
    assert any(message in warning for warning in summary["warnings"])


def test_without_a_signal_a_run_ends_at_its_usual_length():
    length, done = Length(GoalSettings(error=1.0), planned=32, limit=1e9, usual=1000), 0
    while done < length.planned:
        done = length.planned
        length.revise(done, Estimate(0.3, 2.0), Estimate(done**-0.5, done**-0.5))
    assert (done, length.is_out_of_reach) == (1000, True)
    assert "Σ is still consistent with zero" in length.shortfall(16, 1.0)


@pytest.mark.slow
def test_runs_to_a_goal_have_honest_pulls(run):
    pulls = [run(0.006, seed=1000 * SEED + seed)["observables"]["energy"]["pull"] for seed in range(100)]
    print(f"mean {np.mean(pulls):+.2f}, width {np.std(pulls):.2f}")
    assert abs(np.mean(pulls)) < 0.4
    assert 0.75 < np.std(pulls) < 1.3


def test_an_unknown_goal_is_refused(run):
    with pytest.raises(InputError, match=r"goal.observable must be one of .*double_occupancy"):
        run(None, "enrgy")


def test_the_rule_for_stopping_does_not_bias_a_skewed_mean():
    """Samples whose mean and error rise together. Stopping at the first dip takes the low means."""
    rng, goal, found = np.random.default_rng(SEED), 0.009, []
    for _ in range(1000):
        x = rng.exponential(size=16_000) * (rng.random(16_000) < 0.1)
        count = np.arange(1, len(x) + 1)
        mean = np.cumsum(x) / count
        error = np.sqrt((np.cumsum(x**2) / count - mean**2) / count)
        length, done = Length(GoalSettings(error=goal), 512, len(x), len(x)), 0
        while done < length.planned:
            done = length.planned
            length.revise(done, Estimate(mean[done - 1], error[done - 1]), Estimate(1.0, 0.0))
        found.append([mean[done - 1], mean[20 + np.argmax(error[20:] <= goal)]])
    ours, first_dip = (np.mean(found, axis=0) - 0.1) / goal
    assert abs(ours) < 0.3 < 1 < abs(first_dip)
