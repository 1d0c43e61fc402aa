"""Bipartite lattices, where zeros of the determinant wall the real plane into regions.

With a sampled zero mode, radial updates and 2π jumps are on by default here.
"""

import pytest

from learnifold import Lattice, System

from .agreement import assert_agrees, run

TWO_SITES = System(Lattice.named("two_sites"), U=10.0, beta=6.0, nt=40)
DOPED_RING = System(Lattice.named("ring", size=4), U=4.0, beta=4.0, nt=32, mu=0.8)


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


@pytest.mark.parametrize(
    ("system", "contour", "trajectories", "precision"),
    [
        (TWO_SITES, "real", 50_000, 0.015),
        slow(TWO_SITES, "auto", 100_000, 0.01),
        slow(DOPED_RING, "shift", 200_000, 0.03),
        slow(DOPED_RING, "auto", 100_000, 0.02),
    ],
    ids=str,
)
def test_agreement(system, contour, trajectories, precision):
    near_zeros = system is TWO_SITES and contour == "real"
    assert_agrees(run(system, trajectories, contour=contour), precision, near_zeros=near_zeros)
