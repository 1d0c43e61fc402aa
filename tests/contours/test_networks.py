"""The dense and coupling families, with weights that bend the contour far more than training does."""

import numpy as np
import pytest
import torch

from learnifold import Hubbard, InputError, Lattice, ModelSettings
from learnifold.contours.families import build_network, require_memory
from learnifold.contours.network import AutogradContour, Network

CHAIN = Lattice.from_hopping([[0, 1, 0], [1, 0, 0.6], [0, 0.6, 0]])
CASES = [
    (ModelSettings("dense"), 5, 1.0),
    (ModelSettings("dense", width=7), 4, 0.5),
    (ModelSettings("coupling"), 30, 1.0),
    (ModelSettings("coupling", width=2, layers=3), 4, 0.5),
    (ModelSettings("coupling"), 1, 1.0),
]


def bent(action, settings, size=2.0):
    network, generator = build_network(action, settings).frozen(), torch.Generator().manual_seed(1)
    for name, weights in network.named_parameters():
        if name in ("output.weight", "output.bias", "translation", "scaling", "constant"):
            weights.normal_(0, size, generator=generator)
    return network


@pytest.fixture(params=CASES, ids=lambda case: f"{case[0].name}-nt{case[1]}-share{case[2]}")
def case(request):
    settings, nt, share = request.param
    action = Hubbard(CHAIN, U=[3, 2, 4], beta=2.0, nt=nt, mu=0.3, V=0.4, charge_share=share)
    return bent(action, settings), action.gaussian.draw(np.random.default_rng(0), 11)


def jacobians(contour, x, step=1e-5):
    """dφ/dx by central differences, [n, size, size]."""
    nudges = step * np.eye(x[0].size).reshape(-1, *x.shape[1:])
    columns = [(contour.embed(x + nudge)[0] - contour.embed(x - nudge)[0]) / (2 * step) for nudge in nudges]
    return np.stack(columns, axis=-1).reshape(len(x), x[0].size, -1)


def test_the_fast_contour_is_the_network(case):
    network, x = case
    fast, plain = network.contour(), AutogradContour(network)
    np.testing.assert_allclose(fast.embed(x)[0], plain.embed(x)[0], atol=1e-12)
    np.testing.assert_allclose(np.exp(fast.log_det(x) - plain.log_det(x)), 1, atol=1e-11)
    default = Network.log_det(network, torch.tensor(x[:2])).numpy()
    np.testing.assert_allclose(np.exp(fast.log_det(x[:2]) - default), 1, atol=1e-11)


def test_log_det_and_pull_back_are_those_of_the_dense_jacobian(case):
    network, x = case
    contour = network.contour()
    jacobian = jacobians(contour, x)
    np.testing.assert_allclose(np.exp(contour.log_det(x)), np.linalg.det(jacobian), rtol=1e-7)
    assert np.abs(contour.log_det(x)).max() > 0.02 or x.shape[1] == 1

    gradient = np.random.default_rng(1).normal(size=(*x.shape, 2)) @ [1, 1j]
    expected = np.einsum("ni,nij->nj", gradient.reshape(len(x), -1), jacobian).real.reshape(x.shape)
    for each in (contour, AutogradContour(network)):
        np.testing.assert_allclose(each.embed(x)[1](gradient), expected, atol=1e-5)


def test_further_training_leaves_a_contour_alone(case):
    network, x = case
    contour = network.contour()
    before = contour.embed(x)[0]
    for tensor in network.state_dict().values():
        tensor.mul_(0)
    np.testing.assert_array_equal(contour.embed(x)[0], before)


@pytest.mark.parametrize("name", ["dense", "coupling"])
def test_the_integral_does_not_depend_on_the_contour(name):
    """Cauchy's theorem, by quadrature in four dimensions. It fails without the Jacobian."""
    action = Hubbard(Lattice.from_hopping([[0, 1], [1, 0]]), U=2.0, beta=1.0, nt=2, mu=0.5)
    nodes = np.linspace(-6, 6, 21)
    x = np.stack(np.meshgrid(*[nodes] * 4), axis=-1).reshape(-1, 2, 2)
    contour = bent(action, ModelSettings(name)).contour()
    weights, on_real_plane = np.exp(-action.action(contour.embed(x)[0])), np.exp(-action.action(x)).sum()
    assert weights @ np.exp(contour.log_det(x)) == pytest.approx(on_real_plane, rel=1e-4)
    assert weights.sum() != pytest.approx(on_real_plane, rel=3e-3)


def test_coupling_layers_keep_the_symmetries_and_stay_near_the_real_plane():
    action = Hubbard(Lattice.named("triangle"), U=3.0, beta=4.0, nt=8)
    contour = bent(action, ModelSettings("coupling")).contour()
    x = action.gaussian.draw(np.random.default_rng(0), 200)

    def field(x):
        return contour.embed(x)[0]

    np.testing.assert_allclose(field(-x), -field(x).conj(), atol=1e-12)
    np.testing.assert_allclose(field(x[..., [1, 0, 2]]), field(x)[..., [1, 0, 2]], atol=1e-12)
    np.testing.assert_allclose(field(np.roll(x, 4, 1)), np.roll(field(x), 4, 1), atol=1e-12)
    gentle = bent(action, ModelSettings("coupling"), size=0.5).contour()
    assert np.abs(gentle.embed(1e6 * x)[0] - 1e6 * x).max() < 10


def test_the_slope_at_infinity_is_that_of_the_steepest_ray():
    action = Hubbard(Lattice.from_hopping([[0, 1], [1, 0]]), U=[1, 4], beta=1.0, nt=1, V=0.7)
    network = bent(action, ModelSettings("dense", width=5))
    angles = np.linspace(0, 2 * np.pi, 20_000)
    x = 1e9 * np.stack([np.cos(angles), np.sin(angles)], axis=1)[:, None]
    ratios = action.gaussian.energy(network.contour().embed(x)[0].imag) / action.gaussian.energy(x)
    assert network.slope_at_infinity() == pytest.approx(np.sqrt(ratios.max()), rel=1e-3)


def test_a_dense_network_that_cannot_fit_is_refused_with_an_alternative():
    action = Hubbard(Lattice.named("c60"), U=3.0, beta=6.0, nt=20_000)
    with pytest.raises(InputError, match=r"model=dense on c60 .* needs about .* GB .* model=coupling"):
        require_memory(action, ModelSettings("dense"), training=True)
