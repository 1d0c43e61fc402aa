"""Bipartite lattices, where zeros of the determinant wall the real plane into regions.

With a sampled zero mode, radial updates and 2π jumps are on by default here.
"""

import pytest

from learnifold import Lattice, System

from .agreement import assert_agrees, run

TWO_SITES = System(Lattice.named("two_sites"), U=10.0, beta=6.0, nt=40)
DOPED_RING = System(Lattice.named("ring", size=4), U=4.0, beta=4.0, nt=32, mu=0.8)


@pytest.mark.parametrize("site_energy", [0.0, 1e-9])
def test_no_chain_sticks_at_a_wall(site_energy):
    system = TWO_SITES.replace(lattice=Lattice.from_hopping([[site_energy, 1], [1, 0]]))
    result = run(system, 32_000, every=5, contour="real")
    assert_agrees(result, precision=0.015, precise=["kinetic_energy"], near_zeros=True)
    assert all(result.summary["moves"][name]["acceptance"]["value"] > 0.02 for name in ("radial", "jumps"))
    assert any(warning.startswith("Heavy tails") for warning in result.summary["warnings"])
    assert not any("stuck" in warning for warning in result.summary["warnings"])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("system", "contour", "trajectories", "precision"),
    [
        (TWO_SITES, "auto", 100_000, 0.01),
        (DOPED_RING, "shift", 200_000, 0.03),
        (DOPED_RING, "auto", 100_000, 0.02),
    ],
    ids=str,
)
def test_agreement(system, contour, trajectories, precision):
    assert_agrees(run(system, trajectories, contour=contour), precision)
