"""The gain in Σ, against exact values."""

import numpy as np
import pytest

from learnifold import HmcSettings, Hubbard, Lattice
from learnifold.contours.shift import ConstantShift
from learnifold.selection import pilot_run
from learnifold.training.effort import shortened
from learnifold.training.gain import bennett, measure_gain


def test_its_error_is_right_for_correlated_draws_from_two_gaussians():
    """The weights are e^{−x²/2} and e^{−(x−2)²/2}/5."""
    rng, pulls = np.random.default_rng(0), []
    for _ in range(150):
        plane, contour = rng.normal([[[0]], [[2]]], 1, (2, 40, 8)).repeat(3, axis=1)
        pulls.append(bennett(*(2 * x - 2 - np.log(5) for x in (plane, contour))).pull(5))
    assert abs(np.mean(pulls)) < 0.35
    assert 0.75 < np.std(pulls) < 1.3


class Wavy:
    """φ = x + i(0.3·cos x − 0.4), point by point."""

    def embed(self, x):
        return x + 1j * (0.3 * np.cos(x) - 0.4), lambda gradient: (gradient * self.slope(x)).real

    def slope(self, x):
        return 1 - 0.3j * np.sin(x)

    def log_det(self, x):
        return np.log(self.slope(x)).sum((1, 2))


def test_it_agrees_with_quadrature():
    action, shift = Hubbard(Lattice.named("triangle"), U=3.0, beta=1.0, nt=1, mu=1.0), np.full(3, 0.8)
    grid = np.linspace(-9, 9, 48)
    x = np.stack(np.meshgrid(grid, grid, grid), axis=-1).reshape(-1, 1, 3)
    on_plane, on_contour = (
        np.exp((contour.log_det(x) - action.action(contour.embed(x)[0])).real).sum()
        for contour in (ConstantShift(shift), Wavy())
    )
    run = pilot_run(action, Wavy(), HmcSettings(8000, 64, 20), seed=0)
    gain = measure_gain(action, Wavy(), run, shift, seed=0, fields=2000)
    assert abs(gain.pull(on_plane / on_contour)) < 4
    assert gain.error < 0.04 * gain.value
    assert abs(gain.pull(1)) > 10


@pytest.mark.parametrize(
    ("lattice", "trajectories"), [("tetrahedron", 50_000), ("c20", 14_000), ("c60", 1000)]
)
def test_side_runs_are_cut_on_large_lattices_only(lattice, trajectories):
    action = Hubbard(Lattice.named(lattice), U=3.0, beta=6.0, nt=32)
    hmc = shortened(HmcSettings(50_000), action, above=5e5, least=1000)
    assert hmc.trajectories == pytest.approx(trajectories, rel=0.3)
    assert shortened(HmcSettings(300), action, above=5e5, least=1000).trajectories == 300
