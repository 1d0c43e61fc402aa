from collections import Counter
from itertools import permutations

import networkx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import block_diag

from learnifold import Lattice
from learnifold.lattice import symmetry_search
from learnifold.lattice.symmetry import automorphisms, irreps, pair_orbits


def named(*arguments):
    return Lattice.named(*arguments).hopping


def matrix(graph):
    return networkx.to_numpy_array(graph)


def keeps(permutation, hopping):
    return np.array_equal(hopping[np.ix_(permutation, permutation)], hopping)


def assert_is_group_of(elements, hopping):
    members = set(map(tuple, elements))
    assert len(members) == len(elements)
    assert elements[0].tolist() == list(range(len(hopping)))
    for first, second in np.random.default_rng(0).choice(elements, size=(30, 2)):
        assert keeps(first, hopping)
        assert tuple(first[second]) in members


@given(st.lists(st.sampled_from([0, 0, 0, 1, 1, 2]), min_size=15, max_size=15), st.integers(0, 6))
def test_group_and_pair_orbits_agree_with_trying_every_permutation(entries, marked):
    hopping = np.zeros((6, 6))
    hopping[np.triu_indices(6, 1)] = entries
    hopping += hopping.T
    interaction = np.diag(np.arange(6) < marked).astype(float)
    group = [p for p in permutations(range(6)) if keeps(p, hopping) and keeps(p, interaction)]
    assert sorted(map(tuple, automorphisms(hopping, interaction))) == group
    orbits = pair_orbits(hopping, interaction)
    assert set(orbits.ravel()) == set(range(orbits.max() + 1))
    for x, y in np.ndindex(6, 6):
        assert set(map(tuple, np.argwhere(orbits == orbits[x, y]))) == {(p[x], p[y]) for p in group}


SHRIKHANDE = named("triangular", 4)
ROOK = matrix(networkx.cartesian_product(networkx.complete_graph(4), networkx.complete_graph(4)))


@pytest.mark.parametrize(
    ("hopping", "order"),
    [
        (named("c60"), 120),
        (named("square", 4), 384),
        (named("square", 12), 8 * 144),
        (named("honeycomb", 10), 12 * 100),
        (named("ring", 6, "antiperiodic"), 2),
        (matrix(networkx.petersen_graph()), 120),
        (matrix(networkx.frucht_graph()), 1),
        (SHRIKHANDE, 192),
        (ROOK, 1152),
        (np.zeros((1, 1)), 1),
    ],
)
def test_known_group_orders(hopping, order):
    elements = automorphisms(hopping)
    assert len(elements) == order
    assert_is_group_of(elements, hopping)


def test_graphs_that_counting_neighbours_cannot_tell_apart():
    orbits = pair_orbits(block_diag(SHRIKHANDE, ROOK, SHRIKHANDE))
    assert np.diag(orbits).tolist() == [orbits[0, 0]] * 16 + [orbits[16, 16]] * 16 + [orbits[0, 0]] * 16
    assert orbits[0, 0] != orbits[16, 16]


@pytest.mark.parametrize(
    ("graph", "orbit_count"),
    [(networkx.complete_graph(80), 2), (networkx.star_graph(80), 5), (networkx.hypercube_graph(7), 8)],
)
def test_huge_groups_give_all_orbits_and_a_listed_subgroup(graph, orbit_count):
    hopping = matrix(graph)
    assert pair_orbits(hopping).max() + 1 == orbit_count
    elements = automorphisms(hopping, limit=1000)
    assert 100 < len(elements) <= 1000
    assert_is_group_of(elements, hopping)


def test_a_search_that_runs_out_of_work_gives_a_subgroup(monkeypatch):
    monkeypatch.setattr(symmetry_search, "WORK_LIMIT", 10**6)
    elements = automorphisms(ROOK)
    assert 1 < len(elements) < 1152
    assert_is_group_of(elements, ROOK)


def test_rounding_keeps_a_symmetry_and_a_small_change_breaks_it():
    bond = np.zeros((3, 3))
    bond[0, 1] = bond[1, 0] = 1
    assert len(automorphisms(named("triangle") + 1e-14 * bond)) == 6
    assert len(automorphisms(named("triangle") + 1e-6 * bond)) == 2


CHIRAL = networkx.cycle_graph(9)
CHIRAL.add_weighted_edges_from((site, (site + 1) % 9, 1 + site % 3) for site in range(9))


@pytest.mark.parametrize(
    ("hopping", "on_site"),
    [
        (named("c60"), 1),
        (named("kagome", 3), 1),
        (named("square", 4, "open"), 1),
        (named("tetrahedron"), [2, 1, 1, 1]),
        (named("tetrahedron"), [1, 2, 3, 4]),
        (matrix(CHIRAL), 1),
        (np.zeros((3, 3)), 1),
    ],
)
def test_multiplets_are_irreducible_eigenspaces_named_by_their_characters(hopping, on_site):
    interaction = np.eye(len(hopping)) * on_site
    multiplets, group = irreps(hopping, interaction), automorphisms(hopping, interaction)
    basis = np.hstack([multiplet.vectors for multiplet in multiplets])
    assert np.allclose(basis @ basis.T, np.eye(len(hopping)))
    assert len({multiplet.label for multiplet in multiplets}) == len(multiplets)
    characters = []
    for _, _, eigenvalue, vectors in multiplets:
        assert np.allclose(hopping @ vectors, eigenvalue * vectors)
        blocks = vectors.T @ vectors[group]
        assert np.allclose(vectors @ blocks, vectors[group])
        character = np.trace(blocks, axis1=1, axis2=2)
        # A real representation is irreducible if it has exactly one invariant symmetric form.
        assert np.mean(character**2 + np.trace(blocks @ blocks, axis1=1, axis2=2)) / 2 == pytest.approx(1)
        characters.append(character)
    for (first, ours), (second, theirs) in permutations(zip(multiplets, characters, strict=True), 2):
        assert (first.irrep == second.irrep) == np.allclose(ours, theirs)


def test_c60_splits_its_accidental_ninefold_level():
    multiplets = irreps(named("c60"))
    assert [m.vectors.shape[1] for m in multiplets if m.eigenvalue == pytest.approx(1)] == [4, 5]
    # Ag + T1g + 2 T1u + T2g + 2 T2u + 2 Gg + 2 Gu + 3 Hg + 2 Hu
    assert sorted(Counter(m.irrep for m in multiplets).values()) == [1, 1, 1, 2, 2, 2, 2, 2, 3]


def test_labels_run_from_the_lowest_free_level():
    assert [(m.label, m.eigenvalue) for m in irreps(named("tetrahedron"))] == [("1a", 3), ("3a", -1)]
    assert [m.label for m in irreps(named("chain", 3))] == ["1a.1", "1b", "1a.2"]
