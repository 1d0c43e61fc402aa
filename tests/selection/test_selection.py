import json

import numpy as np
import pytest

from learnifold import Hubbard, InputError, Lattice
from learnifold.contours.shift import ConstantShift
from learnifold.selection import Choice, best_shift, choose, pilot_run
from learnifold.settings.hmc import HmcSettings
from learnifold.system import System
from tests.seeds import SEED
from tests.validation.fock_space import FockSpace

TRIANGLE = System(Lattice.named("triangle"), 3, 8, 32)


def test_best_shift_is_the_maximum_of_a_quadrature():
    """On one site and one slice, Σ(c) is a one-dimensional integral."""
    model = Hubbard(Lattice.from_hopping([[0.0]]), 3, 2, 1, mu=1.2)
    x, shifts = np.linspace(-15, 15, 1500), np.linspace(0, 3, 151)
    phi = x + 1j * shifts[:, None]
    weight = np.exp(-(phi**2) / 12) * (1 + np.exp(2.4 + 1j * phi)) * (1 + np.exp(-2.4 - 1j * phi))
    power = np.abs(weight.sum(axis=1)) / np.abs(weight).sum(axis=1)
    assert np.interp(model.tangent_shift[0], shifts, power) < 0.98 * power.max()
    assert np.interp(best_shift(model, SEED)[0], shifts, power) > 0.995 * power.max()


@pytest.mark.parametrize("seed", [SEED, SEED + 11])
def test_best_shift_finds_a_narrow_peak_far_from_the_tangent_plane(seed):
    model = Hubbard(Lattice.named("tetrahedron"), 4, 6, 32)
    exact_power, shift = FockSpace(model.system).power_on_plane, best_shift(model, seed)[0]
    assert exact_power(shift) > max(exact_power(shift - 0.005), exact_power(shift + 0.005))
    assert exact_power(shift) > 20 * exact_power(model.tangent_shift)


@pytest.mark.parametrize(
    ("contour", "zero_mode", "expected", "error"),
    [("tangent", None, 0.017, 0.003), ("shift", None, 0.171, 0.004), ("real", "integrated", 0.486, 0.005)],
)
def test_statistical_power_agrees_with_an_independent_prototype(contour, zero_mode, expected, error):
    choice = choose(TRIANGLE, contour, zero_mode, seed=SEED)
    power = pilot_run(choice.model, choice.contour, HmcSettings(60_000, thermalization=30), SEED).power
    assert power.error < 0.007
    assert abs(power.value - expected) < 3.5 * np.hypot(error, power.error)


def test_auto_keeps_what_the_user_fixed_and_survives_storage():
    system = System(Lattice.named("triangle"), 3, 2, 8, 0.4)
    choice = choose(system, "auto", zero_mode="sampled", charge_share=0.5, seed=3)
    restored = Choice.from_dict(system, json.loads(json.dumps(choice.to_dict())))
    assert (restored.model.zero_mode, restored.model.charge_share) == ("sampled", 0.5)
    assert restored.shift.any()
    np.testing.assert_array_equal(restored.shift, choose(system, "auto", "sampled", 0.5, seed=3).shift)


def test_a_pilot_notices_chains_that_do_not_mix():
    model, settings = (
        Hubbard.from_system(TRIANGLE),
        {"trajectories": 2048, "chains": 32, "thermalization": 20},
    )
    assert pilot_run(model, ConstantShift(), HmcSettings(**settings), SEED).mixes
    assert not pilot_run(model, ConstantShift(), HmcSettings(**settings, length=0.02), SEED).mixes


def test_an_unknown_contour_is_refused():
    with pytest.raises(InputError, match="contour must be one of"):
        choose(TRIANGLE, "thimble")
