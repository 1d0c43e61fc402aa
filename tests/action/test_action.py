import copy

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from learnifold import Hubbard, InputError, Lattice
from learnifold.action import reference

VARIANTS = [("sampled", 1.0), ("integrated", 1.0), ("sampled", 0.3), ("integrated", 0.3)]


def complex_array(pairs):
    return np.array(pairs) @ [1, 1j]


def random_fields(model, n, seed=0):
    rng = np.random.default_rng(seed)
    return model.gaussian.draw(rng, n) + 0.1j * model.gaussian.draw(rng, n)


def irregular_model(nx, nt, seed, zero_mode, charge_share):
    """Hopping with a diagonal, U per site, non-local V and doping: nothing is symmetric."""
    rng = np.random.default_rng(seed)
    hopping, between = rng.uniform(-0.7, 0.7, (nx, nx)), np.triu(rng.uniform(0, 0.3, (nx, nx)), 1)
    lattice = Lattice.from_hopping(hopping + hopping.T)
    physics = rng.uniform(2, 4, nx), rng.uniform(1, 3), nt, rng.uniform(-1, 1), between + between.T
    return Hubbard(lattice, *physics, zero_mode=zero_mode, charge_share=charge_share)


def assert_same_action(ours, theirs, tolerance):
    """Im S counts modulo 2π."""
    assert np.abs(np.exp(ours - theirs) - 1).max() < tolerance


@pytest.mark.parametrize(("name", "tolerance"), [("action", 1e-9), ("low_temperature", 1e-8)])
def test_matches_independent_values(reference_cases, name, tolerance):
    for case in reference_cases(name):
        model = Hubbard(
            Lattice.from_hopping(case["hopping"]), case["U"], case["beta"], case["nt"], case["mu"]
        )
        phi = complex_array(case["phi"])
        assert_same_action(model.action(phi), complex_array(case["action"]), tolerance)
        np.testing.assert_allclose(
            model.gradient(phi), complex_array(case["gradient"]), rtol=0, atol=tolerance
        )


@pytest.mark.parametrize(("zero_mode", "charge_share"), VARIANTS)
@given(nx=st.integers(1, 7), nt=st.integers(1, 6), seed=st.integers(0, 1000))
def test_matches_the_dense_reference(zero_mode, charge_share, nx, nt, seed):
    model = irregular_model(nx, nt, seed, zero_mode, charge_share)
    field = random_fields(model, 1, seed)[0]
    action, gradient = reference.evaluate(model, field)
    assert_same_action(model.action(field), action, 1e-9)
    np.testing.assert_allclose(model.gradient(field), gradient, rtol=0, atol=1e-8)


@pytest.mark.parametrize(("zero_mode", "charge_share"), VARIANTS)
@pytest.mark.parametrize(("name", "mu"), [("triangle", 0.0), ("tetrahedron", 0.5)])
def test_is_stable_where_the_plain_product_has_no_digit_left(name, mu, zero_mode, charge_share):
    model = Hubbard(Lattice.named(name), 3, 24, 48, mu, zero_mode=zero_mode, charge_share=charge_share)
    field = random_fields(model, 1)[0].real + 1j * model.tangent_shift
    action, gradient = reference.evaluate(model, field)
    assert_same_action(model.action(field), action, 1e-8)
    np.testing.assert_allclose(model.gradient(field), gradient, rtol=0, atol=1e-7)


@pytest.mark.parametrize("charge_share", [1.0, 0.3])
def test_is_stable_on_a_lattice_whose_pivots_have_a_threshold(charge_share):
    hopping = np.random.default_rng(0).uniform(-0.4, 0.4, (13, 13))
    model = Hubbard(Lattice.from_hopping(hopping + hopping.T), 3, 16, 24, 0.3, charge_share=charge_share)
    field = random_fields(model, 1)[0]
    action, gradient = reference.evaluate(model, field)
    assert_same_action(model.action(field), action, 1e-8)
    np.testing.assert_allclose(model.gradient(field), gradient, rtol=0, atol=1e-7)


@pytest.mark.parametrize(("zero_mode", "charge_share"), VARIANTS)
def test_gradient_is_the_holomorphic_derivative(zero_mode, charge_share):
    model = irregular_model(4, 5, 1, zero_mode, charge_share)
    field, direction = random_fields(model, 2)
    for step in (1e-5 * direction, 1e-5j * direction):
        change = np.log(np.exp(model.action(field + step) - model.action(field - step))) / 2
        assert change == pytest.approx(np.sum(model.gradient(field) * step), rel=1e-6)


@pytest.mark.parametrize("charge_share", [1.0, 0.3])
def test_hessian_is_the_derivative_of_the_gradient(charge_share):
    model = irregular_model(4, 5, 1, "sampled", charge_share)
    field = random_fields(model, 1)[0]
    nudges = 1e-5 * np.eye(field.size).reshape(-1, *model.shape)
    expected = (model.gradient(field + nudges) - model.gradient(field - nudges)) / 2e-5
    np.testing.assert_allclose(model.hessian(field), expected.reshape(field.size, -1), atol=1e-6)


@pytest.mark.parametrize(("zero_mode", "charge_share"), VARIANTS)
def test_has_the_symmetries_of_the_model(zero_mode, charge_share):
    model = Hubbard(Lattice.named("triangle"), 3, 4, 8, 0.3, zero_mode=zero_mode, charge_share=charge_share)
    fields, count = random_fields(model, 3), model.channels.count
    action = model.action(fields)
    swapped_sites = np.array([1, 0, 2, 4, 3, 5])[: 3 * count]
    reflection = np.repeat([-1, 1], 3)[: 3 * count]
    assert_same_action(model.action(np.roll(fields, 3, axis=1)), action, 1e-10)
    assert_same_action(model.action(fields[:, :, swapped_sites]), action, 1e-10)
    assert_same_action(model.action(reflection * fields.conj()), action.conj(), 1e-10)


@pytest.mark.parametrize(
    ("name", "beta", "nt", "shift"),
    [("triangle", 8, 64, -0.086285), ("tetrahedron", 6, 32, -0.137921), ("c20", 6, 32, 0.020043)],
)
def test_tangent_plane_has_the_known_height(name, beta, nt, shift):
    assert Hubbard(Lattice.named(name), 3, beta, nt).tangent_shift == pytest.approx(shift, abs=1e-6)


@pytest.mark.parametrize("charge_share", [1.0, 0.3])
def test_tangent_plane_touches_a_critical_point_on_any_lattice(charge_share):
    model = irregular_model(5, 8, 2, "sampled", charge_share)
    assert np.ptp(model.tangent_shift[:5]) > 0.01
    assert np.abs(model.gradient(np.ones(model.shape) * 1j * model.tangent_shift)).max() < 1e-9


def test_keeps_leading_axes_and_takes_any_layout():
    model = Hubbard(Lattice.named("triangle"), 3, 2, 4)
    fields = random_fields(model, 22).real.reshape(2, 11, 4, 3)[:, ::-1]
    fields.flags.writeable = False
    actions, gradients = model.evaluate(fields)
    assert (actions.shape, gradients.shape) == ((2, 11), fields.shape)
    assert copy.deepcopy(model).action(fields[1, 9].tolist()) == pytest.approx(actions[1, 9], abs=1e-11)
    assert model.action(np.empty((0, 4, 3))).shape == (0,)


def test_a_diverging_field_does_not_spoil_its_neighbours():
    model = Hubbard(Lattice.named("tetrahedron"), 3, 6, 32)
    fields = random_fields(model, 8)
    clean = model.action(fields)
    fields[2, 0, 0], fields[5] = np.nan, -1e4j
    actions = model.action(fields)
    assert np.flatnonzero(~np.isfinite(actions)).tolist() == [2, 5]
    assert_same_action(np.delete(actions, [2, 5]), np.delete(clean, [2, 5]), 1e-9)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"U": 0}, "U must be positive"),
        ({"U": [1, 2]}, "one for each of the 3 sites"),
        ({"U": "three"}, "finite real numbers"),
        ({"nt": 0}, "nt must be a whole number"),
        ({"beta": -1}, "beta must be positive"),
        ({"mu": float("nan")}, "mu must be a finite number"),
        ({"V": 3.5}, "not positive definite: its lowest eigenvalue is -0.5"),
        ({"V": np.triu(np.ones((3, 3)), 1)}, "must be symmetric"),
        ({"V": np.eye(3)}, "diagonal of V differs from U"),
        ({"zero_mode": "exact"}, "zero_mode must be one of"),
        ({"charge_share": 0}, r"charge_share must lie in \(0, 1\]"),
        ({"beta": 100}, "Raise nt to at least 14"),
    ],
)
def test_refuses_bad_settings_by_name(changes, message):
    with pytest.raises(InputError, match=message):
        Hubbard(Lattice.named("triangle"), **{"U": 3, "beta": 2, "nt": 4, **changes})


def test_refuses_a_field_of_the_wrong_shape():
    with pytest.raises(InputError, match=r"\[4, 3\]; got \[3, 4\]"):
        Hubbard(Lattice.named("triangle"), 3, 2, 4).action(np.zeros((3, 4)))
