"""Training on Σ: its gradient against quadrature, and the module in a fit."""

from types import SimpleNamespace

import numpy as np
import pytest
import torch
from threadpoolctl import threadpool_info, threadpool_limits

from learnifold import Hubbard, Lattice, LearnifoldError
from learnifold.contours.families import build_network
from learnifold.contours.network import Network
from learnifold.contours.shift import ConstantShift
from learnifold.sampling import Sampler
from learnifold.settings.hmc import HmcSettings
from learnifold.settings.model import ModelSettings
from learnifold.settings.training import TrainingSettings
from learnifold.training.fit import fit
from learnifold.training.power import PowerModule, guided_loss, power_loss
from tests.seeds import SEED

TRIANGLE = Lattice.named("triangle")
HMC = HmcSettings(thermalization=8)


class Wavy(Network):
    def __init__(self, action):
        super().__init__(action, ModelSettings())
        rng = np.random.default_rng(1)
        self.waves = torch.tensor(rng.normal(0, 0.7, (3, 4)))
        self.heights = torch.nn.Parameter(torch.tensor(rng.normal(0, 0.3, (4, 3))))

    def forward(self, x):
        return torch.complex(x, torch.cos(x @ self.waves + 0.5) @ self.heights)


@pytest.fixture(scope="module")
def curved():
    """A strongly curved contour in three dimensions, draws on it, and log Σ by quadrature."""
    action = Hubbard(TRIANGLE, U=1.0, beta=1.0, nt=1, mu=0.3)
    network = Wavy(action)
    nodes = torch.linspace(-6, 6, 33, dtype=torch.float64)
    grid = torch.cartesian_prod(nodes, nodes, nodes)[:, None]

    def log_power(network):
        weight = np.exp(network.log_det(grid).numpy() - action.action(network(grid).numpy()))
        return np.log(abs(weight.sum()) / abs(weight).sum())

    plain = SimpleNamespace(embed=network.contour().embed, log_det=lambda x: np.zeros(len(x), complex))
    sampler = Sampler(action, plain, HmcSettings(chains=512, thermalization=20), SEED)
    fields = sampler.advance(sampler.start(), 128, keep_every=1)[1].fields
    return network, torch.tensor(fields.real).transpose(0, 1).reshape(64, -1, 1, 3), log_power


def test_gradient_is_that_of_the_power_by_quadrature(curved):
    network, batches, log_power = curved
    expected, step = [], 1e-4
    for index in range(12):
        values = []
        for sign in (1, -1):
            moved = network.frozen()
            moved.heights.view(-1)[index] += sign * step
            values.append(log_power(moved))
        expected.append(-(values[0] - values[1]) / (2 * step))

    losses, powers = zip(*(power_loss(network, x) for x in batches), strict=True)
    found = np.array([torch.autograd.grad(loss, network.heights)[0].flatten() for loss in losses])
    error = found.std(0, ddof=1) / np.sqrt(len(found))
    assert error.max() < 0.02 * np.abs(expected).max()
    assert np.abs((found.mean(0) - expected) / error).max() < 4
    assert np.mean(powers) == pytest.approx(np.exp(log_power(network.frozen())), abs=0.01)


def test_the_guided_gradient_is_that_of_a_moment_of_the_weights_by_quadrature():
    action, guide = Hubbard(TRIANGLE, U=1.0, beta=1.0, nt=1, mu=0.3), ConstantShift(0.1)
    network, nodes = Wavy(action), torch.linspace(-6, 6, 33, dtype=torch.float64)
    grid = torch.cartesian_prod(nodes, nodes, nodes)[:, None]
    drawn = np.exp(-action.action(grid.numpy() + 0.1j).real)

    def moment(index, step):
        moved = network.frozen()
        moved.heights.view(-1)[index] += step
        weight = np.exp(moved.log_det(grid).numpy() - action.action(moved(grid).numpy()))
        return np.average(np.abs(weight / drawn) ** 1.5, weights=drawn)

    expected = np.array(
        [(moment(index, 1e-4) - moment(index, -1e-4)) / 2e-4 / 1.5 for index in range(0, 12, 3)]
    )
    batches = np.random.default_rng(SEED).choice(len(grid), (64, 1000), p=drawn / drawn.sum())
    losses, moments, _ = zip(*(guided_loss(network, guide, grid[rows]) for rows in batches), strict=True)
    found = np.array([torch.autograd.grad(loss, network.heights)[0].flatten()[::3] for loss in losses])
    error = found.std(0, ddof=1) / np.sqrt(len(found))
    assert error.max() < 0.03 * np.abs(expected).max()
    assert np.abs((found.mean(0) - expected) / error).max() < 4
    assert np.mean(moments) == pytest.approx(moment(0, 0.0), rel=0.01)


def module_for(name, **settings):
    network = build_network(Hubbard(TRIANGLE, U=3.0, beta=4.0, nt=8), ModelSettings(name))
    return PowerModule(network, TrainingSettings(objective="power", batch_size=32, **settings), HMC, seed=0)


@pytest.mark.parametrize("name", ["dense", "coupling"])
def test_training_raises_the_power(name):
    module, logged = module_for(name, epochs=2, steps_per_epoch=10, learning_rate=0.01), []
    network, action = module.network, module.network.action
    network.shift.zero_()
    x = action.gaussian.draw(np.random.default_rng(0), 4000)

    def moduli():
        """Their mean is ∫|e^{−S_eff}| = |Z|/Σ, up to a constant."""
        contour = network.contour()
        exponent = contour.log_det(x) - action.action(contour.embed(x)[0]) + action.gaussian.energy(x)
        return np.exp(exponent.real)

    before = moduli()
    fit(module, on_metrics=lambda metrics, step: logged.append(metrics))
    change = (moduli() - before) / before.mean()

    assert change.mean() < -0.1 - 4 * change.std() / np.sqrt(len(x))
    assert len(logged) == 2
    assert 0.1 < logged[-1]["training_statistical_power"] < 0.7
    assert logged[-1]["training_acceptance"] > 0.5


def test_a_fit_keeps_blas_on_one_thread():
    """More would spin between the small products of a local network, and triple its CPU time."""
    seen = []

    def look(metrics, step):
        seen.extend(pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas")

    with threadpool_limits(2, "blas"):
        fit(module_for("dense", epochs=1, steps_per_epoch=1), on_metrics=look)
    assert set(seen) == {1}


@pytest.mark.parametrize("name", ["dense", "local"])
def test_a_resumed_fit_ends_with_the_same_weights(tmp_path, name):
    whole, stopped, resumed = (module_for(name, epochs=3, steps_per_epoch=3) for _ in range(3))

    def stop_in_the_second_epoch(metrics, step):
        if step > 3:
            raise TimeoutError

    fit(whole)
    with pytest.raises(TimeoutError):
        fit(stopped, on_metrics=stop_in_the_second_epoch, folder=tmp_path)
    logged = []
    fit(resumed, on_metrics=lambda metrics, step: logged.append(step), folder=tmp_path)
    assert logged == [6, 9]
    torch.testing.assert_close(resumed.state_dict(), whole.state_dict(), rtol=0, atol=0)


def test_divergence_names_the_key_to_change():
    with pytest.raises(LearnifoldError, match=r"Lower training\.learning_rate"):
        fit(module_for("dense", epochs=1, steps_per_epoch=20, learning_rate=1e4))
