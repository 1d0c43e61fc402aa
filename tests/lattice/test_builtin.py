from itertools import product

import networkx
import numpy as np
import pytest

from learnifold import InputError, Lattice


def graph(lattice):
    return networkx.from_numpy_array(lattice.hopping)


def same_graph(lattice, other):
    return networkx.is_isomorphic(
        graph(lattice), other, edge_match=lambda a, b: a["weight"] == b.get("weight", 1)
    )


def honeycomb_bands(k):
    return np.array([1, -1]) * abs(1 + np.exp(1j * k).sum())


def triangular_band(k):
    return 2 * np.cos([k[0], k[1], k[0] - k[1]]).sum()


def kagome_bands(k):
    root = np.sqrt(max(3 + triangular_band(k), 0))
    return [-2, 1 + root, 1 - root]


def pyrochlore_bands(k):
    root = abs(1 + np.exp(1j * k).sum())
    return [-2, -2, 2 + root, 2 - root]


@pytest.mark.parametrize("boundary", ["periodic", "antiperiodic"])
@pytest.mark.parametrize(
    ("name", "bands", "sizes"),
    [
        ("ring", lambda k: 2 * np.cos(k[0]), [(3,), (6,)]),
        ("chain", lambda k: 2 * np.cos(k[0]), [(2,), (5,)]),
        ("square", lambda k: 2 * np.cos(k).sum(), [(2, 2), (2, 3), (5, 4)]),
        ("triangular", triangular_band, [(2, 2), (3, 2), (3, 4)]),
        ("honeycomb", honeycomb_bands, [(1, 1), (1, 2), (2, 2), (3, 4)]),
        ("kagome", kagome_bands, [(1, 1), (2, 1), (3, 4)]),
        ("pyrochlore", pyrochlore_bands, [(1, 1, 1), (2, 1, 1), (2, 2, 3)]),
    ],
)
def test_closed_crystals_of_every_size_have_their_band_structure(name, bands, sizes, boundary):
    twist = 0.5 if boundary == "antiperiodic" else 0
    for size in sizes:
        momenta = product(*(2 * np.pi * (np.arange(length) + twist) / length for length in size))
        expected = np.sort(np.ravel([bands(np.array(k)) for k in momenta]))
        assert np.linalg.eigvalsh(Lattice.named(name, size, boundary).hopping) == pytest.approx(
            expected, abs=1e-7
        )


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (("two_sites",), networkx.path_graph(2)),
        (("triangle",), networkx.complete_graph(3)),
        (("tetrahedron",), networkx.complete_graph(4)),
        (("c20",), networkx.dodecahedral_graph()),
        (("chain", 5), networkx.path_graph(5)),
        (("honeycomb",), networkx.cubical_graph()),
        (("square", (2, 3), "open"), networkx.grid_2d_graph(2, 3)),
        (("square", (5, 2), ("periodic", "open")), networkx.circular_ladder_graph(5)),
        (("square", (5, 1), ("periodic", "open")), networkx.cycle_graph(5)),
        (("pyrochlore", 1, "open"), networkx.complete_graph(4)),
    ],
)
def test_built_in_graphs(arguments, expected):
    assert same_graph(Lattice.named(*arguments), expected)


def test_c60_has_its_known_levels_and_unit_bonds():
    lattice = Lattice.named("c60")
    levels = np.linalg.eigvalsh(lattice.hopping)[::-1]
    assert levels[25:33] == pytest.approx([0.618034] * 5 + [-0.138564] * 3, abs=1e-6)
    lengths = [np.linalg.norm(lattice.positions[x] - lattice.positions[y]) for x, y, _ in lattice.bonds]
    assert lengths == pytest.approx([1] * 90)


@pytest.mark.parametrize(
    ("arguments", "file"),
    [
        (("c20",), "c20"),
        (("c60",), "c60_ipr"),
        (("honeycomb", 2), "eight_sites"),
        (("honeycomb", (2, 1)), "four_sites"),
        (("honeycomb", 3), "18_sites"),
        (("square", 2), "four_sites_square"),
    ],
)
def test_built_in_lattices_are_those_of_isle(shared, arguments, file):
    theirs = Lattice.from_file(shared / "isle" / "lattices" / f"{file}.yml")
    assert same_graph(Lattice.named(*arguments), graph(theirs))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("square", (4, 1)), "bonded to itself"),
        (("square", (4, 4, 4)), "list of 2"),
        (("square", 0), "at least 1"),
        (("square", "4x4"), "whole number"),
        (("square", 4, "twisted"), "lattice.boundary"),
        (("ring", 2), "at least 3"),
        (("ring", 4, "open"), "chain"),
        (("pyrochlore", 10**9), "limit is 4096"),
        (("file",), "one of"),
    ],
)
def test_impossible_crystals_are_refused(arguments, cause):
    with pytest.raises(InputError, match=cause):
        Lattice.named(*arguments)
