"""A user's observables, through every job and every method."""

import csv
from dataclasses import replace

import numpy as np
import pytest

from learnifold import (
    AnalysisSettings,
    HmcSettings,
    InputError,
    Lattice,
    MeasureSettings,
    System,
    analyze,
    diagonalize,
    sample,
    to_pyerrors,
)
from learnifold.measure.observables import Energy, Observable, StructureFactor
from tests.seeds import SEED

RING = System(Lattice.named("ring", 5), U=3.0, beta=1.5, nt=6, mu=-0.8)
QUIET = AnalysisSettings(plots=False)


class BondSpin(Observable):
    def __init__(self, factor=1.0):
        self.factor = factor

    def from_correlators(self, c):
        return self.factor * (c.equal_time("spin")[:, 0, 1] - c.equal_time("spin")[:, 0, 2])


class LocalSusceptibility(Observable):
    group = "sites"

    def from_correlators(self, c):
        return c.system.delta * np.einsum("nxxt->nx", c.displaced("spin"))


class PairHopping(Observable):
    def from_propagators(self, g):
        return g.up[:, 0, 1:3] * g.down[:, 0, 1:3]


class Ratio(Observable):
    def from_averages(self, a):
        return a["bond_spin"] / a["sites/local_susceptibility"].mean(axis=1)


MINE = [Energy(), StructureFactor("spin"), BondSpin(), LocalSusceptibility(), PairHopping(), Ratio()]
KEYS = ["observables/bond_spin", "sites/local_susceptibility", "arrays/pair_hopping", "observables/ratio"]
METHODS = {
    "determinant QMC": {"seed": SEED, "charge_share": 0, "hmc": HmcSettings(trajectories=32_768, chains=64)},
    "HMC": {
        "seed": SEED,
        "contour": "tangent",
        "zero_mode": "integrated",
        "charge_share": 0.3,
        "hmc": HmcSettings(trajectories=15_360, chains=64, thermalization=20),
        "measure": MeasureSettings(every=3),
    },
}


def entry(summary, key):
    group, name = key.split("/")
    return summary[group][name]


@pytest.fixture(scope="module", params=METHODS)
def run(request, tmp_path_factory):
    return sample(
        RING, observables=MINE, analysis=QUIET, out=tmp_path_factory.mktemp("run"), **METHODS[request.param]
    )


def test_they_and_the_standard_ones_agree_with_exact_values(run):
    for key in KEYS:
        figures = entry(run.summary, key)
        assert np.max(np.divide(figures["error"], np.abs(figures["exact"]).max())) < 0.06
    for group in ("observables", "sites", "distances", "momenta", "arrays", "momentum_correlators", "irreps"):
        for name, figures in run.summary[group].items():
            assert np.abs(figures["pull"]).max() < 5, name


def test_they_reach_the_tables(run):
    def rows(table, name):
        with (run.folder / f"{table}.csv").open(encoding="utf-8") as file:
            return [row for row in csv.DictReader(file) if row["name"] == name]

    assert float(rows("observables", "ratio")[0]["error"]) == run.summary["observables"]["ratio"]["error"]
    assert [row["index"] for row in rows("arrays", "pair_hopping")] == ["[0]", "[1]"]
    assert [float(row["distance"]) for row in rows("distances", "spin")] == pytest.approx([0, 1, 2])
    momenta = [float(row["kx"]) for row in rows("momenta", "occupation")]
    assert momenta == pytest.approx(2 * np.pi * np.fft.fftfreq(5))


def test_analyze_takes_the_stored_sums_and_measures_only_what_is_new(run):
    again = analyze(run.folder).summary
    assert all(entry(again, key)["error"] == entry(run.summary, key)["error"] for key in KEYS[:3])
    changed = analyze(run.folder, observables=[BondSpin(2.0)]).summary["observables"]
    assert changed["energy"] == run.summary["observables"]["energy"]
    assert changed["bond_spin"]["exact"] == pytest.approx(
        2 * run.summary["observables"]["bond_spin"]["exact"]
    )
    assert abs(changed["bond_spin"]["pull"]) < 4


def test_analyze_measures_everything_again_once_sweeps_are_discarded(run):
    summary = analyze(run.folder, discard=4).summary
    assert summary["observables"]["energy"]["value"] != run.summary["observables"]["energy"]["value"]
    assert max(abs(figures["pull"]) for figures in summary["observables"].values()) < 4.5
    assert any("bond_spin" in warning for warning in summary["warnings"])


def test_pyerrors_keeps_the_correlations_between_all_of_them(run):
    wanted = [*KEYS, "matrices/spin", "observables/charge", "observables/charge_squared"]
    exported, observables = to_pyerrors(run.folder, wanted, observables=MINE), run.summary["observables"]
    local = RING.delta * exported["matrices/spin"][2, 2].sum() - exported["sites/local_susceptibility"][2]
    local.gamma_method(S=0)
    assert (local.value, local.dvalue) == pytest.approx((0, 0), abs=1e-12)

    ratio = exported["observables/bond_spin"] / exported["sites/local_susceptibility"].mean()
    variance = exported["observables/charge_squared"] - exported["observables/charge"] ** 2
    for name, expected in (("ratio", ratio), ("charge_susceptibility", RING.beta * variance / 5)):
        expected.gamma_method(S=0)
        assert observables[name]["value"] == pytest.approx(expected.value)
        assert observables[name]["error"] == pytest.approx(expected.dvalue, rel=0.35)
    assert exported["observables/ratio"].dvalue == pytest.approx(ratio.dvalue, rel=1e-5)


def test_a_run_is_not_resumed_with_another_formula(run):
    with pytest.raises(InputError, match="bond_spin is missing, new or has another formula"):
        sample(out=run.folder, resume=True, observables=[*MINE[:2], BondSpin(2.0), *MINE[3:]])


def test_they_reach_the_continuum_without_being_named_again(tmp_path):
    options = {
        "observables": [BondSpin()],
        "measure": MeasureSettings(time_displaced=False),
        "analysis": QUIET,
    }
    for nt in (8, 12, 24):
        sample(RING.replace(nt=nt), out=tmp_path / str(nt), **options, **METHODS["determinant QMC"])
    limit = analyze(tmp_path, measure=options["measure"], analysis=replace(QUIET, exact=False)).summary
    expected = diagonalize(RING, continuum=True, observables=[BondSpin()]).summary
    assert limit["correlators"] == {}
    for key in ("observables/bond_spin", "observables/compressibility", "momenta/occupation"):
        fit, value = entry(limit, key), np.array(entry(expected, key)["value"])
        assert np.max(np.abs(fit["value"] - value) / fit["error"]) < 4
        assert np.max(fit["error"]) < 0.02 * np.abs(value).max()


def test_a_product_of_three_propagators_gets_no_exact_value():
    cubic = type(
        "Cubic", (Observable,), {"from_propagators": lambda self, g: g.up[:, 0, 1] ** 2 * g.down[:, 0, 0]}
    )
    system = System(Lattice.named("two_sites"), U=2.0, beta=1.0, nt=4)
    assert "cubic" not in diagonalize(system, observables=[cubic()]).summary["observables"]
