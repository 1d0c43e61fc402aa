"""Fitted levels and spectral functions of whole runs, against those of `exact`."""

import csv
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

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
)
from tests.seeds import SEED

FULVENE = Lattice.from_file(Path(__file__).parents[2] / "examples/fulvene.xyz")
LEVELS = AnalysisSettings(levels=True, plots=False)
BOTH = AnalysisSettings(levels=True, spectra=True, plots=False)


def run(system, trajectories, analysis=LEVELS, seed=0, charge_share=0, **options):
    return sample(
        system,
        charge_share=charge_share,
        hmc=HmcSettings(trajectories=trajectories, thermalization=30),
        measure=MeasureSettings(every=1, sources=4),
        analysis=analysis,
        seed=1000 * SEED + seed,
        **options,
    )


def dimer(nt):
    return System(Lattice.named("two_sites"), U=2.0, beta=8.0, nt=nt)


def test_two_sites_have_their_textbook_levels_in_the_continuum(tmp_path):
    """The singlet is at 1 − √5, the triplet at 0, the odd singlet at U, and one electron or hole at 1 ∓ 1."""
    runs = [run(dimer(nt), 64_000, AnalysisSettings(plots=False), out=tmp_path / str(nt)) for nt in (24, 48)]
    both = AnalysisSettings(levels=True, spectra=True)
    result = analyze([each.folder for each in runs], analysis=both, out=tmp_path / "limit")
    binding = np.sqrt(5) - 1
    expected = {"charge_gap": 2 * binding, "spin_gap": binding, "charge": binding + 2}
    expected |= dict.fromkeys(("addition", "removal", "spin"), binding)

    with (result.folder / "levels.csv").open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if not row["reason"].startswith("none")]
    assert sorted(row["name"] for row in rows) == sorted(expected)
    for row in rows:
        assert float(row["exact"]) == pytest.approx(expected[row["name"]])
        assert abs(float(row["value"]) - expected[row["name"]]) < 4 * float(row["error"]) < 0.6
    assert {"levels", "spectral_functions"} <= {path.stem for path in result.plots}
    assert "At nt=48, not extrapolated" in result.summary["spectral_resolution"]
    assert len((result.folder / "spectral_functions.csv").read_text().splitlines()) == 1 + 3 * 2 * 401


def test_a_contour_with_phases_gives_the_same_levels_and_peaks():
    system = System(Lattice.named("triangle"), U=2.0, beta=8.0, nt=24, mu=-1.0)
    summary = run(system, 16_000, BOTH, charge_share=1, contour="shift", zero_mode="integrated").summary
    assert summary["statistical_power"]["value"] < 0.999
    gap = summary["gaps"]["charge"]
    assert abs(gap["pull"]) < 4 and gap["error"] < 0.1 * gap["exact"]

    omega, found = np.array(summary["omega"]), summary["spectral_functions"]["single_particle"]
    peaks, exact_peaks = (omega[np.argmax(found[key], axis=1)] for key in ("value", "exact"))
    assert peaks == pytest.approx(exact_peaks, abs=0.25)
    assert np.sum(found["value"], axis=1) * (omega[1] - omega[0]) == pytest.approx([1, 1], abs=1e-3)


def test_a_partly_filled_shell_has_no_charge_gap_and_says_so():
    """Higher levels are still found, and must not pass for the gap."""
    system = System(Lattice.named("ring", size=4), U=0.1, beta=8.0, nt=16)
    summary = run(system, 4000).summary
    assert summary["levels"]["addition"]["value"][2] == pytest.approx(2, abs=0.1)
    assert summary["gaps"]["charge"]["value"] is None
    assert any("do not determine the charge gap" in w and "no gap" in w for w in summary["warnings"])


def test_without_correlators_the_run_says_what_levels_need():
    hmc, measure = HmcSettings(trajectories=1000), MeasureSettings(time_displaced=False)
    summary = sample(dimer(16), charge_share=0, hmc=hmc, measure=measure, analysis=BOTH).summary
    assert "levels" not in summary
    assert any("measure.time_displaced=true" in warning for warning in summary["warnings"])


@pytest.mark.slow
def test_the_pulls_of_fitted_levels_over_50_seeds():
    system = System(FULVENE, U=2.0, beta=12.0, nt=48, mu=-0.2)
    known, found = diagonalize(system).summary, defaultdict(list)
    for seed in range(50):
        summary = run(system, 24_000, replace(LEVELS, exact=False), seed).summary
        for group, labels in (("levels", summary["irrep_labels"]), ("gaps", ["gap"])):
            for kind, entry in summary[group].items():
                figures = (entry["value"], entry["error"], known[group][kind]["value"])
                for label, value, error, exact in zip(labels, *map(np.atleast_1d, figures), strict=True):
                    if value is not None:
                        found[f"{kind} {label}"].append([exact, error, (value - exact) / error])

    print(f"\n{system!r}")
    for name, rows in found.items():
        exact, error, pull = np.transpose(rows)
        print(
            f"  {name}: exact {exact[0]:.3f}, determined {len(rows)} times, median error "
            f"{np.median(error):.3f}, pulls' mean {pull.mean():+.2f}, width {np.sqrt(np.mean(pull**2)):.2f}"
        )
    pulls = np.array([pull for name, rows in found.items() if "gap" not in name for *_, pull in rows])
    width = np.sqrt(np.mean(pulls**2))
    print(
        f"  {len(pulls)} pulls: mean {pulls.mean():+.2f}, width {width:.2f}, largest {abs(pulls).max():.1f}"
    )
    assert len(pulls) > 350 and len(found["charge gap"]) > 40
    assert 0.7 < width < 1.35
