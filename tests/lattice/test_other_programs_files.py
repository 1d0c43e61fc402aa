"""Files that other programs write mean what their writers meant, or are refused by name."""

import io
import pickle

import ase
import ase.build
import ase.io
import networkx
import numpy as np
import pytest
from scipy import io as scipy_io
from scipy import sparse

from learnifold import InputError, Lattice, System

RING = Lattice.named("ring", 4).hopping
MATRIX = np.array([[0.5, 0.9, 0], [0.9, 0, -2], [0, -2, 0]])
BANNER = "%%MatrixMarket matrix coordinate real symmetric\n"


def same_graph(lattice, hopping):
    graphs = [networkx.from_numpy_array(matrix) for matrix in (lattice.hopping, hopping)]
    return networkx.is_isomorphic(*graphs, edge_match=dict.__eq__)


@pytest.mark.parametrize(
    ("name", "hopping", "note"),
    [
        ("ring4.mtx", RING, ""),
        ("two_attributes.edgelist", 0.9 * RING, "Ignored: length"),
        ("grid_2x2.edgelist", RING, ""),
        ("dummy_atom.xyz", Lattice.named("ring", 6).hopping, "1 dummy"),
        ("periodic_chain_sisl.xyz", RING, "periodic along 1 cell vector"),
        ("long_single_bond.xyz", Lattice.named("chain", 4).hopping, ""),
        ("periodic_2x2_loop.csv", RING, "Merged 4 repeated bonds"),
        ("three_carbons.mol", Lattice.named("chain", 3).hopping, "2D"),
    ],
)
def test_the_files_that_users_brought(inputs, save, name, hopping, note):
    windows = (inputs / name).read_text().replace("\n", "\r\n").encode("utf-16")
    for path in (inputs / name, save(name + ".txt", windows)):
        lattice = Lattice.from_file(path)
        assert same_graph(lattice, hopping)
        stored = System.from_dict(System(lattice, 3, beta=1, nt=4).to_dict())
        assert len(stored.notes) == bool(note)
        assert note in stored.describe()


@pytest.mark.parametrize("delimiter", [" ", "\t", ",", ";"])
@pytest.mark.parametrize("data", [True, False, ["weight"]])
def test_networkx_edge_lists_with_tuples_and_attributes(tmp_path, delimiter, data):
    graph = networkx.grid_2d_graph(2, 3)
    for number, (*_, attributes) in enumerate(graph.edges(data=True)):
        attributes.update(kind="a, {b}", weight=np.float64(number + 0.5), length=1.4)
    networkx.write_edgelist(graph, tmp_path / "grid", delimiter=delimiter, data=data)
    lattice = Lattice.from_file(tmp_path / "grid")
    assert lattice.labels == tuple(map(str, graph))
    assert np.array_equal(lattice.hopping, networkx.to_numpy_array(graph, weight="weight" if data else None))


def test_graphml_gives_labels_hoppings_defaults_and_positions(tmp_path):
    graph = networkx.MultiDiGraph(edge_default={"hopping": 2.5})
    graph.add_nodes_from(
        [("b", {"x": 0.0, "y": 1.0}), ("a", {"x": 1.4, "y": 1.0}), ("c", {"x": 2.0, "y": 2.0})]
    )
    graph.add_edges_from([("a", "b", {"hopping": 0.9}), ("b", "a", {"hopping": 0.9}), ("a", "c")])
    networkx.write_graphml(graph, tmp_path / "bent.xml")
    lattice = Lattice.from_file(tmp_path / "bent.xml")
    assert (lattice.labels, lattice.bonds) == (("b", "a", "c"), ((0, 1, 0.9), (1, 2, 2.5)))
    assert lattice.positions[1].tolist() == [1.4, 1, 0]
    assert "Merged 1 repeated bond" in lattice.describe()


@pytest.mark.parametrize(
    "write",
    [
        np.save,
        lambda file, matrix: np.save(file, matrix.astype(">c16")),
        scipy_io.mmwrite,
        lambda file, matrix: scipy_io.mmwrite(file, sparse.coo_array(matrix)),
        lambda file, matrix: scipy_io.mmwrite(file, sparse.coo_array(matrix), symmetry="general"),
    ],
)
def test_matrices_from_numpy_and_scipy_serve_as_hopping_and_as_couplings(save, write):
    def saved(name, matrix):
        write(buffer := io.BytesIO(), matrix)
        return save(name, buffer.getvalue())

    lattice = Lattice.from_file(saved("h", MATRIX))
    assert np.array_equal(lattice.hopping, MATRIX)
    U, V = saved("U", np.array([[3.0], [4], [5]])), saved("V", MATRIX - np.diag([0.5, 0, 0]))
    system = System.from_keys(lattice, U=U, V=V, beta=1, nt=4)
    assert np.array_equal(system.interaction, MATRIX + np.diag([2.5, 4, 5]))


def test_an_array_of_objects_is_never_unpickled(tmp_path):
    np.save(tmp_path / "h.npy", np.array([[0, {}], [{}, 0]], dtype=object))
    with pytest.raises(InputError, match=r"not a valid \.npy file"):
        Lattice.from_file(tmp_path / "h.npy")


@pytest.mark.parametrize("ghost", ["X", "Xx", "x1", "Du", "Bq", "C-Bq", "Gh(C)", "@C", "C:", "ghost-C", "0"])
def test_ghost_atoms_are_no_sites(inputs, save, ghost):
    text = (inputs / "dummy_atom.xyz").read_text().replace("\nX ", f"\n{ghost} ")
    assert same_graph(Lattice.from_file(save("a.xyz", text)), Lattice.named("ring", 6).hopping)


@pytest.mark.parametrize(
    ("count", "title", "rows", "is_periodic"),
    [
        (4, 'Lattice="4.92 0 0 0 10 0 0 0 10" Properties=species:S:1:pos:R:3 pbc="T F F"', "", True),
        (4, 'Lattice="4.92 0 0 0 10 0 0 0 10"', "", True),
        (4, "Lattice=[[4.92, 0, 0], [0, 0, 0], [0, 0, 0]] pbc=[True, False, False]", "", True),
        (4, 'Lattice="4.92 0 0 0 10 0 0 0 10" pbc="F T T"', "", False),
        (4, 'Lattice="4.92 0 0 0 10 0 0 0 10" nsc="1 1 1" pbc="T T T"', "", False),
        (4, "sisl-version=1 cell= 4.92 0 0 0 10 0 0 0 10 nsc= 1 1 1", "", False),
        (5, "a polymer, 2 by 2", "Tv 4.92 0 0\n", True),
        (4, "", "VEC1 4.92 0 0\nVEC2 0 10 0\n", True),
        (4, "", "lattice_vector 4.92 0 0\n", True),
        (7, "in a box", "Tv 20 0 0\nTv 0 20 0\nTv 0 0 20\n", False),
    ],
)
def test_a_cell_closes_the_chain_only_where_it_is_periodic(inputs, save, count, title, rows, is_periodic):
    atoms = (inputs / "periodic_chain_sisl.xyz").read_text().split("\n", 2)[2]
    lattice = Lattice.from_file(save("a.xyz", f"{count}\n{title}\n{atoms}{rows}"))
    assert np.array_equal(lattice.hopping, Lattice.named("ring" if is_periodic else "chain", 4).hopping)
    assert lattice.distances()[0, 3] == pytest.approx(np.hypot(1.23 if is_periodic else 3.69, 0.7))


@pytest.mark.parametrize("name", ["sheet.cif", "sheet.pdb", "sheet.extxyz"])
def test_a_periodic_file_is_repeated_like_the_built_in_crystal(tmp_path, name):
    sheet = ase.build.graphene(a=1.4 * np.sqrt(3), vacuum=5)
    sheet.pbc = True
    ase.io.write(tmp_path / name, sheet)
    ours, built_in = Lattice.from_file(tmp_path / name, size=3), Lattice.named("honeycomb", 3)
    assert (ours.name, ours.labels[-1], ours.crystal.sizes) == ("sheet 3x3", "C2_2_2", (3, 3))
    assert same_graph(ours, built_in.hopping)
    couplings = [System(lattice, 10, beta=1, nt=4, V="ohno").interaction for lattice in (ours, built_in)]
    assert np.allclose(*(np.linalg.eigvalsh(matrix) for matrix in couplings), atol=0.01)


def test_a_cif_is_completed_by_its_symmetry(save):
    cell = "".join(f"_cell_length_{axis} 3.567\n" for axis in "abc")
    cell += "".join(f"_cell_angle_{angle} 90\n" for angle in ("alpha", "beta", "gamma"))
    columns = "".join(
        f"_atom_site_{name}\n" for name in ("label", "fract_x", "fract_y", "fract_z", "occupancy")
    )
    text = f"data_diamond\n{cell}_symmetry_Int_Tables_number 227\nloop_\n{columns}C1 0 0 0 1.0\n"
    assert Lattice.from_file(save("a.cif", text)).hopping.sum(axis=1).tolist() == [4] * 8
    with pytest.raises(InputError, match="partly occupied"):
        Lattice.from_file(save("a.cif", text.replace("1.0\n", "0.5\n")))


@pytest.mark.parametrize("name", ["C4H4S", "C5H5N", "NCCN", "OCHCHO", "C2Cl4", "C60"])
@pytest.mark.parametrize("ending", ["xyz", "pdb"])
def test_real_molecules_have_their_bonds(tmp_path, name, ending):
    bonds = {"C4H4S": 5, "C5H5N": 6, "NCCN": 3, "OCHCHO": 3, "C2Cl4": 5, "C60": 90}[name]
    ase.io.write(tmp_path / f"a.{ending}", ase.build.molecule(name))
    lattice = Lattice.from_file(tmp_path / f"a.{ending}")
    assert (len(lattice.bonds), lattice.pieces.max(), lattice.crystal) == (bonds, 0, None)


def test_a_pdb_file_without_a_real_cell_is_a_molecule(tmp_path):
    ase.io.write(tmp_path / "a.pdb", ase.Atoms("C2", [[0, 0, 0], [1.3, 0, 0]], cell=[1, 1, 1], pbc=True))
    assert Lattice.from_file(tmp_path / "a.pdb").bonds == ((0, 1, 1),)
    ase.io.write(tmp_path / "a.pdb", [ase.build.molecule("C2H4")] * 2)
    with pytest.raises(InputError, match="holds 2 structures"):
        Lattice.from_file(tmp_path / "a.pdb")


def test_a_mol_file_is_bonded_by_its_table_and_not_by_its_drawing(inputs, save):
    text = (inputs / "three_carbons.mol").read_text()
    drawn = text.replace("2.4000", "9.0000").replace("  2  3  1", "  1  3  1")
    assert Lattice.from_file(save("a.sdf", drawn + "$$$$\n")).bonds == ((0, 1, 1), (0, 2, 1))
    with_hydrogen = Lattice.from_file(save("a.mol", text.replace(" C ", " H ", 1)))
    assert (with_hydrogen.labels, with_hydrogen.bonds) == (("C2", "C3"), ((0, 1, 1),))
    for damaged, cause in [
        (text + "$$$$\n" + text, "several molecules"),
        (text.replace("  2  3  1", "  2  4  1"), "line 9: a bond joins two of the 3 atoms"),
        (text.replace("1.2000", "1.2x00"), "not a valid MOL file"),
        (text[: text.index("    2.4")], "MOL file|line 4"),
    ]:
        with pytest.raises(InputError, match=cause):
            Lattice.from_file(save("a.mol", damaged))


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.txt", " &FCI NORB=2,NELEC=2,\n &END\n 4.0 1 1 1 1\n", "an FCIDUMP file"),
        ("graphene_hr.dat", "by hand\n2\n1\n1\n0 0 0 1 2 -2.7 0\n", "a Wannier90 file"),
        ("a.dat", " written on  1Jan2024 at 10:00:00\n2\n1\n", "a Wannier90 file"),
        ("POSCAR", "C\n1.0\n", "a VASP file"),
        ("a.mol", "\n\n\n  0  0  0     0  0            999 V3000\nM  V30 BEGIN CTAB\n", "a V3000 MOL file"),
        ("a.txt", "@<TRIPOS>MOLECULE\n1 2\n", "a Mol2 file"),
        ("a.smi", "c1ccccc1 benzene\n", "a SMILES"),
        ("a.txt", "graph {\na -- b\n}\n", "a Graphviz file"),
        ("a.txt", "\n".join(networkx.generate_gml(networkx.path_graph(2))), "a GML file"),
        ("a.net", "\n".join(networkx.generate_pajek(networkx.path_graph(2))), "a Pajek file"),
        ("a.adjlist", "0 1 2\n1 2 3\n", "an adjacency list"),
        ("a.json", "[[0, 1],\n[1, 2]]\n", "a JSON file"),
        ("a.cml", "<molecule>\n</molecule>\n", "an XML file"),
        ("a.pkl", pickle.dumps(RING), "a Python pickle"),
        ("a.out", "energies of run 7\n0 1 0.5\n1 2 0.7\n", "format is unknown.*neither a bond nor a header"),
        ("a.txt", "0 0 0\n1 0 0\n1 1 0\n0 1 0\n", "look like coordinates"),
        ("a.csv", "x,y,z\n0,1,1\n1,2,1\n", "look like coordinates"),
        ("a.csv", ",0,1,2\n0,0,1,0\n1,1,0,1\n2,0,1,0\n", "lattice.format=matrix"),
        ("a.mtx", "3 3 1\n2 1 1\n", "starts with %%MatrixMarket"),
        ("a.mtx", BANNER + "2 2 2\n2 1 1\n1 2 1\n", "given twice"),
        ("a.mtx", BANNER + "2 2 1\n2 1 0,9\n", "line 3: .* is no entry"),
        ("a.mtx", BANNER + "2 2 2\n2 1 1\n", "not a valid Matrix Market file"),
        ("a.mtx", BANNER + "9999999 9999999 1\n2 1 1\n", "limit is 4096"),
        ("a.graphml", "<graphml><graph>", "not a valid GraphML file"),
        ("a.npy", "0 1\n", "not what numpy.save writes"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 20 else "",
)
def test_other_formats_are_named_and_never_read_as_some_lattice(save, name, content, cause):
    with pytest.raises(InputError, match=cause):
        Lattice.from_file(save(name, content))


def test_only_a_periodic_file_has_a_size(inputs):
    with pytest.raises(InputError, match="only to a file with a periodic cell"):
        Lattice.from_file(inputs / "dummy_atom.xyz", size=2)
    chain = Lattice.from_file(inputs / "periodic_chain_sisl.xyz", size=2, boundary="open")
    assert np.array_equal(chain.hopping, Lattice.named("chain", 8).hopping)


@pytest.mark.parametrize(
    ("elements", "side"), [("Na Cl", 2.8), ("Cu O", 1.9), ("Cu O", 1), ("Li F", 1), ("A B", 1), ("Be He", 1)]
)
def test_the_diagonal_of_a_square_is_no_bond_however_large_its_atoms(save, elements, side):
    corners = zip(elements.split() * 2, [(0, 0), (side, 0), (side, side), (0, side)], strict=True)
    text = "".join(f"{element} {x} {y} 0\n" for element, (x, y) in corners)
    assert np.array_equal(Lattice.from_file(save("a.xyz", text)).hopping, RING)


def test_the_elements_of_a_model_lattice_are_mere_names(save):
    lattice = Lattice.from_file(save("a.xyz", "Li 0 0 0\nBe 1 0 0\nO 2 0 0\nF 3 0 0\nSpin 4 0 0\n"))
    assert np.array_equal(lattice.hopping, Lattice.named("chain", 5).hopping)
    assert "Kept Spin among the sites" in lattice.describe()
    assert len(Lattice.from_file(save("a.xyz", "Li 0 0 0\nBe 1 0 0\nO 2 0 0\nF 3 0 0\n")).bonds) == 3


@pytest.mark.parametrize("ghost", ["*  ", "R# ", "Du ", "X  ", "D  "])
def test_a_mol_file_may_hold_ghost_atoms_and_isotopes(inputs, save, ghost):
    text = (inputs / "three_carbons.mol").read_text().replace(" C  ", f" {ghost}", 1)
    assert Lattice.from_file(save("a.mol", text)).labels == ("C2", "C3")


def test_pdb_atoms_without_an_element_are_told_by_their_names(save):
    names = ["C1  ", " CA ", " CD2", " NE ", " DU ", "HG11", "1HB "]
    text = "".join(
        f"HETATM{n + 1:5} {name} UNL     1    {1.2 * n:8.3f}{0.7 * (n % 2):8.3f}{0:8.3f}\n"
        for n, name in enumerate(names)
    )
    lattice = Lattice.from_file(save("a.pdb", text))
    assert (lattice.labels, len(lattice.bonds)) == (("C1", "C2", "C3", "N4"), 3)


@pytest.mark.parametrize(
    ("name", "title"), [("a.bonds", "a ring"), ("a.csv", "written on Monday"), ("a.in", "a ring\nfrom to")]
)
def test_an_edge_list_may_have_a_title_if_its_ending_or_its_header_tells_what_it_is(save, name, title):
    assert np.array_equal(Lattice.from_file(save(name, f"{title}\n0 1\n1 2\n2 3\n3 0\n")).hopping, RING)
