import numpy as np
import pytest

from learnifold import InputError, Lattice, exact
from learnifold.system import System


def test_reference_values(reference_cases):
    for case in reference_cases("exact"):
        system = System(
            Lattice.from_hopping(case["hopping"]), case["U"], case["beta"], case["nt"], case["mu"]
        )
        for kind, continuum in (("finite_nt", False), ("continuum", True)):
            values = exact.solve(system, continuum).values
            for group, entries in case[kind].items():
                for name, expected in entries.items():
                    np.testing.assert_allclose(values[f"{group}/{name}"], expected, rtol=0, atol=1e-11)


def test_six_nearly_free_sites():
    beta, nt, mu = 3.0, 6, 0.4
    system = System(Lattice.named("ring", size=6), 1e-9, beta, nt, mu)
    energies = -np.array([2, 1, -1, -2]) - mu
    expected = (
        np.exp(-np.outer(energies, np.arange(nt) * beta / nt)) / (1 + np.exp(-beta * energies))[:, None]
    )
    np.testing.assert_allclose(exact.solve(system).values["irreps/single_particle"], expected, atol=1e-8)


@pytest.mark.parametrize(("continuum", "nt"), [(True, 4), (False, 4000)])
def test_very_low_temperature_leaves_the_ground_state(continuum, nt):
    system = System(Lattice.named("triangle"), U=3.0, beta=2000.0, nt=nt)
    values, ground = exact.solve(system, continuum).values, exact.spectrum(system, continuum)[0]
    assert all(np.isfinite(value).all() for value in values.values())
    assert values["observables/charge"] == pytest.approx(ground.charge)
    assert values["observables/spin_squared"] == pytest.approx(ground.spin * (ground.spin + 1), abs=1e-10)
    if continuum:
        assert values["observables/energy"] == pytest.approx(ground.energy)


def test_finite_nt_errs_by_the_square_of_the_time_step():
    def energy(nt, continuum=False):
        system = System(Lattice.named("triangle"), U=3.0, beta=2.0, nt=nt, V=0.5)
        return exact.solve(system, continuum).values["observables/energy"]

    limit = energy(1, continuum=True)
    assert (energy(64) - limit) / (energy(128) - limit) == pytest.approx(4, abs=0.01)


@pytest.mark.parametrize("function", [exact.solve, exact.spectrum])
def test_refusals(function):
    with pytest.raises(InputError, match=r"limited to 7 sites.* has 60"):
        function(System(Lattice.named("c60"), U=3.0, beta=6.0, nt=32))
    with pytest.raises(InputError, match="continuum"):
        function(System(Lattice.named("triangle"), U=3.0, beta=6.0, nt=32), "yes")
