"""The equivariant family, with random filters that bend the contour more than training does."""

import numpy as np
import pytest
import torch

from learnifold import Hubbard, InputError, Lattice, ModelSettings, load_preset
from learnifold.contours.families import build_network, require_memory

EQUIVARIANT = ModelSettings("equivariant")
CHAIN = Lattice.from_hopping([[0, 1, 0], [1, 0, 0.6], [0, 0.6, 0]])
UNEVEN = {"U": [3, 2, 4], "beta": 2.0, "mu": 0.3, "V": 0.4}
TRIANGLE, TETRAHEDRON = Lattice.named("triangle"), Lattice.named("tetrahedron")
ACTIONS = {
    "uneven": lambda: Hubbard(CHAIN, nt=6, **UNEVEN),
    "uneven-spin": lambda: Hubbard(CHAIN, nt=5, zero_mode="integrated", charge_share=0.5, **UNEVEN),
    "one-slice": lambda: Hubbard(CHAIN, nt=1, charge_share=0.5, **UNEVEN),
    "best": lambda: Hubbard(TETRAHEDRON, 3.0, 6.0, 16, zero_mode="integrated", charge_share=0.3),
    "cold": lambda: Hubbard(TRIANGLE, 3.0, 30.0, 48, zero_mode="integrated", charge_share=0.3),
}


def bent(action, size=0.5):
    network, generator = build_network(action, EQUIVARIANT).frozen(), torch.Generator().manual_seed(1)
    for weights in (network.filters, network.filter_bias):
        weights.normal_(0, size, generator=generator)
    network.height.fill_(0.7)
    return network


def draw(action, n):
    return action.gaussian.draw(np.random.default_rng(0), n)


def jacobian(contour, x, step=3e-4):
    """dφ/dx of one field in all its components, by differences of fourth order."""
    nudges = step * np.eye(x.size).reshape(-1, *x.shape)
    stencil = {-2: 1, -1: -8, 1: 8, 2: -1}
    slopes = sum(weight * contour.embed(x + k * nudges)[0] for k, weight in stencil.items()) / (12 * step)
    return slopes.reshape(x.size, x.size).T


@pytest.fixture(params=ACTIONS, scope="module")
def network(request):
    return bent(ACTIONS[request.param]())


def test_log_det_and_pull_back_are_those_of_the_numerical_jacobian(network):
    contour, x = network.contour(), draw(network.action, 3)
    jacobians = np.array([jacobian(contour, field) for field in x])
    # Both sides take differences of a gradient that has about ten digits at β = 30.
    tolerance = 1e-5 if network.action.system.beta > 20 else 1e-6
    np.testing.assert_allclose(np.exp(contour.log_det(x)), np.linalg.det(jacobians), rtol=tolerance)
    assert np.abs(contour.log_det(x)).max() > 0.1

    gradient = np.random.default_rng(1).normal(size=(*x.shape, 2)) @ [1, 1j]
    expected = np.einsum("ni,nij->nj", gradient.reshape(len(x), -1), jacobians).real.reshape(x.shape)
    np.testing.assert_allclose(contour.embed(x)[1](gradient), expected, atol=1e-3)


def test_the_compiled_contour_is_the_network(network):
    contour, x = network.contour(), draw(network.action, 11)
    field, log_det = network.field_and_log_det(torch.tensor(x))
    for found in (field, network(torch.tensor(x))):
        np.testing.assert_allclose(found, contour.embed(x)[0], atol=1e-11)
    np.testing.assert_allclose(np.exp(log_det.numpy() - contour.log_det(x)), 1, atol=1e-7)


def test_further_training_leaves_a_contour_alone():
    network = bent(ACTIONS["uneven"]())
    contour, x = network.contour(), draw(network.action, 2)
    before = contour.embed(x)[0]
    for tensor in network.state_dict().values():
        tensor.mul_(0)
    np.testing.assert_array_equal(contour.embed(x)[0], before)


def test_the_integral_does_not_depend_on_the_contour():
    """Cauchy's theorem, by quadrature in three dimensions. It fails without the Jacobian."""
    action = Hubbard(CHAIN, U=1.0, beta=1.0, nt=1, mu=0.3)
    nodes = np.linspace(-5.5, 5.5, 17)
    x = np.stack(np.meshgrid(*[nodes] * 3), axis=-1).reshape(-1, 1, 3)
    network = bent(action, size=8.0)
    network.channel_scale.fill_(2.0)  # With these scales, a coarse grid resolves the contour.
    network.invariant_scale.fill_(0.3)
    contour = network.contour()
    weights, on_real_plane = np.exp(-action.action(contour.embed(x)[0])), np.exp(-action.action(x)).sum()
    assert weights @ np.exp(contour.log_det(x)) == pytest.approx(on_real_plane, rel=1e-3)
    assert weights.sum() != pytest.approx(on_real_plane, rel=3e-2)


@pytest.mark.parametrize(
    ("lattice", "image"), [(TETRAHEDRON, [2, 0, 1, 3]), (Lattice.named("ring", size=4), [1, 2, 3, 0])]
)
def test_the_symmetries_are_built_in(lattice, image):
    action = Hubbard(lattice, 3.0, 3.0, 9, mu=0.2, zero_mode="integrated", charge_share=0.4)
    contour, x = bent(action).contour(), draw(action, 5)
    spin_flip = np.repeat([1, -1], 4)
    symmetries = [
        lambda field: np.roll(field, 1, axis=1),
        lambda field: field[:, ::-1],
        lambda field: field[..., [*image, *(4 + site for site in image)]],
        lambda field: field * spin_flip,
        lambda field: -spin_flip * field.conj(),
    ]
    field = contour.embed(x)[0]
    assert field.imag.std() > 0.01
    for symmetry in symmetries:
        np.testing.assert_allclose(contour.embed(symmetry(x))[0], symmetry(field), atol=1e-9)


def test_an_integrated_zero_mode_stays_real_and_the_rest_stays_bounded():
    action = ACTIONS["best"]()
    contour, x = bent(action).contour(), draw(action, 50)
    near, far = (contour.embed(scale * x)[0].imag for scale in (1, 1e4 * np.repeat([1, 1e-4], 4)))
    np.testing.assert_allclose(near[..., :4].sum(axis=2), 0, atol=1e-12)
    assert np.abs(far).max() < 2 * np.abs(near).max()


def test_the_number_of_weights_does_not_grow_with_the_system():
    def count(sites, nt):
        action = Hubbard(Lattice.named("ring", size=sites), U=3.0, beta=nt / 8, nt=nt)
        return sum(weights.numel() for weights in build_network(action, EQUIVARIANT).parameters())

    assert count(6, 8) == count(12, 64) < 2000


def test_a_network_that_cannot_fit_is_refused_with_an_alternative():
    action = Hubbard(Lattice.named("c60"), U=3.0, beta=400.0, nt=2000)
    with pytest.raises(InputError, match=r"model=equivariant on c60 .* needs about .* model=coupling"):
        require_memory(action, EQUIVARIANT, training=True)


@pytest.mark.parametrize("key", ["layers", "frequencies"])
def test_a_key_of_another_family_is_refused(key):
    with pytest.raises(InputError, match=rf"model\.{key} belongs to model=\w+, not to model=dense"):
        ModelSettings("dense", **{key: 2})


def test_a_key_of_one_family_makes_auto_pick_it():
    """`experiment=best model.frequencies=…` means the equivariant network on any lattice."""
    settings = load_preset("train", "experiment=best", "model.frequencies=1")["model"]
    action = Hubbard(Lattice.named("ring", size=9), U=2.0, beta=1.0, nt=4)
    assert build_network(action, settings).settings.name == "equivariant"
    with pytest.raises(InputError, match=r"model\.cutoff belongs to model=local, not to model=equivariant"):
        ModelSettings("auto", frequencies=1, cutoff=2.0)
