"""`charge_share=0` against exact values at the same Nt, and against the values that ALF gave."""

import math

import numpy as np
import pytest

from benchmarks.alf import RECORD, results, system_of
from learnifold import Lattice, System
from learnifold.dqmc import SpinField

from .agreement import COARSE, LARGEST_OF_THOUSANDS, LARGEST_PULL, pulls, run, tetrahedron
from .test_pulls import NARROWEST, WIDEST, over_seeds

TWO_SITES, RING, TRIANGLE = (Lattice.named(*name) for name in (["two_sites"], ["ring", 4], ["triangle"]))
TOTALS = ("charge", "double_occupancy", "energy", "kinetic_energy")


def largest_pull(summary, names):
    entries = {name: summary["observables"][name] for name in names}
    print(summary["system"]["beta"], summary["moves"], *entries.items(), *summary["warnings"], sep="\n")
    return np.abs(pulls(entries)).max()


@pytest.mark.parametrize(
    "system",
    [
        tetrahedron(3, 3, nt=12),
        System(TRIANGLE, [12, 5, 0], 0.75, 12, mu=2.0),
        System(RING, -4, 2, 12, mu=0.4),
        System(Lattice.named("chain", 3), [3, -2, 4], 2, 10, mu=-0.5),
    ],
    ids=str,
)
def test_everything_agrees(system):
    result = run(system, 200_000, matrices="all", charge_share=0)
    summary = result.summary
    assert summary["observables"]["double_occupancy"]["error"] < 0.002
    assert largest_pull(summary, summary["observables"]) < LARGEST_PULL
    others = pulls(summary["sites"], summary["correlators"], summary["irreps"], result.matrices)
    assert np.abs(others).max() < LARGEST_OF_THOUSANDS


def test_splices_change_the_charge_where_flips_alone_are_stuck():
    system = System(TWO_SITES, 6, 10, 16, mu=2.9)
    spliced, stuck = (
        run(system, 20_000, hmc={"jumps": jumps}, charge_share=0).summary for jumps in (None, False)
    )
    assert largest_pull(spliced, TOTALS) < LARGEST_PULL
    mixed, frozen = (summary["observables"]["charge"] for summary in (spliced, stuck))
    assert mixed["error"] < 0.05
    assert mixed["tau_int"] < frozen["tau_int"] / 3


@pytest.mark.slow
@pytest.mark.parametrize(
    "system",
    [
        System(TWO_SITES, 12, 24, 192),
        System(RING, 12, 24, 192),
        System(TWO_SITES, 12, 24, 192, mu=5.3),
        System(Lattice.named("chain", 4), 12, 24, 192, mu=4.7),
        System(TRIANGLE, -12, 24, 192, mu=0.15),
    ],
    ids=str,
)
def test_strong_coupling_and_low_temperature(system):
    summary = run(system, 100_000, charge_share=0).summary
    assert summary["observables"]["double_occupancy"]["error"] < 0.02
    assert largest_pull(summary, TOTALS) < LARGEST_PULL


@pytest.mark.slow
@pytest.mark.parametrize(
    "system",
    [tetrahedron(3, 4, nt=16), System(RING, -4, 2, 12, mu=0.4), System(TRIANGLE, 12, 1, 16, 3)],
    ids=str,
)
def test_pulls_over_seeds(system):
    widths, _ = over_seeds(system, 64_000, 32, charge_share=0)
    assert all(NARROWEST < width < WIDEST for width in widths.values()), widths


@pytest.mark.parametrize(
    "case",
    [
        pytest.param(case, marks=[pytest.mark.slow] * (place > 1))
        for place, case in enumerate(RECORD["cases"])
    ],
    ids=lambda case: repr(system_of(case)),
)
def test_the_values_of_alf(case):
    system = system_of(case)
    summary = run(system, max(2000, round(1e10 / SpinField(system).work))).summary
    assert summary["contour"]["charge_share"] == 0
    assert not [text for text in summary["warnings"] if not text.startswith((COARSE, "Heavy tails"))]
    for name, ours in results(summary).items():
        if name in case and name != "sign":  # ALF's field has four values, so its sign is another.
            value, error = case[name]
            assert abs(ours.value - value) <= LARGEST_PULL * math.hypot(ours.error, error) + 1e-9, name
            assert name == "g_half" or ours.error < 5 * error + 1e-9
