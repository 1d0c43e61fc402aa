"""The arithmetic by which a learned contour is compared with its plane."""

import math

import pytest

from benchmarks.contests import Outcome, contest
from benchmarks.learning import CASES, NETWORKS, system_of
from learnifold import Hubbard, Lattice, ModelSettings
from learnifold.contours.families import build_network


def side(power, spreads):
    return {"power": power, "spreads": {name: [value, value / 10] for name, value in enumerate(spreads)}}


def test_costs_follow_from_the_spreads_without_the_power_of_the_plane():
    learned, plane = side([0.2, 0.002], [1.0, 4.0]), side([-0.3, 0.5], [4.0, 16.0])
    outcome = Outcome({"learned": learned, "plane": plane, "gain": [5.0, 0.05], "weight": [0.04, 0.0004]})
    assert (outcome.ratio().value, outcome.cost("learned").value) == pytest.approx((1 / 4, 2 / 0.04**2), 1e-3)
    assert outcome.ratio().error == pytest.approx(math.hypot(0.1, 0.1) / 4)
    assert outcome.plane_power.value == pytest.approx(0.04, rel=1e-3)
    assert outcome.share.value == pytest.approx(0.5)


def test_an_untrained_network_ties_with_its_plane():
    action = Hubbard(Lattice.named("triangle"), U=3.0, beta=2.0, nt=4)
    outcome = Outcome(contest(build_network(action, ModelSettings("local")), 400, 1600))
    assert outcome.gain.value == pytest.approx(1, abs=1e-6)
    assert abs(outcome.power.pull(outcome.entry["plane"]["power"][0])) < 5


def test_every_case_names_a_network_and_a_system():
    assert {case.network for case in CASES.values()} <= set(NETWORKS)
    system = system_of(CASES["ohno_c20"])
    assert (system.potential, system.beta, system.mu) == ("ohno", 5.0, 2.4)
