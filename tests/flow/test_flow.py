import numpy as np
import pytest
from scipy.integrate import solve_ivp

from learnifold import Hubbard, InputError, Lattice, LearnifoldError
from learnifold.action import reference
from learnifold.contours.flowed import FlowedManifold
from learnifold.flow import constant_critical_points, training_data
from learnifold.flow.runge_kutta import flow
from learnifold.settings.flow import FlowSettings

SMALL = Hubbard(Lattice.named("triangle"), 3, 2, 4, 0.2)
PAPER = Hubbard(Lattice.named("triangle"), 3, 8, 32)


def starts(model, n, width=1.0):
    return width * model.gaussian.draw(np.random.default_rng(0), n) + 1j * model.tangent_shift


def test_follows_an_independent_integration_of_the_dense_reference():
    def velocity(time, field):
        return reference.evaluate(SMALL, field.reshape(SMALL.shape))[1].conj().ravel()

    start = starts(SMALL, 1, 0.3)
    expected = solve_ivp(velocity, (0, 0.2), start.ravel(), rtol=1e-10, atol=1e-12).y[:, -1]
    end, reached = flow(SMALL, start, 0.2, 1e-9)
    assert reached == 0.2
    np.testing.assert_allclose(end.ravel(), expected, atol=1e-6)


def test_keeps_the_phase_and_stops_at_the_last_stable_point():
    start = starts(PAPER, 64)
    end, reached = flow(PAPER, start, 0.05, 1e-6)
    change = PAPER.action(end) - PAPER.action(start)
    assert np.abs(np.angle(np.exp(1j * change.imag))).max() < 3e-5
    assert (change.real[reached > 0] > 0).all()
    steepness = np.linalg.norm(PAPER.gradient(end), axis=(1, 2)) / np.linalg.norm(
        PAPER.gradient(start), axis=(1, 2)
    )
    stopped = (reached > 0.005) & (reached < 0.05)
    assert stopped.sum() > 20
    assert np.median(steepness[stopped]) > 1.5


def test_training_data_has_the_known_yields():
    """A prototype found that 40% of the starts pass tmin, and 9% reach tmax."""
    data = training_data(PAPER, FlowSettings(samples=600), seed=0)
    assert data.fields.shape == (600, 32, 3)
    assert data.times.min() >= 0.02
    assert data.times.max() == 0.05
    assert 600 / data.attempts == pytest.approx(0.40, abs=0.05)
    assert (data.times == 0.05).sum() / data.attempts == pytest.approx(0.09, abs=0.025)


def test_widths_lie_between_the_papers_bounds():
    model = Hubbard(Lattice.named("triangle"), 3, 2, 256)
    data = training_data(model, FlowSettings(tmax=1e-6, sigma_factor=3, samples=300), seed=1)
    widths = data.fields.real.std(axis=(1, 2)) / np.sqrt(3 * 2 / 256)
    np.testing.assert_allclose(np.quantile(widths, [0.1, 0.5, 0.9]), [0.4, 2 / 3, 0.933], atol=0.05)
    np.testing.assert_allclose(data.fields.imag, model.tangent_shift[0], atol=1e-4)


def test_a_flow_that_keeps_nothing_names_the_keys():
    with pytest.raises(LearnifoldError, match=r"keeps almost nothing.*flow\.tmin.*flow\.sigma_factor"):
        training_data(PAPER, FlowSettings(tmax=2.0), seed=0)


def test_tmin_is_checked_against_the_default_tmax():
    with pytest.raises(InputError, match=r"flow\.tmin \(0.1\) must not exceed flow\.tmax \(0.05\)"):
        training_data(PAPER, FlowSettings(tmin=0.1), seed=0)


def test_constant_critical_points_are_critical_and_the_main_one_is_first():
    points = constant_critical_points(PAPER)
    assert len(points) > 6
    assert points[0] == pytest.approx(1j * PAPER.tangent_shift[0])
    assert np.abs(PAPER.gradient(points[:, None, None] * np.ones(PAPER.shape))).max() < 1e-8


@pytest.mark.parametrize("charge_share", [1.0, 0.4])
def test_flowed_manifold_has_the_jacobian_of_finite_differences(charge_share):
    model = Hubbard.from_system(SMALL.system, charge_share=charge_share)
    manifold = FlowedManifold(model, model.tangent_shift, 0.1)
    x = starts(model, 1, 0.4).real
    nudges = 1e-5 * np.eye(x.size).reshape(-1, *model.shape)
    jacobian = (manifold.embed(x + nudges)[0] - manifold.embed(x - nudges)[0]).reshape(x.size, -1).T / 2e-5
    assert np.exp(manifold.log_det(x)[0]) == pytest.approx(np.linalg.det(jacobian), rel=1e-5)

    field, pull_back = manifold.embed(x)
    gradient = model.gradient(field)
    np.testing.assert_allclose(pull_back(gradient).ravel(), (gradient.ravel() @ jacobian).real, atol=5e-3)


def test_a_start_that_hits_a_zero_has_no_weight_on_the_flowed_manifold():
    x = starts(PAPER, 4).real
    assert (FlowedManifold(PAPER, PAPER.tangent_shift, 1.0).log_det(x).real == -np.inf).all()
