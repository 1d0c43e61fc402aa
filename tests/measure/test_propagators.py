"""Propagators against Isle's numbers, the dense fermion matrix, and arithmetic with 200 digits."""

import mpmath
import numpy as np
import pytest

from learnifold import Hubbard, Lattice
from learnifold.action.propagator_matrix import all_to_all
from learnifold.action.reference import fermion_matrix
from learnifold.measure import Measurement
from learnifold.settings.measure import MeasureSettings


def as_complex(pairs):
    return np.array(pairs) @ [1, 1j]


def model_of(case):
    return Hubbard(Lattice.from_hopping(case["hopping"]), case["U"], case["beta"], case["nt"], case["mu"])


def draw(model, n, seed=0):
    real, imaginary = model.gaussian.draw(np.random.default_rng(seed), 2 * n).reshape(2, n, *model.shape)
    return real + 0.1j * imaginary + 1j * model.tangent_shift


def dense_inverses(model, field):
    """M⁻¹ of particles and of holes, each [nt, nx, nt, nx]."""
    channels, shape = model.channels, (model.system.nt, model.system.nx) * 2
    pairs = zip(channels.hopping_exponentials, channels.exponents(field), strict=True)
    return [np.linalg.inv(fermion_matrix(*pair)).reshape(shape) for pair in pairs]


def by_separation(inverse):
    """[source, τ, x, y], with the sign for passing the end of time."""
    nt = len(inverse)
    source, tau = np.ogrid[:nt, :nt]
    sign = np.where(source + tau < nt, 1, -1)[..., None, None]
    return sign * inverse[(source + tau) % nt, :, source, :]


def precise_propagators(hopping_exponential, exponent):
    """[source, τ, x, y] from plain products, with enough digits to need no stabilisation."""
    nt, nx = exponent.shape
    with mpmath.workdps(200):
        factors = np.vectorize(lambda value: mpmath.exp(mpmath.mpc(value)))(exponent)
        slices = hopping_exponential * factors[:, None, :]
        product = np.eye(nx, dtype=object)
        for matrix in slices:
            product = matrix @ product
        column = [np.array((mpmath.matrix((np.eye(nx) + product).tolist()) ** -1).tolist())]
        for matrix in slices[:-1]:
            column.append(matrix @ column[-1])
        columns = np.empty((nt, nt, nx, nx), dtype=complex)
        for source in range(nt):
            if source:
                column = list(np.array(column) @ slices[-source])
                column = [np.eye(nx) - column[-1], *column[:-1]]
            columns[-source] = np.array(column, dtype=complex)
    return columns


def assert_contractions(measured, index, particle, hole, tolerance=1e-9):
    """Against the propagators [source, τ, x, y]. A pair takes one of them backwards in time."""
    nt, _, nx, _ = particle.shape
    source, tau = np.ogrid[:nt, :nt]
    backwards = particle[(source + tau) % nt, -tau].swapaxes(-1, -2)
    backwards[:, 0] = np.eye(nx) - backwards[:, 0]
    expected = {
        "single_particle": particle,
        "single_hole": hole,
        "doubly_charged_plus_minus": backwards * hole,
    }
    for name, values in expected.items():
        ours = np.moveaxis(measured[f"matrices/{name}"][index], -1, 0)
        np.testing.assert_allclose(ours, values.mean(axis=0), rtol=tolerance, atol=tolerance)


def test_isle(reference_cases):
    for case in reference_cases("propagators"):
        measured = Measurement(model_of(case))(as_complex(case["phi"])[None])
        for ours, theirs in (("single_particle", "particle"), ("single_hole", "hole")):
            np.testing.assert_allclose(
                measured[f"matrices/{ours}"][0], as_complex(case[theirs]), rtol=0, atol=1e-11
            )


def test_charges_at_low_temperature_follow_from_the_precise_gradient(reference_cases):
    for case in reference_cases("low_temperature"):
        model, field = model_of(case), as_complex(case["phi"])
        charges = 1j * (as_complex(case["gradient"]) - field @ model.gaussian.precision)
        measured = Measurement(model)(field[None])["sites/charge"][0]
        np.testing.assert_allclose(measured, charges.mean(axis=0), rtol=0, atol=1e-9)


@pytest.mark.parametrize("charge_share", [1.0, 0.2])
@pytest.mark.parametrize(
    ("lattice", "beta", "nt"),
    [
        (Lattice.named("tetrahedron"), 8.0, 32),
        (Lattice.named("ring", size=7), 6.0, 19),
        (Lattice.named("c20"), 6.0, 12),
    ],
    ids=["tetrahedron", "ring", "c20"],
)
def test_dense_matrix(lattice, beta, nt, charge_share):
    model = Hubbard(lattice, U=3.0, beta=beta, nt=nt, mu=0.3, charge_share=charge_share)
    fields = draw(model, 9)
    measured = Measurement(model, MeasureSettings(matrices="all"))(fields)
    for index in (2, 8):
        particle, hole = map(by_separation, dense_inverses(model, fields[index]))
        assert_contractions(measured, index, particle, hole)


@pytest.mark.parametrize("charge_share", [1.0, 0.2])
def test_whole_inverse(charge_share):
    model = Hubbard(Lattice.named("triangle"), U=3.0, beta=10.0, nt=15, mu=0.2, charge_share=charge_share)
    fields = draw(model, 10)
    expected = [dense_inverses(model, field)[: model.channels.count] for field in fields]
    np.testing.assert_allclose(all_to_all(model.channels, fields), expected, rtol=1e-10, atol=1e-10)


@pytest.mark.parametrize(("charge_share", "mu", "tolerance"), [(1.0, 0.0, 1e-9), (0.1, 0.5, 1e-8)])
def test_low_temperature(charge_share, mu, tolerance):
    """The product of all slices spans some 40 orders of magnitude."""
    model = Hubbard(Lattice.named("triangle"), U=4.0, beta=30.0, nt=36, mu=mu, charge_share=charge_share)
    field, channels = draw(model, 1)[0], model.channels
    particle, hole = map(precise_propagators, channels.hopping_exponentials, channels.exponents(field))
    measured = Measurement(model, MeasureSettings(matrices="all"))(field[None])
    assert_contractions(measured, 0, particle, hole, tolerance)
