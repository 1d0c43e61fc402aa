"""Free and attractive systems, and a filling in place of μ."""

import numpy as np
import pytest

from learnifold import InputError, Lattice, System, diagonalize, exact


@pytest.mark.parametrize("continuum", [True, False])
def test_free_electrons_follow_fermis_function(continuum):
    system = System(Lattice.named("tetrahedron"), U=0.0, beta=2.0, nt=3, mu=0.6)
    levels = np.array([-3.0, 1, 1, 1])
    filled = 1 / (1 + np.exp(system.beta * (levels - system.mu)))
    summary = diagonalize(system, continuum=continuum).summary
    values = {name: entry["value"] for name, entry in summary["observables"].items()}
    assert values["energy"] == pytest.approx(2 * levels @ filled)
    assert values["charge"] == pytest.approx(2 * filled.sum() - 4)
    assert values["double_occupancy"] == pytest.approx(filled.mean() ** 2)
    assert values["spin_squared"] == pytest.approx(1.5 * filled @ (1 - filled))
    assert not summary["warnings"]


def test_two_attractive_sites_have_their_textbook_levels():
    U, mu, beta = -4.0, 0.3, 1.5
    root = np.hypot(U / 2, 2)
    # (K + V, Q, states)
    levels = [(U / 2 - root, 0, 1), (U / 2 + root, 0, 1), (U, 0, 1), (0, 0, 3), (U, 2, 1), (U, -2, 1)]
    levels += [(U / 2 + hop, charge, 2) for hop in (-1, 1) for charge in (-1, 1)]
    energy, charge, states = np.array(levels).T
    weights = states * np.exp(-beta * (energy - mu * charge))
    summary = diagonalize(System(Lattice.named("two_sites"), U, beta, 4, mu), continuum=True).summary
    for name, values in (("energy", energy), ("charge", charge)):
        assert summary["observables"][name]["value"] == pytest.approx(np.average(values, weights=weights))
    for key, values in (("energy", energy - mu * charge), ("energy_without_mu", energy)):
        assert sorted(level[key] for level in summary["spectrum"]) == pytest.approx(sorted(values))


@pytest.mark.parametrize("continuum", [True, False])
def test_attraction_swaps_spin_and_charge_on_a_half_filled_bipartite_lattice(continuum):
    attractive, repulsive = (
        exact.solve(System(Lattice.named("ring", size=4), U, 3.0, 6), continuum).values for U in (-5.0, 5.0)
    )
    np.testing.assert_allclose(
        attractive["correlators/charge"], 4 * repulsive["correlators/spin"], atol=1e-11
    )
    key = "observables/double_occupancy"
    assert attractive[key] == pytest.approx(0.5 - repulsive[key])


@pytest.mark.parametrize("continuum", [True, False])
@pytest.mark.parametrize(("U", "filling"), [(4.0, 0.875), (-3.0, 1.3), (0.0, 0.01), (12.0, 1.99)])
def test_a_filling_is_reached(U, filling, continuum):
    system = System(Lattice.named("triangle"), U, beta=5.0, nt=8)
    summary = diagonalize(system, filling=filling, continuum=continuum).summary
    assert 1 + summary["observables"]["charge"]["value"] / 3 == pytest.approx(filling, abs=1e-10)


def test_a_filling_inside_a_gap_has_its_mu_in_the_middle():
    system = System(Lattice.named("ring", size=4), U=12.0, beta=200.0, nt=4, mu=1.0)
    assert exact.at_filling(system, 1.0, continuum=True).mu == pytest.approx(0, abs=1e-10)


@pytest.mark.parametrize("filling", [0, 2, -0.5, np.nan, "half"])
def test_a_filling_out_of_reach_is_refused(filling):
    with pytest.raises(InputError, match="filling"):
        diagonalize(System(Lattice.named("triangle"), 3.0, 5.0, 8), filling=filling)
