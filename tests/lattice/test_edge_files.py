import codecs
import contextlib

import networkx
import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from learnifold import InputError, Lattice
from learnifold.lattice.couplings import read_couplings
from learnifold.settings.lattice import FILE_FORMATS

CLEAN = "0,1,1\n1,2,1.5\n2,3,-0.25\n3,0,2\n"
BONDS = ((0, 1, 1), (0, 3, 2), (1, 2, 1.5), (2, 3, -0.25))
SPACED = CLEAN.replace(",", " ")


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        SPACED,
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " , "),
        CLEAN.replace(",", ";").replace(".", ","),
        SPACED.replace(".", ","),
        CLEAN.replace("1.5", '"1,5"').replace("-0.25", '"-0,25"'),
        CLEAN.replace("-", "\N{MINUS SIGN}"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", ",,\n\n,,,,\n"),
        CLEAN.replace("\n", "  # a bond; or, two\n"),
        CLEAN.replace("0,1,1", "0,1"),
        CLEAN + "1,0,1.0\n",
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-32"),
        CLEAN.encode("utf-16-le"),
        codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
        ("# Moleküle\n" + CLEAN).encode("cp1252"),
        "sep=,\nMy ring; 4 sites\n\nvon,nach,Stärke\n" + CLEAN,
        "Ring 4\ni j t\n" + SPACED,
        "t (eV),source,target\n1,0,1\n1.5,1,2\n-0.25,2,3\n2,3,0\n",
        ",source,target,weight\n0,0,1,1\n1,1,2,1.5\n2,2,3,-0.25\n3,3,0,2\n",
        "1 2 1\n2 3 1.5\n3 4 -0.25\n4 1 2\n",
        "C10 C11 -0.25\nC9 C10 1.5\nC2 C9 1\nC11 C2 2\n",
        "Four sites\nfrom,to,t\nsite a,site b,1\nsite b,site c,1.5\nsite c,site d,-0.25\nsite d,site a,2",
        "i j 1\nj k 1.5\nk l -0.25\nl i 2\n",
    ],
)
def test_a_file_as_people_save_it_gives_the_same_lattice(save, content):
    assert Lattice.from_file(save("ring.csv", content)).bonds == BONDS


def test_what_numpy_and_networkx_write_is_read(tmp_path):
    graph = networkx.Graph()
    graph.add_weighted_edges_from(BONDS[1:])
    graph.add_edge(0, 1)
    networkx.write_edgelist(graph, tmp_path / "networkx.edges")
    np.savetxt(tmp_path / "numpy.txt", BONDS, header="x y t")
    assert [Lattice.from_file(path).bonds for path in tmp_path.iterdir()] == [BONDS] * 2


@pytest.mark.parametrize(
    ("content", "note"),
    [
        ("My ring\nof 4 sites, 2024\ni,j,t\n" + CLEAN, "Skipped 2 lines of titles, from 'My ring'."),
        ("i,j,value\n" + CLEAN, "The column 'value' is the hopping."),
        ("i,j,t\n0,1,\n1,2,\n", "The column 't' is empty, so every hopping is 1."),
        ("0 1 {'order': 2}\n1 2 {}\n", "The edges have no weight, so the hopping is 1. Ignored: order."),
    ],
)
def test_what_was_assumed_is_noted(save, content, note):
    assert Lattice.from_file(save("a.csv", content)).notes == (note,)


def test_a_bond_to_itself_is_the_diagonal_and_can_declare_a_site(save):
    lattice = Lattice.from_file(save("a.txt", "1 2\n1 1 0.5\n3 3 0\n"))
    assert lattice.hopping.tolist() == [[0.5, 1, 0], [1, 0, 0], [0, 0, 0]]
    assert lattice.labels == ("1", "2", "3")


def test_names_in_a_legacy_encoding_need_the_encoding(save):
    path = save("a.csv", "Né,Nè,1\nNè,O,1\n".encode("cp1252"))
    with pytest.raises(InputError, match=r"line 1: .*lattice\.encoding"):
        Lattice.from_file(path)
    assert Lattice.from_file(path, encoding="cp1252").labels == ("Nè", "Né", "O")
    with pytest.raises(InputError, match="not a known text encoding"):
        Lattice.from_file(path, encoding="zip")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (CLEAN + "2,1,1.6\n", "line 5: the bond 2-1 has hopping 1.6, but 1.5 on line 2"),
        (CLEAN.replace("1.5", "1,5"), "line 2: .*4 value"),
        (CLEAN.replace("1.5", "nan"), "line 2: the hopping must be a finite number"),
        (CLEAN.replace("1.5", "1e999"), "line 2: the hopping must be a finite number"),
        (CLEAN.replace("1.5", ""), "line 2: the hopping is missing"),
        (CLEAN.replace("1.5", "#DIV/0!"), "line 2: #DIV/0! is a spreadsheet's error"),
        (CLEAN.replace("1.5", "1.5\0"), "line 2: the control character"),
        ("O,1\n1,2\n2,0\n", "line 1: 'O' cannot be a site"),
        ("a,b,1.O\nb,c,1\nc,a,1\n", "line 1: the hopping"),
        ("0;1;1,5\n1;2;1.500\n", "line 1: '1,5' has a decimal comma, but '1.500' on line 2"),
        ("0 1 2,700\n1 2 2,700\n", "line 1: 2,700 can mean 2.700 or 2700"),
        ("0 1\n1 3\n", "line 2: site 3 is used, but site 2 never is"),
        ("0 1\n1 -2\n", "line 2: a site's number"),
        ("0 1\n1 2.5\n", "line 2: a site's number"),
        ("0 1\n1 999999999999\n", "line 2: .*limit of 4096"),
        ("2 2\n0 1\n1 2\n2 0\n", "line 1: '2 2' bonds a site to itself"),
        ("4 5\n0 1\n1 2\n2 3\n3 0\n0 2\n", "line 1: '4 5' may count the 4 sites and 5 bonds"),
        ("4 4 3\n2 1 1\n3 2 1\n4 3 1\n", "line 1: '4 4 3' may count the 4 sites and 3 bonds"),
        ("a = 1\nb = 2\n", "line 1: '=' cannot be a site"),
        ("0 1 {'weight': 1}\n1 2 {'weight' 2}\n", "line 2: .* is no dictionary"),
        ("0 1 {'weight': 1}\n1 2 {'weight': 2j}\n", "line 2: the hopping must be a finite number"),
        ("0 1\n2\n", "line 2: a bond is two sites"),
        ("C1 C2\nc2 C3\nC3 C1\n", "line 2: 'c2' differs only in case from 'C2' on line 1"),
        ("Quelle,Ziel\na,b\nb,c\n", "line 1: 'Quelle Ziel' may be a heading"),
        ("source,target,length,order\n0,1,1.4,2\n", "line 1: which column"),
        ("source,target,bond length\n0,1,1.4\n", "line 1: which column"),
        ("0,1,1\n1,0,1\n1,1,0\n", "line 1: .*lattice.format=matrix"),
        ("source,target\n", "no bonds"),
        ("# nothing\n", "nothing but comments"),
        ("", "empty"),
        (b"PK\3\4workbook", "not a text file"),
        pytest.param("0 1\n" * 100_001, "limit of 100000 lines", id="lines"),
        pytest.param("0" * 100_001, "limit of 100000 characters", id="line"),
        pytest.param(b" " * (2**24 + 1), "limit of 16 MiB", id="bytes"),
        pytest.param("".join(f"a{n} b{n} 1\n" for n in range(2049)), "limit is 4096", id="sites"),
    ],
)
def test_a_doubtful_file_is_refused_with_its_line_and_cause(save, content, cause):
    with pytest.raises(InputError, match=f"bad.csv: .*{cause}"):
        Lattice.from_file(save("bad.csv", content))


def test_paths_that_are_not_files_are_refused(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        Lattice.from_file(tmp_path / "absent.csv")
    with pytest.raises(InputError, match="not a regular file"):
        Lattice.from_file(tmp_path)


@settings(max_examples=100, deadline=None, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.lists(st.sampled_from([*'0123,; \t\n\n"#.C[]:\f', "1 ", "\n1,2", "source", "to", "C 0 0 0\n"])))
def test_any_text_gives_a_lattice_or_an_input_error(save, pieces):
    path = save("any", "".join(pieces))
    for kind in (None, *FILE_FORMATS):
        with contextlib.suppress(InputError):
            assert Lattice.from_file(path, format=kind).nx > 0
    with contextlib.suppress(InputError):
        assert read_couplings(path, Lattice.named("two_sites"), "U").shape == (2,)
