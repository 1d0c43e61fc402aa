import pytest

from learnifold import InputError, Lattice
from learnifold.lattice.couplings import read_couplings

LATTICE = Lattice.from_hopping(Lattice.named("triangle").hopping, "triangle", labels="abc")
MATRIX = [[0, 0.5, 0.25], [0.5, 0, 1], [0.25, 1, 0]]
CLEAN = "0,0.5,0.25\n0.5,0,1\n0.25,1,0\n"


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        "Couplings 2024\n" + CLEAN.replace(",", "  "),
        CLEAN.replace(",", ";").replace(".", ",").encode("utf-16"),
        "0,1,2\n" + CLEAN,
        "a,b,c\n" + CLEAN,
        ",0,1,2\n0,0,0.5,0.25\n1,0.5,0,1\n2,0.25,1,0\n",
        ",b,c,a\nb,0,1,0.5\nc,1,0,0.25\na,0.5,0.25,0\n",
        "b 0 1 0.5\nc 1 0 0.25\na 0.5 0.25 0\n",
    ],
)
def test_spellings_of_a_matrix(save, content):
    assert read_couplings(save("V.csv", content), LATTICE, "V").tolist() == MATRIX


@pytest.mark.parametrize(
    "content",
    [
        "3\n4.5\n2\n",
        "U\n3\n4.5\n2\n",
        "3 4.5 2",
        "3;4,5;2",
        "3,0;\n4,5;\n2,0;\n",
        "site,U\nb,4.5\nc,2\na,3\n",
        "U,site,note\n4.5,b,x\n2,c,y\n3,a,z\n",
        "2 4.5\n3 2\n1 3\n",
        "b,c,a\n4.5,2,3\n",
        "3\n4,5\n2\n",
        "site,U\n1,3\n2,4.5\n3,2\n",
        "U\n3,0\n4,5\n2,0\n",
    ],
)
def test_spellings_of_a_column(save, content):
    assert read_couplings(save("U.csv", content), LATTICE, "U").tolist() == [3, 4.5, 2]


@pytest.mark.parametrize(
    ("key", "content", "cause"),
    [
        ("U", "3\n4\n", "the file gives U for 2 sites, but triangle has 3"),
        ("U", "a 3\nb 4\nd 2\n", "line 3: 'd' is not a site"),
        ("U", "a 3\nb 4\nb 2\n", "line 3: 'b' is listed twice"),
        ("U", "site,U\n1,\n2,\n3,\n", "line 2: the column U is empty"),
        ("U", "1,5\n2,5\n3,5\n", "line 1: '1,5' may be one number, or a site and a number"),
        ("V", "0 1\n1 0\n", "the file gives V for 2 sites"),
        ("V", CLEAN.replace("0.5,0,1", "0.5,0"), "line 2: .* has 2 value"),
        ("V", CLEAN.replace("0.5,0,1", "0.5,,1"), "line 2: a value is missing"),
        ("V", CLEAN[:-9], "line 2: the matrix must be square"),
        ("V", ",b,a,c\na,0,1,1\nb,1,0,1\nc,1,1,0\n", "line 1: the columns must be in the same order"),
    ],
)
def test_doubtful_couplings_are_refused(save, key, content, cause):
    with pytest.raises(InputError, match=f"bad.csv: {cause}"):
        read_couplings(save("bad.csv", content), LATTICE, key)


def test_a_hopping_matrix_is_read_and_checked(save):
    lattice = Lattice.from_file(save("h.csv", "a,b,c\n" + CLEAN), format="matrix")
    assert (lattice.hopping.tolist(), lattice.labels) == (MATRIX, ("a", "b", "c"))
    with pytest.raises(InputError, match=r"h\.csv: The hopping matrix must be symmetric"):
        Lattice.from_file(save("h.csv", "0 1\n2 0\n"), format="matrix")
