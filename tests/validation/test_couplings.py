"""A hopping for each bond, a U for each site, and couplings between sites."""

import numpy as np
import pytest

from learnifold import Lattice, System, exact

from .agreement import assert_agrees, run

HOPPING = np.array([[0.2, 1.0, 0.7], [1.0, -0.3, 1.3], [0.7, 1.3, 0.4]])
COUPLINGS = {"U": [3.0, 2.0, 4.0], "V": [[0, 0.5, -0.3], [0.5, 0, 0.8], [-0.3, 0.8, 0]]}
LOPSIDED = System(Lattice.from_hopping(HOPPING), beta=3.0, nt=8, mu=-0.3, **COUPLINGS)
SIMPLER = [
    System(Lattice.from_hopping(HOPPING), beta=3.0, nt=8, mu=-0.3, **COUPLINGS | change)
    for change in ({"U": 3.0}, {"V": None})
] + [System(Lattice.named("triangle"), beta=3.0, nt=8, mu=-0.3, **COUPLINGS)]


def assert_tells_the_simpler_systems_apart(summary):
    measured = summary["sites"]["charge"]
    for system in SIMPLER:
        deviation = exact.solve(system).values["sites/charge"] - measured["value"]
        assert np.abs(deviation / measured["error"]).max() > 5


@pytest.mark.parametrize(
    "method",
    [
        {"contour": "tangent"},
        {"contour": "shift"},
        {"contour": "real", "zero_mode": "integrated"},
        {"contour": "shift", "charge_share": 0.3},
        {"contour": "shift", "zero_mode": "integrated", "charge_share": 0.05},
        {"contour": "auto"},
    ],
    ids=str,
)
def test_all_at_once(method):
    result = run(LOPSIDED, 40_000, every=4, matrices="all", **method)
    assert_agrees(result, precision=0.03)
    assert_tells_the_simpler_systems_apart(result.summary)


@pytest.mark.slow
def test_all_at_once_on_a_learnifold(trained):
    result = run(LOPSIDED, 200_000, every=4, matrices="all", ckpt=trained(LOPSIDED, small=True))
    assert_agrees(result, precision=0.015)
    assert_tells_the_simpler_systems_apart(result.summary)


@pytest.mark.slow
@pytest.mark.parametrize("method", [{"contour": "shift"}, {"contour": "auto"}], ids=str)
def test_neighbours_on_the_tetrahedron(method):
    system = System(Lattice.named("tetrahedron"), U=3.0, beta=4.0, nt=24, V=0.75)
    assert_agrees(run(system, 150_000, **method), precision=0.05)
