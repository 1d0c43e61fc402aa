"""Every contraction and every exact value against operators in Fock space. No statistics are involved."""

import numpy as np
import pytest

from learnifold import Hubbard, Lattice, exact
from learnifold.lattice.symmetry import irreps
from learnifold.measure import Measurement
from learnifold.settings.measure import MeasureSettings
from learnifold.system import System

from .fock_space import FockSpace

LOPSIDED = System(
    Lattice.from_hopping([[0.2, 1.0, 0.7], [1.0, -0.3, 1.3], [0.7, 1.3, 0.4]]),
    U=[3.0, 2.0, 4.0],
    beta=2.5,
    nt=3,
    mu=0.3,
    V=[[0, 0.5, -0.3], [0.5, 0, 0.8], [-0.3, 0.8, 0]],
)
TRIANGLE = System(Lattice.named("triangle"), U=3.0, beta=1.5, nt=4, mu=-0.4)
PAIR = System(Lattice.from_hopping([[0.1, 1.0], [1.0, -0.2]]), U=[2.0, 3.0], beta=3.0, nt=7, mu=0.5, V=0.6)
ONE_SLICE = System(PAIR.lattice, U=2.0, beta=1.0, nt=1, mu=0.2)
ACTIONS = [("sampled", 1.0), ("sampled", 0.3), ("integrated", 1.0), ("integrated", 0.3)]


def averages(system, traces, has_spin_field=False):
    """The traces over the weight, with the site averages and projections of the matrices."""
    values = {key: value / traces["weight"] for key, value in traces.items() if key != "weight"}
    if has_spin_field:  # The transverse correlators are then taken from C³³, as spin rotations allow.
        spin = values["matrices/spin"]
        factors = {"plus_minus": 2, "minus_plus": 2, "11": 1, "22": 1, "12": 0, "21": 0}
        values |= {f"matrices/spin_{name}": factor * spin for name, factor in factors.items()}
        values["observables/spin_squared"] = 3 * spin.sum() / system.nt
    on_site = np.eye(system.nx, dtype=bool)  # All other pairs of sites are bonded.
    for name, correlator in (("spin", "spin"), ("charge", "charge"), ("pair", "doubly_charged_plus_minus")):
        matrix = values[f"matrices/{correlator}"][..., 0]
        values[f"distances/{name}"] = np.array([matrix[on_site].mean(), matrix[~on_site].mean()])
    multiplets = irreps(system.lattice.hopping, system.interaction)
    for name in [key.removeprefix("matrices/") for key in values if key.startswith("matrices/")]:
        matrix = values[f"matrices/{name}"]
        values[f"correlators/{name}"] = np.trace(matrix) / system.nx
        values[f"irreps/{name}"] = np.array(
            [np.einsum("xk,xyt,yk->kt", m.vectors, matrix, m.vectors).mean(axis=0) for m in multiplets]
        )
    return values


def along_zero_mode(model, field):
    """Fields that differ in the zero mode alone, each with its Gaussian: the terms of a plain sum."""
    nt, nx = model.system.nt, model.system.nx
    direction = np.tile(np.arange(field.shape[1]) < nx, (nt, 1))
    width = np.sum(direction * (direction @ model.gaussian.precision)) ** -0.5
    rest = field - direction * np.sum(direction * (field @ model.gaussian.precision)) * width**2
    step = 2 * np.pi / (nt * np.sqrt(model.charge_share) * (nx + 2) + 7.5 / width)
    shifts = np.arange(-7.5 * width, 7.5 * width, step)
    return [(rest + shift * direction, np.exp(-((shift / width) ** 2) / 2)) for shift in shifts]


def expected_on(model, field, sources):
    space, total = FockSpace(model.system), {}
    for moved, gaussian in [(field, 1)] if model.zero_mode == "sampled" else along_zero_mode(model, field):
        traces = space.traces(space.field_slices(moved, model.charge_share), sources)
        total = {key: total.get(key, 0) + gaussian * value for key, value in traces.items()}
    return averages(model.system, total, has_spin_field=model.charge_share < 1)


def complex_field(model, seed):
    real, imaginary = model.gaussian.draw(np.random.default_rng(seed), 2)
    return real + 0.3j * imaginary


def assert_same(ours, expected, tolerance):
    assert ours.keys() == expected.keys()
    for key, value in expected.items():
        np.testing.assert_allclose(ours[key], value, rtol=tolerance, atol=tolerance, err_msg=key)


@pytest.mark.parametrize("continuum", [False, True])
@pytest.mark.parametrize("system", [LOPSIDED, TRIANGLE, PAIR, ONE_SLICE], ids=repr)
def test_exact_values(system, continuum):
    space = FockSpace(system)
    expected = averages(system, space.traces(space.exact_slices(continuum), [0]))
    values = exact.solve(system, continuum, matrices="all").values
    charge = np.outer(expected["sites/charge"], expected["sites/charge"])
    disconnected = np.array([np.diag(charge).mean(), charge[np.triu_indices(system.nx, 1)].mean()])
    expected["distances/connected_charge"] = expected["distances/charge"] - disconnected
    totals = space.charge.sum(axis=0), space.spins[3].sum(axis=0)
    by_charge, by_spin = (space.response(total, continuum) for total in totals)
    responses = {
        "observables/charge_susceptibility": by_charge,
        "observables/spin_susceptibility": by_spin,
        "observables/compressibility": by_charge / expected["observables/density"] ** 2,
    }
    assert_same({key: values.pop(key) for key in responses}, responses, 1e-7)
    assert_same(values, expected, 1e-11)


@pytest.mark.parametrize(("zero_mode", "charge_share"), ACTIONS)
@pytest.mark.parametrize("system", [LOPSIDED, PAIR, ONE_SLICE], ids=repr)
def test_contractions_on_one_configuration(system, zero_mode, charge_share):
    model = Hubbard.from_system(system, zero_mode, charge_share)
    field = complex_field(model, seed=1)
    measured = Measurement(model, MeasureSettings(sources=system.nt, matrices="all"))(field[None])
    expected = expected_on(model, field, range(system.nt))
    assert_same({key: value[0] for key, value in measured.items()}, expected, 1e-9)
    measured = Measurement(model, MeasureSettings(time_displaced=False))(field[None])
    assert "observables/energy" in measured
    assert "correlators/spin" not in measured
    assert_same({key: value[0] for key, value in measured.items()}, {k: expected[k] for k in measured}, 1e-9)


@pytest.mark.parametrize(("zero_mode", "charge_share"), ACTIONS)
def test_a_few_source_times(zero_mode, charge_share):
    model = Hubbard.from_system(PAIR, zero_mode, charge_share)
    field = complex_field(model, seed=2)
    measurement = Measurement(model, MeasureSettings(sources=3, matrices="all"))
    assert measurement.fields.sources == [0, 3, 5]
    measured = measurement([np.roll(field, shift, axis=0) for shift in range(PAIR.nt)])
    expected = expected_on(model, field, measurement.fields.sources)
    for name in ("single_particle", "single_hole", "charge", "spin", "spin_12", "doubly_charged_plus_minus"):
        np.testing.assert_allclose(measured[f"matrices/{name}"][0], expected[f"matrices/{name}"], atol=1e-9)
    # Shifts in time keep the weight, so there is no bias if they restore the average over all sources.
    expected = expected_on(model, field, range(PAIR.nt))
    assert_same({key: value.mean(axis=0) for key, value in measured.items()}, expected, 1e-9)
