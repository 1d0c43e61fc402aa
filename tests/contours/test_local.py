"""The local family, with random filters that bend the contour more than training does."""

import numpy as np
import pytest
import torch

from learnifold import Hubbard, InputError, Lattice, ModelSettings
from learnifold.contours.families import build_network, require_memory
from learnifold.contours.local_modes import mean_field

from .test_equivariant import CHAIN, UNEVEN, draw, jacobian

LOCAL = ModelSettings("local")
RING = Lattice.named("ring", size=9)
ACTIONS = {
    "uneven": lambda: Hubbard(CHAIN, nt=17, **UNEVEN),
    "uneven-spin": lambda: Hubbard(CHAIN, nt=5, zero_mode="integrated", charge_share=0.5, **UNEVEN),
    "one-slice": lambda: Hubbard(CHAIN, nt=1, charge_share=0.5, **UNEVEN),
    "ring": lambda: Hubbard(RING, 3.0, 3.0, 16, mu=0.5, V=0.8, zero_mode="integrated"),
    "fine": lambda: Hubbard(CHAIN, 1.5, 2.0, 23, mu=0.4, V=0.3, zero_mode="integrated", charge_share=0.6),
    "cold": lambda: Hubbard(CHAIN, 3.0, 30.0, 60, mu=1.0, zero_mode="integrated", charge_share=0.3),
}


def bent(action, size=0.5):
    network = build_network(action, LOCAL).frozen()
    network.output_filters.normal_(0, size, generator=torch.Generator().manual_seed(1))
    return network


@pytest.mark.parametrize("name", ACTIONS)
def test_log_det_is_that_of_the_numerical_jacobian(name):
    network = bent(ACTIONS[name]())
    contour, x = network.contour(), draw(network.action, 2)
    field, log_det = contour.field_and_log_det(x)
    expected = np.linalg.det([jacobian(contour, each) for each in x])
    np.testing.assert_allclose(np.exp(log_det), expected, rtol=2e-5)
    assert np.abs(log_det).max() > 0.02

    in_training = network.field_and_log_det(torch.tensor(x))
    np.testing.assert_allclose(in_training[0], field, atol=1e-12)
    np.testing.assert_allclose(np.exp(in_training[1].numpy()), expected, rtol=2e-5)


def test_the_integral_does_not_depend_on_the_contour():
    """Cauchy's theorem, by quadrature in three dimensions. It fails without the Jacobian."""
    action = Hubbard(CHAIN, U=1.0, beta=1.0, nt=1, mu=0.3)
    nodes = np.linspace(-5.5, 5.5, 15)
    x = np.stack(np.meshgrid(*[nodes] * 3), axis=-1).reshape(-1, 1, 3)
    network = bent(action)
    network.hidden.mul_(0.5)  # So that a coarse grid resolves the contour.
    field, log_det = network.contour().field_and_log_det(x)
    weights, on_real_plane = np.exp(-action.action(field)), np.exp(-action.action(x)).sum()
    assert weights @ np.exp(log_det) == pytest.approx(on_real_plane, rel=5e-4)
    assert weights.sum() != pytest.approx(on_real_plane, rel=5e-3)


def test_the_symmetries_are_built_in():
    action = Hubbard(RING, 3.0, 3.0, 20, mu=0.5, zero_mode="integrated", charge_share=0.4)
    contour, x = bent(action).contour(), draw(action, 3)
    spin_flip, image = np.repeat([1, -1], 9), np.roll(np.arange(9), 2)[::-1]
    symmetries = [
        lambda field: np.roll(field[:, ::-1], 1, axis=1),
        lambda field: field[..., [*image, *(9 + image)]],
        lambda field: field * spin_flip,
        lambda field: -spin_flip * field.conj(),
    ]
    field = contour.embed(x)[0]
    assert field.imag.std() > 0.003
    for symmetry in symmetries:
        np.testing.assert_allclose(contour.embed(symmetry(x))[0], symmetry(field), atol=1e-9)


def test_an_integrated_zero_mode_stays_real_and_the_rest_stays_bounded():
    action = ACTIONS["ring"]()
    contour, x = bent(action).contour(), draw(action, 50)
    near, far = (contour.embed(scale * x)[0].imag for scale in (1, 1e4))
    np.testing.assert_allclose(near.sum(axis=2), 0, atol=1e-12)
    assert np.abs(far).max() < 3 * np.abs(near).max()


def test_it_stays_bounded_where_the_spin_field_overflows_the_fermions():
    action = ACTIONS["uneven-spin"]()
    contour, x = bent(action).contour(), draw(action, 50)
    with np.errstate(all="ignore"):
        assert not np.isfinite(action.action(1e4 * x)).any()
        near, far = (contour.embed(scale * x)[0].imag for scale in (1, 1e4))
    assert np.abs(far).max() < 3 * np.abs(near).max()


@pytest.mark.parametrize("mu", [2.0, 2.8])
def test_the_mean_field_has_its_fermi_level_in_the_gap_of_a_closed_shell(mu):
    """The ring's levels are ±2 and ±1, twice. At both μ it holds four more electrons than sites."""
    action = Hubbard(Lattice.named("ring", size=6), 1.0, 30.0, 60, mu=mu, V=0.2, zero_mode="integrated")
    levels = np.linalg.eigvalsh(
        action.system.lattice.hopping + np.diag(action.system.mu - mean_field(action))
    )
    np.testing.assert_allclose(levels[:3], [-0.5, 0.5, 0.5], atol=0.05)


def test_the_weights_fit_any_other_system_and_start_on_its_plane():
    small, large = (build_network(ACTIONS[name](), LOCAL) for name in ("uneven-spin", "ring"))
    large.load_state_dict(small.state_dict())
    shift = np.linspace(-0.1, 0.1, 9)
    large.set_plane(shift)
    contour, x = large.contour(), draw(large.action, 2)
    np.testing.assert_array_equal(contour.embed(x)[0], x + 1j * shift)
    np.testing.assert_array_equal(contour.guide.embed(x)[0], x + 1j * shift)


def test_a_network_that_cannot_fit_is_refused_with_an_alternative():
    action = Hubbard(Lattice.named("c60"), U=3.0, beta=4000.0, nt=20_000)
    with pytest.raises(InputError, match=r"model=local on c60 .* needs about .* model\.cutoff"):
        require_memory(action, LOCAL, training=True)
