"""The sampler on a toy action that is no Hubbard model, against one-dimensional quadrature."""

import numpy as np
import pytest

from learnifold import LearnifoldError
from learnifold.analysis.power import chain_mean
from learnifold.contours.shift import ConstantShift
from learnifold.sampling import Sampler
from learnifold.sampling.integrator import integrate
from learnifold.sampling.state import State, Target
from learnifold.settings.hmc import HmcSettings
from tests.seeds import SEED


class UnitGaussian:
    def draw(self, rng, n):
        return rng.standard_normal((n, 2))

    def energy(self, x):
        return (x**2).sum(axis=1) / 2

    def times_covariance(self, x):
        return x.copy()


class Toy:
    """Two independent variables, each with the weight e^{−z²/2 + i·tilt·z} (z − wall)⁴."""

    gaussian = UnitGaussian()
    work = 1.0
    has_walls = needs_jumps = False

    def __init__(self, tilt=0.0, wall=3j):
        self.tilt, self.wall = tilt, wall

    def single(self, z):
        return z**2 / 2 - 1j * self.tilt * z - 4 * np.log(z - self.wall + 0j)

    def evaluate(self, z):
        return self.single(z).sum(axis=1), z - 1j * self.tilt - 4 / (z - self.wall)

    def draw_jumps(self, rng, n):
        return rng.choice([-3.0, 0.0, 3.0], (n, 2))

    def exact(self, function):
        z = np.linspace(-10, 10, 4000)
        weight = np.exp(-self.single(z))
        return (weight @ function(z) / weight.sum()).real


class Wavy:
    """A contour whose Jacobian matters in both modulus and phase."""

    def embed(self, x):
        return x + 0.7j * np.cos(2 * x), lambda gradient: (gradient * (1 - 1.4j * np.sin(2 * x))).real

    def log_det(self, x):
        return np.log(1 - 1.4j * np.sin(2 * x)).sum(axis=1)


def run(action, contour, sweeps=300, **settings):
    sampler = Sampler(action, contour, HmcSettings(thermalization=60, **settings), SEED)
    return sampler.advance(sampler.start(), sweeps, keep_every=1)[1]


def deviation(block, action, function):
    """⟨e^{iθ}(f − exact)⟩, which vanishes where the sampler is right."""
    values = function(block.fields).mean(axis=2) - action.exact(function)
    return chain_mean((np.exp(1j * block.phase) * values).real)


@pytest.mark.parametrize(
    ("contour", "settings"),
    [
        (ConstantShift(), {}),
        (ConstantShift(-0.4), {"steps": 1}),
        (Wavy(), {}),
        (Wavy(), {"thin": 3}),
        (Wavy(), {"radial": True, "jumps": True}),
        (Wavy(), {"thin": 3, "radial": True, "jumps": True}),
    ],
)
def test_reweighting_gives_the_exact_integral(contour, settings):
    action = Toy(tilt=-1.0)
    estimate = deviation(run(action, contour, **settings), action, np.square)
    assert estimate.error < 0.012
    assert abs(estimate.pull(0)) < 4


@pytest.mark.parametrize("move", ["radial", "jumps"])
def test_extra_moves_keep_the_distribution(move):
    """With trajectories of no length, the move alone sets the radius."""
    action = Toy()
    block = run(action, ConstantShift(), length=1e-9 if move == "radial" else 1.0, **{move: True})
    radius = np.square(block.fields.real).sum(axis=2)
    z = np.linspace(-10, 10, 4000)
    weight = np.exp(-action.single(z).real)
    assert chain_mean(radius).value == pytest.approx(2 * weight @ z**2 / weight.sum(), rel=0.02)


def test_jumps_cross_a_wall_that_stops_trajectories():
    action = Toy(wall=0.5)
    walled = deviation(run(action, ConstantShift(), 100, steps=40, length=0.5), action, np.real)
    freed = deviation(run(action, ConstantShift(), 300, steps=40, length=0.5, jumps=True), action, np.real)
    assert abs(walled.pull(0)) > 4
    assert abs(freed.pull(0)) < 4
    assert freed.error < 0.02


def test_integrator_is_reversible_and_second_order():
    target, rng = Target(Toy(), ConstantShift(0.2)), np.random.default_rng(0)
    x, velocity = rng.normal(size=(2, 50, 2))
    start = State(target, x, *target.evaluate(x))
    violations = []
    for steps in (10, 20):
        v = velocity.copy()
        end = integrate(start, v, 1.5, steps)
        violations.append((end.action - start.action).real + (v**2 - velocity**2).sum(axis=1) / 2)
        np.testing.assert_allclose(integrate(end, -v, 1.5, steps).x, start.x, atol=1e-12)
    assert np.std(violations[0]) / np.std(violations[1]) == pytest.approx(4, rel=0.05)


def test_a_contour_without_any_finite_point_is_refused():
    with pytest.raises(LearnifoldError, match="no start with a finite action"):
        run(Toy(), ConstantShift(np.nan))
