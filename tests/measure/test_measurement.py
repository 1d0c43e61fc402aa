import numpy as np
import pytest

from learnifold import HmcSettings, Hubbard, InputError, Lattice, parallel
from learnifold.contours.shift import ConstantShift
from learnifold.measure import CORRELATORS, Measurement, quadrature
from learnifold.sampling import Sampler
from learnifold.settings.measure import MeasureSettings

TRIANGLE = Lattice.named("triangle")


def draw(model, n):
    return model.gaussian.draw(np.random.default_rng(0), n) + 1j * model.tangent_shift


@pytest.mark.parametrize(
    ("matrices", "count"), [("none", 0), ("single_particle", 2), ("all", len(CORRELATORS))]
)
@pytest.mark.parametrize("n", [0, 3])
def test_sizes_are_known_ahead(matrices, count, n):
    model = Hubbard(TRIANGLE, U=3.0, beta=2.0, nt=6)
    measurement = Measurement(model, MeasureSettings(matrices=matrices))
    results = measurement(draw(model, n))
    assert {key: value.shape for key, value in results.items()} == {
        key: (n, *shape) for key, shape in measurement.shapes.items()
    }
    assert sum(value.real.nbytes for value in results.values()) <= n * measurement.bytes_per_configuration
    assert sum(key.startswith("matrices/") for key in results) == count
    assert measurement.irreps == ["1a", "2a"]


def test_same_bits_on_any_number_of_threads():
    model = Hubbard(TRIANGLE, U=3.0, beta=8.0, nt=32, zero_mode="integrated", charge_share=0.5)
    fields, results = draw(model, 131), []
    try:
        for threads in (1, 3):
            parallel.set_threads(threads)
            results.append(Measurement(model)(fields))
    finally:
        parallel.set_threads(None)
    alone = Measurement(model)(fields[-1:])
    for key, values in results[0].items():
        np.testing.assert_array_equal(values, results[1][key])
        np.testing.assert_allclose(values[-1:], alone[key], rtol=1e-8, atol=1e-8)


def test_a_broken_configuration_spoils_no_other():
    model = Hubbard(TRIANGLE, U=3.0, beta=8.0, nt=16)
    fields = draw(model, 3)
    clean = Measurement(model)(fields)["correlators/spin"]
    fields[1, 4, 0] = np.nan
    spoiled = Measurement(model)(fields)["correlators/spin"]
    assert np.isnan(spoiled[1]).all()
    np.testing.assert_allclose(spoiled[::2], clean[::2], atol=1e-9)


@pytest.mark.parametrize(("charge_share", "beta", "mu"), [(1.0, 6.0, 0.0), (1.0, 1.0, 2.0), (0.2, 6.0, -1.5)])
def test_fewer_nodes_on_a_large_lattice_add_no_noise(charge_share, beta, mu, monkeypatch):
    """The bias is the square of what is left."""
    model = Hubbard(Lattice.named("c20"), 3.0, beta, 8, mu, zero_mode="integrated", charge_share=charge_share)
    sampler = Sampler(
        model, ConstantShift(model.tangent_shift), HmcSettings(chains=8, thermalization=10), 0, 0
    )
    fields, settings = sampler.advance(sampler.start(), 1, 1)[1].fields[0], MeasureSettings(sources=1)
    few = Measurement(model, settings)
    monkeypatch.setattr(quadrature, "_LOG_TOLERANCE", 1e6)
    every = Measurement(model, settings)
    assert few.work < 0.6 * every.work
    expected = every(fields)
    for key, values in few(fields).items():
        spread = np.sqrt(expected[key].var(axis=0).mean())
        assert np.sqrt(np.mean(np.abs(values - expected[key]) ** 2)) < 2e-3 * spread + 1e-9, key


@pytest.mark.parametrize("charge_share", [1.0, 0.2])
@pytest.mark.parametrize(
    ("name", "beta", "nt", "mu"), [("tetrahedron", 24.0, 64, 0.4), ("c20", 6.0, 16, 0.0)]
)
def test_the_integral_over_the_zero_mode_is_that_of_the_action(name, beta, nt, mu, charge_share):
    """The gradient holds the densities too, and integrates them in another way."""
    model = Hubbard(Lattice.named(name), 3.0, beta, nt, mu, zero_mode="integrated", charge_share=charge_share)
    fields, nx = draw(model, 2), model.system.nx
    force = (fields @ model.gaussian.precision - model.gradient(fields)).mean(axis=1)
    measured = Measurement(model, MeasureSettings(sources=nt))(fields)
    charges = measured["sites/charge"] - measured["observables/charge"][:, None] / nx
    np.testing.assert_allclose(1j * np.sqrt(charge_share) * charges, force[:, :nx], atol=1e-7)
    if charge_share < 1:
        np.testing.assert_allclose(
            -2 * np.sqrt(1 - charge_share) * measured["sites/spin"], force[:, nx:], atol=1e-7
        )


def test_the_interval_balances_measuring_and_sampling():
    model = Hubbard(TRIANGLE, U=3.0, beta=8.0, nt=32)
    measurement = Measurement(model)
    assert measurement.interval(measurement.work / model.work / 3) == 3
    assert (measurement.interval(1e9), measurement.interval(1e-9)) == (1, 10)
    assert Measurement(model, MeasureSettings(every=25)).interval() == 25


def test_all_source_times_unless_fewer_are_cheaper():
    c60 = Lattice.named("c60")
    assert Measurement(Hubbard(c60, U=3.0, beta=6.0, nt=32)).fields.sources == list(range(32))
    integrated = Hubbard(c60, U=3.0, beta=6.0, nt=32, zero_mode="integrated")
    assert len(Measurement(integrated).fields.sources) <= 4
    assert Measurement(integrated, MeasureSettings(sources=99)).fields.sources == list(range(32))


@pytest.mark.parametrize("shape", [(6, 3), (2, 6, 4), (1, 2, 6, 3)])
def test_fields_of_the_wrong_shape(shape):
    with pytest.raises(InputError, match=r"\[n, 6, 3\]"):
        Measurement(Hubbard(TRIANGLE, U=3.0, beta=2.0, nt=6))(np.zeros(shape))


@pytest.mark.parametrize(
    ("key", "value"), [("every", 0), ("every", 1.5), ("sources", -1), ("matrices", "some")]
)
def test_bad_settings(key, value):
    with pytest.raises(InputError, match=f"measure.{key}"):
        MeasureSettings(**{key: value})
