"""HMC on curved contours: trained networks on the paper's systems, and the flowed manifold itself."""

import pytest

from learnifold import FlowSettings, Lattice, System

from .agreement import assert_agrees, run, tetrahedron, triangle

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    ("system", "thin", "precision"),
    [
        (triangle(3, 8), 1, 0.05),
        (triangle(4, 6), 2, 0.05),
        (tetrahedron(3, 6), 2, 0.1),
        (tetrahedron(4, 6), 2, 0.2),
    ],
    ids=repr,
)
def test_a_network_of_the_default_recipe(system, thin, precision, trained):
    result = run(system, 300_000, every=2 // thin, hmc={"thin": thin}, ckpt=trained(system))
    # One chain that lingers near a zero can raise the errors of bilinears fivefold. ⟨Q⟩ is steadier.
    assert_agrees(result, precision, precise=["charge"])


def test_the_flowed_manifold():
    """The flow is short and the coupling weak, so that zeros do not wall the manifold into regions."""
    system = System(Lattice.named("triangle"), U=2.0, beta=1.0, nt=2, mu=2.0)
    hmc = {"chains": 128, "thermalization": 20, "length": 3.0, "steps": 3}
    result = run(
        system, 16_000, every=1, matrices="all", contour="flow", flow=FlowSettings(tmax=0.1), hmc=hmc
    )
    assert_agrees(result, precision=0.02)
