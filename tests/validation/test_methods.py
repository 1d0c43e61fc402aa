"""The methods that need no network, on the paper's systems and at low temperature."""

import numpy as np
import pytest

from .agreement import assert_agrees, run, tetrahedron, triangle

SHIFT, AUTO = {"contour": "shift"}, {}


def integrated(charge_share=1.0):
    return {"contour": "real", "zero_mode": "integrated", "charge_share": charge_share}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("system", "method", "trajectories", "precision"),
    [
        (triangle(3, 8), integrated(), 100_000, 0.012),
        (triangle(3, 8), AUTO, 100_000, 0.015),
        (tetrahedron(3, 6), SHIFT, 2_000_000, 0.08),
        (tetrahedron(3, 6), integrated(), 200_000, 0.06),
        (tetrahedron(3, 6), {**SHIFT, "charge_share": 0.5}, 200_000, 0.05),
        (tetrahedron(3, 6), integrated(0.15), 100_000, 0.03),
        (tetrahedron(3, 6), integrated(0.05), 200_000, 0.02),
        (tetrahedron(3, 6), AUTO, 100_000, 0.03),
        (tetrahedron(4, 6), AUTO, 100_000, 0.05),
        (tetrahedron(3, 8), AUTO, 100_000, 0.05),
    ],
    ids=str,
)
def test_the_systems_of_the_paper(system, method, trajectories, precision):
    assert_agrees(run(system, trajectories, **method), precision)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("system", "method", "trajectories", "precision"),
    [
        (triangle(3, 24, nt=64), integrated(), 300_000, 0.03),
        (triangle(3, 24, nt=64), integrated(0.05), 150_000, 0.03),
        (triangle(3, 24, nt=64), AUTO, 100_000, 0.03),
        (triangle(1.5, 40, nt=80), SHIFT, 100_000, 0.05),
        (triangle(1.5, 40, nt=80), integrated(), 100_000, 0.02),
        (triangle(1.5, 40, nt=80), integrated(0.15), 50_000, 0.02),
    ],
    ids=str,
)
def test_low_temperature(system, method, trajectories, precision):
    assert_agrees(run(system, trajectories, **method), precision)


def test_a_spin_field_needs_its_jumps_at_low_temperature():
    """Chains start without moments, where Σ is high, and HMC alone takes hundreds of sweeps to form them."""
    system, hmc = triangle(3, 24, nt=32), {"chains": 256, "thermalization": 60}
    with_jumps, without = (
        run(system, 25_600, every=25, hmc={**hmc, "jumps": jumps}, **integrated(0.05)).summary
        for jumps in (None, False)
    )
    low, high = with_jumps["statistical_power"], without["statistical_power"]
    print(f"\nΣ with jumps {low}\nΣ without {high}")
    assert high["value"] - low["value"] > 4 * np.hypot(high["error"], low["error"])
