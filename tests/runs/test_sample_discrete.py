"""Determinant QMC as a sampling run: what it takes, what it refuses, and what its folder is good for."""

import numpy as np
import pytest

from learnifold import AnalysisSettings, HmcSettings, InputError, Lattice, System, analyze, sample
from tests.seeds import SEED

TRIANGLE, QUIET = Lattice.named("triangle"), AnalysisSettings(plots=False)


def run(U, trajectories, **options):
    system = System(TRIANGLE, U, beta=2.0, nt=16, mu=0.4)
    return sample(system, hmc=HmcSettings(trajectories, 32, 40), analysis=QUIET, seed=SEED, **options).summary


def entries(summary):
    return [entry for group in ("observables", "sites", "correlators") for entry in summary[group].values()]


def test_free_electrons_give_the_exact_values_without_noise():
    summary = run(0.0, 4096)
    assert (summary["contour"]["charge_share"], summary["warnings"]) == (0, [])
    for entry in entries(summary):
        np.testing.assert_allclose(entry["value"], entry["exact"], atol=1e-9)


@pytest.mark.parametrize("U", [-3.0, [2.0, 0.0, -2.0]], ids=str)
def test_an_attraction_needs_no_setting(U):
    summary = run(U, 64_000)
    assert summary["contour"]["charge_share"] == 0
    assert summary["observables"]["double_occupancy"]["error"] < 0.003
    assert max(np.abs(entry["pull"]).max() for entry in entries(summary)) < 4.5


def test_analyze_repeats_a_run_and_merges_its_replicas(tmp_path):
    folders = [tmp_path / "0", tmp_path / "1"]
    runs = [run(3.0, 16_000, replica=replica, out=folder) for replica, folder in enumerate(folders)]
    again = analyze(folders[0], analysis=QUIET).summary
    for key in ("statistical_power", "moves", "observables", "correlators"):
        assert again[key] == runs[0][key]

    merged = analyze(folders, analysis=QUIET).summary["observables"]["energy"]
    values, errors = np.array([[r["observables"]["energy"][key] for r in runs] for key in ("value", "error")])
    assert values.min() < merged["value"] < values.max()
    assert merged["error"] == pytest.approx(np.hypot(*errors) / 2, rel=0.1)

    later = analyze(folders[0], discard=10, analysis=QUIET).summary["observables"]["energy"]
    assert later["value"] != values[0]
    assert abs(later["pull"]) < 4.5


def test_a_v_is_refused_with_the_reason_and_the_alternative(tmp_path):
    with pytest.raises(InputError, match=r"cannot carry a V .* set it above 0"):
        sample(System(TRIANGLE, 3.0, 2.0, 8, V=0.5), charge_share=0, out=tmp_path / "run")
    assert not (tmp_path / "run").exists()
