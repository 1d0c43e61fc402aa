"""V=ohno and V=mataga_nishimoto, and what a System says of itself."""

import json
import re
from functools import partial, reduce
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse

from learnifold import InputError, Lattice, System, diagonalize
from learnifold.lattice.symmetry import automorphisms

ANGLES = np.pi / 3 * np.arange(6)
BENZENE = "12\nbenzene\n" + "".join(
    f"{element} {radius * np.cos(angle):.3f} {radius * np.sin(angle):.3f} 0\n"
    for element, radius in (("C", 1.4), ("H", 2.49))
    for angle in ANGLES
)
# The on-site, ortho, meta and para couplings for U = 11.26 eV and bonds of 1.4 Å, from the two formulas.
COUPLINGS = {"ohno": [11.26, 7.5934, 5.2518, 4.6772], "mataga_nishimoto": [11.26, 5.3748, 3.8874, 3.5299]}


def benzene_in_fock_space(couplings, beta, mu):
    """Neutral levels, and the thermal energy and charge, of the Pariser-Parr-Pople model in its usual form:

    H = −t Σ c†c + U Σ (n↑ − ½)(n↓ − ½) + Σ_{x<y} V_xy (n_x − 1)(n_y − 1), which is ours less U/4 per site.
    """
    lower, parity = sparse.csr_array([[0.0, 1], [0, 0]]), sparse.diags_array([1.0, -1])
    factors = [[parity] * k + [lower] + [sparse.eye_array(2)] * (11 - k) for k in range(12)]
    c = [reduce(partial(sparse.kron, format="csr"), row) for row in factors]
    up, down = np.array([(mode.T @ mode).diagonal() for mode in c]).reshape(2, 6, -1)
    hops = sum(c[spin + x].T @ c[spin + (x + 1) % 6] for spin in (0, 6) for x in range(6))
    potential = couplings[0] * (((up - 0.5) * (down - 0.5)).sum(axis=0) + 6 / 4)
    for x, y in zip(*np.triu_indices(6, 1), strict=True):
        potential += couplings[min(y - x, 6 - y + x)] * (up[x] + down[x] - 1) * (up[y] + down[y] - 1)
    hamiltonian = (sparse.diags_array(potential) - 2.4 * (hops + hops.T)).tocsr()

    levels = {}
    for counts in np.ndindex(7, 7):
        states = np.flatnonzero((up.sum(axis=0) == counts[0]) & (down.sum(axis=0) == counts[1]))
        levels[counts] = np.linalg.eigvalsh(hamiltonian[states][:, states].toarray())
    energies = np.concatenate([*levels.values()])
    charges = np.concatenate([np.full(len(values), sum(counts) - 6) for counts, values in levels.items()])
    weights = np.exp(-beta * (energies - mu * charges))
    return levels[3, 3], np.average(energies, weights=weights), np.average(charges, weights=weights)


@pytest.mark.parametrize("name", COUPLINGS)
def test_benzene_has_its_couplings_and_its_symmetry_from_a_file_and_as_a_ring(save, name):
    for lattice in (Lattice.from_file(save("benzene.xyz", BENZENE)), Lattice.named("ring", 6)):
        system = System(lattice, 11.26, beta=1, nt=8, V=name)
        assert np.allclose(system.interaction[0], np.array(COUPLINGS[name])[[0, 1, 2, 3, 2, 1]], atol=1e-3)
        assert len(automorphisms(lattice.hopping, system.interaction)) == 12


def test_benzene_agrees_with_an_independent_diagonalisation():
    system = System(Lattice.named("ring", 6, hopping=2.4), 11.26, beta=1, nt=1, mu=5, V="ohno")
    summary = diagonalize(system, continuum=True).summary
    levels, energy, charge = benzene_in_fock_space(COUPLINGS["ohno"], beta=1, mu=5)
    assert summary["observables"]["energy"]["value"] == pytest.approx(energy, abs=1e-3)
    assert summary["observables"]["charge"]["value"] == pytest.approx(charge, abs=1e-4)
    neutral = [level["energy"] for level in summary["spectrum"] if level["charge"] == 0]
    assert neutral[:4] == pytest.approx(levels[:4], abs=1e-3)
    assert 0.2 < charge < 0.8
    assert summary["system"]["units"] == {"energy": "eV", "beta": "1/eV", "length": "Å"}


@pytest.mark.parametrize("name", COUPLINGS)
@pytest.mark.parametrize("screening", [1, 2.5])
def test_far_sites_feel_the_screened_coulomb_law(name, screening):
    lattice = Lattice.named("two_sites", bond_length=5000)
    interaction = System(lattice, [8, 12], beta=1, nt=8, V=name, screening=screening).interaction
    assert interaction[0, 1] == pytest.approx(14.3996 / (screening * 5000), rel=1e-3)
    assert np.diag(interaction).tolist() == [8, 12]


def test_a_periodic_crystal_couples_the_nearest_images():
    system = System(Lattice.named("chain", 6, "periodic"), 11.26, beta=1, nt=8, V="ohno")
    assert np.allclose(system.interaction[0], [11.26, 7.5934, 4.6772, 3.2793, 4.6772, 7.5934], atol=1e-4)
    System(Lattice.named("honeycomb", 4), 11.26, beta=1, nt=8, V="ohno").require_positive_interaction()


def test_a_stored_system_keeps_its_potential_and_carries_it_to_another_lattice():
    system = System(Lattice.named("c20", hopping=2.4), 11.26, beta=2, nt=8, V="ohno", screening=2)
    again = System.from_dict(json.loads(json.dumps(system.to_dict())))
    assert (again.differences(system), again.units, repr(again)) == ([], system.units, repr(system))
    assert "energies in eV, beta in 1/eV" in again.describe()
    larger = System(Lattice.named("c60"), 9, beta=2, nt=8, V="ohno", screening=2)
    assert again.replace(lattice=larger.lattice, U=9).differences(larger) == []
    assert again.replace(V=None).units is None


@pytest.mark.parametrize("V", [None, 0.5, [[0, 1, 0], [1, 0, 0.2], [0, 0.2, 0]]])
def test_replacing_one_argument_keeps_the_others(V):
    system = System(Lattice.named("chain", 3), [3, 4, 3], beta=2, nt=8, V=V)
    assert system.replace(mu=1).differences(system) == ["mu"]
    assert set(system.to_dict()) == {"lattice", "U", "V", "beta", "nt", "mu"}


@pytest.mark.parametrize(
    ("lattice", "V", "note"),
    [
        (Lattice.named("square", 2), 0.5, "4 pairs of sites.*hopping is doubled.*V is not"),
        (Lattice.named("square", (2, 3), hopping=2.4), "ohno", "3 pairs of sites"),
        (Lattice.named("triangle"), "ohno", "hopping is taken to be 1 eV"),
        (Lattice.from_hopping([[0, 2], [2, 0]], positions=[[0], [2.65]]), "ohno", "2.65 Å long"),
        (Lattice([[0, 2], [2, 0]], "a", [[0], [1.3]], ["C1", "N2"]), "ohno", "C, N all have the same"),
    ],
)
def test_a_system_says_what_may_not_be_meant(lattice, V, note):
    system = System(lattice, 10, beta=1, nt=8, V=V)
    assert len(system.notes) == 1
    assert re.search(note, system.describe())
    assert system.replace(V=None).notes == ()


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"V": "ono"}, "ohno or mataga_nishimoto; got 'ono'"),
        ({"V": "ohno", "U": 0}, "needs a positive U"),
        ({"V": "ohno", "screening": 0}, "screening must be positive"),
        ({"V": 0.5, "screening": 2}, "screening applies only to V=ohno"),
        ({"V": "ohno", "lattice": Lattice.from_hopping([[0, 1], [1, 0]])}, "needs the positions"),
    ],
)
def test_a_potential_that_cannot_be_is_refused(keys, cause):
    with pytest.raises(InputError, match=cause):
        System(**{"lattice": Lattice.named("triangle"), "U": 3, "beta": 1, "nt": 8, **keys})


@pytest.mark.parametrize(
    ("U", "V", "cause"),
    [
        (0, None, "U must be positive"),
        (-2, None, "U must be positive"),
        (3, 3.5, "lowest eigenvalue is -0.5"),
    ],
)
def test_only_continuous_fields_need_a_positive_interaction(U, V, cause):
    system = System(Lattice.named("triangle"), U, beta=1, nt=8, V=V)
    assert system.is_on_site == (V is None)
    with pytest.raises(InputError, match=cause):
        system.require_positive_interaction()


def test_site_energies_go_by_element_or_by_label_and_are_not_scaled(save):
    path = save("a.xyz", "C 0 0 0\nN 1.34 0 0\nC 2.09 1.20 0\nN 3.4 1.2 0\n")
    lattice = Lattice.from_file(path, hopping=2.4, site_energies={"N": -1.5, "N4": -3})
    assert np.diag(lattice.hopping).tolist() == [0, 1.5, 0, 3]
    assert lattice.hopping[0, 1] == 2.4
    assert np.diag(Lattice.named("triangle", site_energies={1: 0.5}).hopping).tolist() == [0, -0.5, 0]
    with pytest.raises(InputError, match="names O, but the elements are C, N"):
        Lattice.from_file(path, site_energies={"O": -1})
    with pytest.raises(InputError, match=r"site_energies\.N must be a finite number"):
        Lattice.from_file(path, site_energies={"N": "low"})


@pytest.mark.parametrize("name", ["square", "triangular", "honeycomb", "kagome", "pyrochlore"])
def test_a_crystal_too_small_for_the_bare_potential_is_told_a_screening_that_works(name):
    system = System(Lattice.named(name, hopping=2.4), 11.26, beta=1, nt=8, V="ohno")
    with pytest.raises(InputError, match="nearest image") as refusal:
        system.require_positive_interaction()
    screening = float(re.search(r"screening=([\d.]+) ", str(refusal.value))[1])
    assert screening <= 1.5
    system.replace(screening=screening).require_positive_interaction()
    system.replace(V="mataga_nishimoto").require_positive_interaction()


@pytest.mark.parametrize(
    ("name", "sites", "homo", "symmetries"),
    [("naphthalene", 10, 0.6180, 4), ("perylene", 20, 0.3473, 4), ("coronene", 24, 0.5392, 12)],
)
def test_the_example_molecules_have_their_hueckel_levels(name, sites, homo, symmetries):
    lattice = Lattice.from_file(Path(__file__).parents[2] / f"examples/{name}.xyz")
    assert lattice.nx == sites
    assert np.linalg.eigvalsh(lattice.hopping)[sites // 2] == pytest.approx(homo, abs=1e-4)
    system = System(lattice, 11.26, beta=1, nt=8, V="ohno")
    assert len(automorphisms(lattice.hopping, system.interaction)) == symmetries
