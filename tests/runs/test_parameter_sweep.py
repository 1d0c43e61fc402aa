"""The table and the plot of a parameter sweep, and `analyze` on its folder."""

import csv

import numpy as np
import pytest

from learnifold import (
    AnalysisSettings,
    HmcSettings,
    InputError,
    Lattice,
    System,
    analyze,
    diagonalize,
    sample,
)
from learnifold.analysis.plots.parameter_sweep import against_parameter
from learnifold.runs.analyze_sweep import swept_systems
from learnifold.runs.parameter_sweep import sweep_point

QUIET = AnalysisSettings(plots=False)
TRIANGLE = 1 - np.eye(3)


def run(folder, replica=0, trajectories=64, hopping=1.0, **keys):
    system = System(Lattice.from_hopping(hopping * TRIANGLE), **{"U": 2, "beta": 1.5, "nt": 4} | keys)
    hmc = HmcSettings(trajectories=trajectories, chains=16, thermalization=20)
    return sample(system, contour="tangent", hmc=hmc, analysis=QUIET, replica=replica, out=folder)


def test_analyze_extrapolates_each_point_of_a_sweep(tmp_path):
    for replica, (mu, nt) in enumerate([(0.5, 4), (0.5, 8), (-1, 4), (-1, 8), (0, 8), (0, 8)]):
        run(tmp_path / f"sweep/job{replica}", replica, 8000, mu=mu, nt=nt)
    result = analyze(tmp_path / "sweep", analysis=QUIET, out=tmp_path / "out")
    with (tmp_path / "out/sweep.csv").open() as file:
        rows = {(float(row["mu"]), row["nt"]): row for row in csv.DictReader(file)}
    at = ("4", "8", "continuum")
    assert list(rows) == [*((-1, nt) for nt in at), (0, "8"), *((0.5, nt) for nt in at)]
    assert len(result.summary["sweep"]) == 7 and (tmp_path / "out/mu=0.5/summary.json").exists()

    for (mu, nt), row in rows.items():
        system = System(Lattice.from_hopping(TRIANGLE), 2, 1.5, 8 if nt == "continuum" else int(nt), mu)
        exact = diagonalize(system, continuum=nt == "continuum").summary["observables"]["charge"]["value"]
        value, error = float(row["charge"]), float(row["charge_error"])
        assert float(row["charge_exact"]) == pytest.approx(exact)
        assert abs(value - exact) < 5 * error < 0.2
    coarse, fine, limit = (float(rows[0.5, nt]["energy"]) for nt in at)
    assert limit == pytest.approx((4 * fine - coarse) / 3)

    with pytest.raises(InputError, match="differ in mu"):
        analyze([tmp_path / "sweep/job0", tmp_path / "sweep/job2"])


def test_a_key_that_the_files_do_not_hold_comes_from_the_folders(tmp_path):
    for hopping in (2, 0.5):
        run(tmp_path / f"lattice.hopping={hopping}", hopping=hopping)
    assert [keys for keys, _ in swept_systems(tmp_path)] == [{"lattice.hopping": t} for t in (0.5, 2)]


def summary(charge, **entries):
    estimates = {"statistical_power": {"value": 0.5, "error": 0.1}}
    return estimates | {"observables": {"charge": {"value": charge, "error": 0.2}}, "warnings": []} | entries


def test_the_plot_has_a_curve_for_each_nt_and_leaves_out_what_is_meaningless():
    points = [
        sweep_point({"nt": nt, "mu": mu}, summary(mu + nt, meaningless=mu == 2, units={"energy": "eV"}))
        for nt in (8, 16)
        for mu in (2, 0, 1)
    ]
    power, charge = against_parameter(points).axes
    assert (charge.get_xlabel(), charge.get_title()) == ("mu (eV)", "charge")
    curves = {curve.get_label(): curve.lines[0].get_xydata() for curve in charge.containers}
    np.testing.assert_equal(curves["nt=16"], [[0, 16], [1, 17], [2, np.nan]])
    assert list(curves) == ["nt=8", "nt=16"]
    assert np.isfinite(power.containers[0].lines[0].get_xydata()).all()


def test_names_stand_on_the_axis_as_text():
    points = [sweep_point({"contour": name}, summary(1)) for name in ("real", "shift")]
    assert [tick.get_text() for tick in against_parameter(points).axes[1].get_xticklabels()] == [
        "real",
        "shift",
    ]
