import json

import networkx
import numpy as np
import pytest

from learnifold import InputError, Lattice
from learnifold.lattice.drawing import draw
from learnifold.settings.lattice import CRYSTALS, MOLECULES, LatticeSettings


@pytest.mark.parametrize(
    ("hopping", "cause"),
    [
        ([[0, 1], [2, 0]], r"symmetric, but h\[0,1\]=1.0 and h\[1,0\]=2.0"),
        ([[0, 1, 1], [1, 0, 1]], "square"),
        ([[0, 1], [1]], "equal length"),
        ([[0, 1j], [-1j, 0]], "real"),
        ([[0, np.nan], [np.nan, 0]], "finite"),
        ("triangle", "real numbers"),
        (np.zeros((0, 0)), "at least one site"),
    ],
)
def test_a_bad_matrix_is_refused(hopping, cause):
    with pytest.raises(InputError, match=cause):
        Lattice.from_hopping(hopping)


def test_the_matrix_is_a_frozen_copy():
    hopping = np.array([[0.0, 2], [2, 0]])
    lattice = Lattice.from_hopping(hopping)
    hopping[:] = 0
    assert lattice.bonds == ((0, 1, 2.0),)
    with pytest.raises(ValueError, match="read-only"):
        lattice.hopping[0, 1] = 3


def test_a_stored_lattice_comes_back_exactly():
    hopping = np.array([[0.1, np.pi, 0], [np.pi, 0, 0], [0, 0, 0]])
    lattice = Lattice.from_hopping(hopping, "mine", positions=[[0, 1], [2, 3], [4, 5]], labels="abc")
    again = Lattice.from_dict(json.loads(json.dumps(lattice.to_dict())))
    assert np.array_equal(again.hopping, hopping)
    assert (again.name, again.labels) == ("mine", ("a", "b", "c"))
    assert again.positions.tolist() == [[0, 1, 0], [2, 3, 0], [4, 5, 0]]


@pytest.mark.parametrize("bonds", [[[0, 2, 1.0]], [[0, -1, 1.0]], [[0, 1]], None])
def test_a_damaged_stored_lattice_is_refused(bonds):
    with pytest.raises(InputError, match="damaged"):
        Lattice.from_dict({**Lattice.named("two_sites").to_dict(), "bonds": bonds})


@pytest.mark.parametrize("seed", range(10))
def test_bipartiteness_agrees_with_networkx(seed):
    graph = networkx.gnm_random_graph(9, 7, seed=seed)
    assert Lattice.from_graph(graph).is_bipartite == networkx.is_bipartite(graph)


def test_a_site_energy_breaks_bipartiteness():
    assert not Lattice.from_hopping([[0.5, 1], [1, 0]]).is_bipartite


def test_a_graph_gives_order_labels_hoppings_and_positions():
    graph = networkx.Graph(name="bent")
    graph.add_nodes_from([("O", {"pos": (0, 1)}), ("A", {"pos": (-1, 0)}), ("B", {"pos": (1, 0)})])
    graph.add_edge("O", "A", t=2.5)
    graph.add_edge("B", "O")
    lattice = Lattice.from_graph(graph, weight="t")
    assert (lattice.name, lattice.labels) == ("bent", ("O", "A", "B"))
    assert lattice.bonds == ((0, 1, 2.5), (0, 2, 1.0))
    assert lattice.positions[1].tolist() == [-1, 0, 0]


def test_repeated_edges_count_once_and_must_agree():
    assert Lattice.from_graph(networkx.MultiDiGraph([(0, 1), (1, 0), (0, 1)])).bonds == ((0, 1, 1.0),)
    with pytest.raises(InputError, match=r"hoppings 1\.0 and 2"):
        Lattice.from_graph(networkx.DiGraph([(0, 1), (1, 0, {"weight": 2})]))
    with pytest.raises(InputError, match="finite real"):
        Lattice.from_graph(networkx.Graph([(0, 1, {"weight": "strong"})]))


def test_the_hopping_setting_scales_every_bond():
    lattice = Lattice.from_settings(LatticeSettings("triangle", hopping=-2.7))
    assert [bond.hopping for bond in lattice.bonds] == [-2.7] * 3


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"name": "tetrahedon"}, "one of .*tetrahedron"),
        ({"name": "file"}, "needs lattice.path"),
        ({"path": "ring.csv"}, "only to lattice=file"),
        ({"name": "c60", "size": 2}, "lattice.size applies only"),
        ({"name": "file", "path": "a", "format": "fcidump"}, "lattice.format"),
        ({"name": "file", "path": "a", "cutoff": 0}, "lattice.cutoff"),
    ],
)
def test_bad_settings_are_refused(keys, cause):
    with pytest.raises(InputError, match=cause):
        LatticeSettings(**keys)


def test_the_description_states_sites_and_bonds():
    hopping = [[0, 1, 0, 0], [1, 0, 2.5, 0], [0, 2.5, 0, 0], [0, 0, 0, -1]]
    assert Lattice.from_hopping(hopping, "mine", labels="abcd").describe().split("\n") == [
        "mine: 4 sites, 2 bonds (0 to 2 per site), hopping 1 to 2.5, not bipartite, in 2 DISCONNECTED pieces",
        "  sites, in order: a, b, c, d",
        "  bonds: a-b (1), b-c (2.5)",
        "  diagonal of h: d (-1)",
    ]
    assert Lattice.named("c60").describe().endswith(" and 50 more")


@pytest.mark.parametrize(
    "lattice",
    [
        *map(Lattice.named, MOLECULES + CRYSTALS),
        Lattice.named("ring", 4, "antiperiodic"),
        Lattice.from_graph(networkx.star_graph(5)),
        Lattice.from_graph(networkx.complete_graph(4)),
        Lattice.from_graph(networkx.Graph([(0, 1), (2, 3)])),
    ],
    ids=repr,
)
def test_the_drawing_shows_every_bond_and_keeps_the_sites_apart(lattice):
    bonds, sites = draw(lattice).axes[0].collections
    points = np.array(sites.get_offsets())
    gaps = np.linalg.norm(points[:, None] - points, axis=-1)[np.triu_indices(lattice.nx, 1)]
    assert gaps.min() > 0.01 * gaps.max()
    drawn = [segment[[0, -1]] for segment in bonds.get_segments()]
    assert np.allclose(drawn, [points[[x, y]] for x, y, _ in lattice.bonds])


def test_a_lone_site_with_an_awkward_name_renders(tmp_path):
    draw(Lattice.from_hopping([[0]], r"$\oops$", labels=[r"$\x$"])).savefig(tmp_path / "site.png", dpi=30)
    assert (tmp_path / "site.png").read_bytes().startswith(b"\x89PNG")
