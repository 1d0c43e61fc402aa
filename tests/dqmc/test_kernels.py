"""Single fields, against the dense fermion matrix."""

import mpmath
import numpy as np
import pytest
from scipy.linalg import expm

from learnifold import InputError, Lattice, System
from learnifold.action.reference import fermion_matrix
from learnifold.dqmc import SpinField

SYSTEMS = {
    "one site": System(Lattice.from_hopping([[0.3]]), 4, 3, 5, 0.2),
    "one slice": System(Lattice.named("triangle"), 2, 0.5, 1),
    "frustrated": System(Lattice.named("tetrahedron"), 6, 8, 24),
    "mixed U": System(Lattice.named("ring", 7), [4, -3, 0, 2, 5, -1, 8], 5, 19, -0.6),
    "half filled": System(Lattice.named("chain", 6), [4, 3, 0, 3, 4, 5], 6, 21),
    "attractive": System(Lattice.named("ring", 5), -5, 5, 16, 0.7),
    "factored": System(Lattice.named("square", [5, 6], ["open", "antiperiodic"]), 4, 3, 12, -1.0),
}
each_system = pytest.mark.parametrize("system", SYSTEMS.values(), ids=SYSTEMS)


def dense(system, field):
    """The complex log of the weight, and M⁻¹ [2, nt, nx, nt, nx]."""
    U = np.diag(system.interaction)
    exponent = np.arccosh(np.exp(system.delta * np.abs(U) / 2)) * field
    hopping = expm(system.delta * (system.lattice.hopping + system.mu * np.eye(system.nx)))
    matrices = np.array(
        [fermion_matrix(hopping, e).real for e in (exponent, np.where(U < 0, 1, -1) * exponent)]
    )
    signs, logs = np.linalg.slogdet(matrices)
    log_weight = logs.sum() + np.log(signs.prod() + 0j) - exponent[:, U < 0].sum()
    return log_weight, np.linalg.inv(matrices).reshape(2, *field.shape, *field.shape)


def wick(inverse, sink, source):
    """Particle, pair, charge, spin along the field and spin across it."""
    nx, flip = inverse.shape[-1], -1 if sink < source else 1
    forward, backward = flip * inverse[:, sink, :, source], -flip * inverse[:, source, :, sink].swapaxes(1, 2)
    backward = backward + (sink == source) * np.eye(nx)
    (up, down), (up_0, down_0) = (1 - np.einsum("sxx->sx", inverse[:, t, :, t]) for t in (sink, source))
    same = (forward * backward).sum(axis=0)
    charge, spin = np.outer(up + down - 1, up_0 + down_0 - 1), np.outer(up - down, up_0 - down_0)
    across = (forward * backward[::-1]).sum(axis=0) / 4
    return np.array([forward.mean(axis=0), forward.prod(axis=0), charge + same, (spin + same) / 4, across])


def thermal_fields(model, n):
    rng = np.random.default_rng(1)
    return model.engine.passes(model.draw(rng, n), 6, model.longest_segment, rng).fields


@each_system
def test_weight_and_equal_time_results(system):
    model = SpinField(system)
    fields = thermal_fields(model, 9)
    actions, greens, equal = model.action(fields), model.greens(fields, system.nt), model.equal_time(fields)
    for row in (0, 8):
        log_weight, inverse = dense(system, fields[row])
        np.testing.assert_allclose(np.exp(log_weight + actions[row]), 1, atol=1e-8)
        np.testing.assert_allclose(greens[row], np.einsum("stxty->tsxy", inverse), atol=1e-8)
        *expected, along, across = np.mean([wick(inverse, t, t) for t in range(system.nt)], axis=0)
        np.testing.assert_allclose(equal[row], [*expected, (along + 2 * across) / 3], atol=1e-7)


@each_system
def test_time_displaced_results(system):
    model, nt = SpinField(system), system.nt
    fields = thermal_fields(model, 9)
    projectors = np.random.default_rng(0).normal(size=(5, system.nx, system.nx))
    projectors += projectors.swapaxes(1, 2)
    traces, whole = model.displaced(fields, projectors, 4, nt)
    inverse = dense(system, fields[8])[1]
    expected = np.mean(
        [[wick(inverse, (t + tau) % nt, t)[:4] for t in range(nt)] for tau in range(nt)], axis=1
    )
    np.testing.assert_allclose(whole[8, ..., :nt], np.moveaxis(expected, 0, -1), atol=1e-7)
    np.testing.assert_allclose(whole[:, 0, ..., 0] + whole[:, 0, ..., nt] - np.eye(system.nx), 0, atol=1e-7)
    np.testing.assert_allclose(traces, np.einsum("nkxyt,pxy->nkpt", whole, projectors), atol=1e-7)


@each_system
def test_passes_follow_the_ratios_of_whole_determinants(system):
    """The same random numbers, with every decision taken from the action."""
    model, (nt, nx) = SpinField(system), (system.nt, system.nx)
    fields = thermal_fields(model, 8)
    swept = model.engine.passes(fields, 2, model.longest_segment, np.random.default_rng(2))
    thresholds, caution = np.random.default_rng(2).random((2, nt, nx, 8)), model.engine.caution
    action, signs = model.action(fields), []
    for number, times in enumerate((range(nt), reversed(range(nt)))):
        for t in times:
            for x in range(nx):
                fields[:, t, x] *= -1
                proposed = model.action(fields)
                ratio = np.exp((action - proposed).real)
                chance = ratio / (np.maximum(ratio, 1) + caution[x] * np.minimum(ratio, 1))
                accepted = thresholds[number, t, x] < chance
                fields[~accepted, t, x] *= -1
                action = np.where(accepted, proposed, action)
            signs.append(np.cos(action.imag))
    np.testing.assert_array_equal(swept.fields, fields)
    np.testing.assert_allclose(swept.action, action, atol=1e-8)
    np.testing.assert_allclose(swept.sign, np.mean(signs, axis=0), atol=1e-12)
    assert 0 < swept.error.max() < 1e-6


def test_strong_coupling_and_low_temperature_against_many_digits():
    system = System(Lattice.named("tetrahedron"), 12, 24, 192, 0.5)
    model = SpinField(system)
    field = thermal_fields(model, 1)
    with mpmath.workdps(200):
        hopping = mpmath.expm(mpmath.matrix((system.lattice.hopping + 0.5 * np.eye(4)).tolist()) / 8)
        product = mpmath.eye(4)
        for row in field[0]:
            product = hopping * mpmath.diag([mpmath.exp(value) for value in model.coupling * row]) * product
        expected = np.array(((mpmath.eye(4) + product) ** -1).tolist(), dtype=float)
    np.testing.assert_allclose(model.greens(field, 1)[0, 0, 0], expected, atol=1e-9)


def test_only_exact_symmetries_and_factors_are_used():
    assert [SpinField(system).mirror for system in SYSTEMS.values()].count(None) == len(SYSTEMS) - 2
    assert [len(part) for part in SpinField(SYSTEMS["factored"]).generators] == [5, 6]
    assert [len(part) for part in SpinField(System(Lattice.named("triangular", 4), 4, 1, 4)).generators] == [
        16,
        1,
    ]


def test_bad_input_is_refused_with_its_cause():
    with pytest.raises(InputError, match=r"on-site interactions only.*above 0"):
        SpinField(System(Lattice.named("triangle"), 4, 2, 8, V=1))
    with pytest.raises(InputError, match="Raise nt to at least 11"):
        SpinField(System(Lattice.named("triangle"), 12, 20, 2))
    with pytest.raises(InputError, match=r"only \+1 and −1"):
        SpinField(SYSTEMS["frustrated"]).action(np.zeros((1, 24, 4)))
