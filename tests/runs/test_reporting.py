"""What a run's summary, tables and plots say about its results."""

import csv
import json

import h5py
import numpy as np
import pytest

from learnifold import (
    AnalysisSettings,
    HmcSettings,
    Lattice,
    MeasureSettings,
    System,
    analyze,
    diagonalize,
    sample,
    to_pyerrors,
)
from learnifold.measure.observables.protocol import GROUPS
from learnifold.runs.pictures import pictures
from learnifold.storage.tables import as_text
from tests.seeds import SEED

QUIET = AnalysisSettings(plots=False)


def rows_of(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_without_a_signal_every_result_is_marked_wherever_it_appears(tmp_path):
    system = System(Lattice.named("ring", 3), U=8.0, beta=12.0, nt=16, mu=1.0)
    hmc = HmcSettings(trajectories=640, chains=32, thermalization=20)
    run = sample(system, contour="real", hmc=hmc, analysis=QUIET, seed=SEED, out=tmp_path)
    summary = json.loads((tmp_path / "summary.json").read_text(encoding="utf-8"))
    assert summary["meaningless"]
    groups = [summary[group] for group in ("effective_energies", *GROUPS) if group != "matrices"]
    assert all(entry["meaningless"] for group in (*groups, run.matrices) for entry in group.values())
    for table in ("observables", "correlators", "distances", "momenta"):
        rows = [row for row in rows_of(tmp_path / f"{table}.csv") if row["name"] != "statistical_power"]
        assert {row["meaningless"] for row in rows} == {"true"}
    with h5py.File(tmp_path / "matrices.h5") as file:
        assert file["single_particle"].attrs["meaningless"]
    printed = [line.split() for line in str(run).splitlines()]
    assert {words[1] for words in printed if words and words[0] in summary["observables"]} == {"meaningless"}
    figures = pictures(summary, system, {})
    unmarked = {
        name for name, f in figures.items() if not any("meaningless" in t.get_text() for t in f.texts)
    }
    assert unmarked == {"lattice"} < figures.keys()
    with pytest.warns(UserWarning, match="observables/energy is meaningless"):
        to_pyerrors(tmp_path, ["observables/energy"])


def test_a_mott_gap_brings_warnings_of_heavy_tails():
    """⟨Q²⟩ is 2e-6 here, and most runs find half of it."""
    system = System(Lattice.named("ring", 4), U=12.0, beta=3.0, nt=32)
    hmc, measure = HmcSettings(trajectories=16_384, chains=64), MeasureSettings(matrices="none", every=2)
    warnings = sample(system, charge_share=0, hmc=hmc, measure=measure, seed=SEED).summary["warnings"]
    numbers, correlators = (warning for warning in warnings if warning.startswith("Heavy tails"))
    assert "charge_squared" in numbers
    assert "charge (" in correlators


def test_frozen_moments_bring_a_warning_about_the_sites():
    system = System(Lattice.named("two_sites"), U=12.0, beta=6.0, nt=24)
    hmc = HmcSettings(trajectories=2560, chains=64, thermalization=40, jumps=False)
    summary = sample(system, contour="real", charge_share=0.05, hmc=hmc, seed=SEED).summary
    assert max(summary["sites"]["spin"]["r_hat"]) > 1.5
    (warning,) = (warning for warning in summary["warnings"] if warning.startswith("The chains disagree"))
    assert "sites/" in warning
    assert "hmc.jumps=true" in warning
    assert "hmc.radial" not in warning


def test_analyze_keeps_to_equal_times_unless_it_is_asked(short_run, tmp_path):
    run = short_run(tmp_path, 640, measure=MeasureSettings(time_displaced=False))
    assert run.summary["correlators"] == analyze(tmp_path).summary["correlators"] == {}
    asked = analyze(tmp_path, measure=MeasureSettings()).summary
    assert asked["observables"] == run.summary["observables"]
    assert np.abs(asked["correlators"]["single_particle"]["pull"]).max() < 5


def test_the_tables_carry_the_names_of_sites_and_the_levels_of_irreps(tmp_path):
    (tmp_path / "chain.edgelist").write_text("MAR1 =A1\n=A1 C3\n")
    system = System(Lattice.from_file(tmp_path / "chain.edgelist"), U=2.0, beta=1.0, nt=2, mu=0.5)
    summary = diagonalize(system, out=tmp_path / "run", plots=False).summary
    sites = [
        row for row in rows_of(tmp_path / "run/observables.csv") if row["name"] == "density" and row["site"]
    ]
    assert {row["site_name"] for row in sites} == {"'MAR1", "'=A1", "C3"}
    assert np.mean([float(row["value"]) for row in sites]) == pytest.approx(
        summary["observables"]["density"]["value"]
    )
    levels = {float(row["irrep_energy"]) for row in rows_of(tmp_path / "run/correlators.csv") if row["irrep"]}
    assert sorted(levels) == pytest.approx([-(2**0.5), 0, 2**0.5])


@pytest.mark.parametrize(
    "name", ["007", "1e5", "1-2", "1.10", "MAR1", "+x", "-x", "@x", "TRUE", "1234567890123456"]
)
def test_a_name_that_a_spreadsheet_would_change_is_quoted(name):
    assert as_text(name) == f"'{name}"


@pytest.mark.parametrize("name", ["0", "12", "C1", "α", "N_a"])
def test_other_names_are_left_alone(name):
    assert as_text(name) == name
