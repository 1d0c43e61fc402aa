import numpy as np
import pytest

from learnifold import Hubbard, Lattice

LOPSIDED = Lattice.from_hopping([[0.2, 1.0, 0.7], [1.0, -0.3, 1.3], [0.7, 1.3, 0.4]])


def models(beta, nt, charge_share=0.2):
    """With the spin field's zero mode integrated, and without. Nothing is symmetric."""
    physics = LOPSIDED, [3.0, 2.0, 4.0], beta, nt, 0.3, 0.4
    return [Hubbard(*physics, zero_mode=mode, charge_share=charge_share) for mode in ("both", "integrated")]


def complex_fields(model, n):
    real, imaginary = model.gaussian.draw(np.random.default_rng(0), 2 * n).reshape(2, n, *model.shape)
    return real + 0.1j * imaginary


@pytest.mark.parametrize(("beta", "nt"), [(0.5, 3), (1.6, 4), (6.0, 8), (24.0, 48)])
def test_it_is_the_gaussian_average_over_constant_spin_fields(beta, nt):
    both, plain = models(beta, nt)
    field = complex_fields(both, 1)[0]
    direction = np.tile(np.arange(6) >= 3, (nt, 1))
    stiffness = np.sum(direction * (direction @ both.gaussian.precision))
    own = np.sum(direction * (field @ both.gaussian.precision)) / stiffness
    widths = np.arange(-40, 40, 0.25)
    line = field + (widths / np.sqrt(stiffness) - own)[:, None, None] * direction
    terms = np.exp(both.action(field) - stiffness * own**2 / 2 - plain.action(line))
    assert terms.sum() * 0.25 / np.sqrt(2 * np.pi) == pytest.approx(1, abs=1e-7)


@pytest.mark.parametrize(("beta", "nt"), [(0.5, 3), (6.0, 8)])
def test_the_gradient_is_its_holomorphic_derivative(beta, nt):
    model = models(beta, nt)[0]
    field, direction = complex_fields(model, 2)
    for step in (1e-5 * direction, 1e-5j * direction):
        change = np.log(np.exp(model.action(field + step) - model.action(field - step))) / 2
        assert change == pytest.approx(np.sum(model.gradient(field) * step), rel=1e-6)


def test_without_a_spin_field_there_is_nothing_more_to_integrate():
    both, plain = models(2.0, 4, charge_share=1.0)
    fields = complex_fields(both, 3)
    np.testing.assert_array_equal(both.action(fields), plain.action(fields))
