import numpy as np
import pytest

from learnifold import InputError, Lattice

ATOMS = "H -0.54 0.93 0\nC 0 0 0\nC 1.34 0 0\nN 2.09 1.30 0\n"
CLEAN = "4\nA bent chain, with 3 sites\n" + ATOMS


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        ATOMS,
        "4\n\n" + ATOMS + "\n\n",
        "4\n" + ATOMS,
        "4\n-230.5\n" + ATOMS,
        "4\nframe 1 2 3\n" + ATOMS,
        '4\nLattice="9 0 0 0 9 0 0 0 9" pbc="F F F"\n' + ATOMS,
        CLEAN.replace(" ", "\t").replace("\n", "\r\n").encode("utf-16"),
        CLEAN.replace(".", ","),
        '4\nLattice="9 0 0 0 9 0 0 0 9"\n' + ATOMS,
        "4\ncut from a lattice=1.42 sheet\n" + ATOMS,
        "4\nProperties=id:I:1:species:S:1:pos:R:3\n" + "".join(f"7 {row}" for row in ATOMS.splitlines(True)),
        "element;x;y;z\n" + ATOMS.replace(" ", ";").replace(".", ","),
        "4\n\n" + ATOMS.replace("\n", " -0.1\n"),
        ATOMS.replace("H", "1").replace("C", "6").replace("N", "7"),
        ATOMS.lower().replace("1.34", "1.34D+00"),
    ],
)
def test_spellings_give_the_same_lattice_without_hydrogen(save, content):
    lattice = Lattice.from_file(save("chain.xyz", content))
    assert (lattice.labels, lattice.bonds) == (("C2", "C3", "N4"), ((0, 1, 1), (1, 2, 1)))
    assert lattice.positions[1].tolist() == [1.34, 0, 0]


@pytest.mark.parametrize("unit", [0.142, 1.42, 2.68])
@pytest.mark.parametrize("arguments", [("c60",), ("square", 3, "open"), ("two_sites",)])
def test_bonds_are_found_in_any_unit_despite_noise(save, arguments, unit):
    lattice = Lattice.named(*arguments)
    points = unit * (lattice.positions + np.random.default_rng(0).uniform(-0.02, 0.02, (lattice.nx, 3)))
    path = save("a.xyz", f"{lattice.nx}\n\n" + "".join(f"C {x} {y} {z}\n" for x, y, z in points))
    assert Lattice.from_file(path).bonds == lattice.bonds


def test_elements_and_cutoff_choose_sites_and_bonds(save):
    path = save("chain.xyz", CLEAN)
    assert Lattice.from_file(path, elements="C").labels == ("C2", "C3")
    assert len(Lattice.from_file(path, cutoff=2.5).bonds) == 3
    assert len(Lattice.from_file(path, elements=["C", "N", "H"], cutoff=1.6).bonds) == 3
    assert Lattice.from_file(save("h2.xyz", "H 0 0 0\nH 0.74 0 0\n")).bonds == ((0, 1, 1),)
    with pytest.raises(InputError, match="only C, H, N"):
        Lattice.from_file(path, elements="O")
    with pytest.raises(InputError, match=r"leaves no bond: the nearest sites are 1\.34 apart"):
        Lattice.from_file(path, cutoff=1)
    with pytest.raises(InputError, match="only to XYZ"):
        Lattice.from_file(save("a.csv", "0,1"), cutoff=1)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("5\n\n" + ATOMS, "line 1: 5 atoms are announced, but 4 follow"),
        ("3\n\n" + ATOMS, "line 1: 3 atoms are announced, but 4 follow"),
        (CLEAN + CLEAN, "line 7: a second structure"),
        (CLEAN.replace("1.34 0 0", "1.34 0"), "line 5: an atom is an element and three coordinates"),
        (ATOMS + "C 0 0 0\n", "line 5: this atom lies on top of the one on line 2"),
        (ATOMS + "Br 4.6 1.3 0\n", "line 5: is this atom bonded to the one on line 4.*lattice.cutoff"),
        ("C 0 0 0\nC 1 0 0\nC 2.28 0 0\nC 3.6 0 0\nC 4.6 0 0\n", "line 3: is this atom bonded"),
        (ATOMS + "O 9 9 9\n", "line 5: is this atom bonded to the one on line 4"),
        ("C 0 0 0\nC 1.2 0 0\nC 3 0 0\nC 4.2 0 0\n", "line 2: is this atom bonded to the one on line 3"),
        ("C 0 0 0\nC 2.99 0 0\nO -1.13 1.97 0\nO 4.12 -1.97 0\n", "line 1: is this atom bonded"),
        ('4\nLattice="9 0 0 0 9 0"\n' + ATOMS, "line 2: Lattice= needs 9 values, not 6"),
        ('4\npbc="T T T"\n' + ATOMS, "the title has pbc=T but no cell"),
        ('4\nLattice="9 0 0 9 0 0 0 0 9"\n' + ATOMS, "the cell vectors are not independent"),
        ("C 0 0 0\nC 1.4 0 0\nC 2.8 0 0\nTv 2.8 0 0\n", "line 3: this atom lies on top of the one on line 1"),
    ],
)
def test_a_doubtful_file_is_refused_with_its_line_and_cause(save, content, cause):
    with pytest.raises(InputError, match=f"bad.xyz: {cause}"):
        Lattice.from_file(save("bad.xyz", content))
