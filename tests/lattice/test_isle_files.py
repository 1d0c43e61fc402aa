import numpy as np
import pytest
import yaml

from learnifold import InputError, Lattice

CLEAN = """!lattice
name: bent
adjacency: [[0, 1], [1, 2]]
hopping: [1, 2.5]
positions:
  - [0, 0, 0]
  - [1, 0, 0]
  - [1, 1, 0]
"""
ALIAS_BOMB = "a0: &a0 [0, 1]\n" + "".join(f"a{n}: &a{n} [{f'*a{n - 1}, ' * 9}]\n" for n in range(1, 12))


def test_every_lattice_of_isle_loads(shared):
    paths = sorted((shared / "isle" / "lattices").glob("*.yml"))
    assert paths
    for path in paths:
        data = yaml.safe_load(path.read_text().replace("!lattice", ""))
        expected = np.zeros((len(data["positions"]),) * 2)
        strengths = np.broadcast_to(data["hopping"], len(data["adjacency"]))
        for (x, y), strength in zip(data["adjacency"], strengths, strict=True):
            expected[x, y] = expected[y, x] = strength
        lattice = Lattice.from_file(path)
        assert np.array_equal(lattice.hopping, expected)
        assert lattice.name == data["name"]
        assert lattice.positions[:, 0].tolist() == [point[0] for point in data["positions"]]


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.replace("!lattice", "---\n# untagged"),
        CLEAN.replace("\n", "\r\n").encode("utf-16"),
        CLEAN.replace("2.5", "25e-1"),
        CLEAN.replace("[[0, 1], [1, 2]]", "[[1, 2], [2, 3]]"),
        CLEAN.replace("[[0, 1], [1, 2]]", "[[a, b], [b, c]]"),
        CLEAN.replace("[[0, 1], [1, 2]]", "[&b [0, 1], [1, 2], *b]").replace("2.5]", "2.5, 1]"),
        CLEAN.split("positions")[0],
    ],
)
@pytest.mark.parametrize("name", ["bent.YAML", "bent.txt"])
def test_spellings_give_the_same_lattice(save, name, content):
    lattice = Lattice.from_file(save(name, content))
    assert (lattice.name, lattice.nx, lattice.bonds) == ("bent", 3, ((0, 1, 1), (1, 2, 2.5)))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (CLEAN.replace("[1, 2]]", "[1, 0]]"), "line 3: the bond 1-0 has hopping 2.5, but 1.0"),
        (CLEAN.replace("[1, 2]]", "[1, 3]]"), "line 3: site 3 is past the end"),
        (CLEAN.replace("[1, 2]]", "[1, 2, 0]]"), "line 3: a bond is a list of two sites"),
        (CLEAN.replace("2.5", "2,5"), "line 4: there are 3 hoppings for 2 bonds"),
        (CLEAN.replace("2.5", ".nan"), "line 4: the hopping must be a finite number"),
        (CLEAN.replace("hopping", "hoping"), "the key 'hopping' is missing"),
        (CLEAN + "hopping: 2\n", "line 9: the key 'hopping' is given twice"),
        (CLEAN.replace("  - [1, 0, 0]", "\t- [1, 0, 0]"), "line 7: this is not valid YAML"),
        (CLEAN.replace("bent", "!!python/name:math.pi"), "line 2: the tag .* is not allowed"),
        (CLEAN + "---\n" + CLEAN, "line 9: .*single document"),
        ("- 0\n- 1\n", "an Isle lattice is a YAML mapping"),
        ("adjacency: &a [*a]\nhopping: 1\n", r"line 1: the alias \*a stands inside"),
        pytest.param("adjacency: " + "[" * 17, "line 1: the nesting is deeper", id="nesting"),
        pytest.param("adjacency: " + "[" * 100_000, "line 1: .*nesting", id="endless nesting"),
        pytest.param(ALIAS_BOMB, "line 6: with its aliases expanded", id="aliases"),
    ],
)
def test_a_bad_file_is_refused_with_its_line_and_cause(save, content, cause):
    with pytest.raises(InputError, match=f"bad.yml: {cause}"):
        Lattice.from_file(save("bad.yml", content))
