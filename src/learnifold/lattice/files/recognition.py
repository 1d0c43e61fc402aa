"""Tells a file's format: by the marks that it carries, and failing that by its name."""

import re
from pathlib import Path

from learnifold.errors import InputError
from learnifold.lattice.files.arrays import MATRIX_MARKET

_READ = "XYZ, MOL, SDF, PDB, CIF, edge lists, GraphML, Matrix Market, .npy and Isle's YAML"
_STRUCTURE = "Convert it to XYZ or CIF; `ase convert` knows most formats."
_GRAPH = "Write it as GraphML or as an edge list; networkx knows most formats."
_MATRICES = "Save minus its one-body matrix with numpy.save, and give that as lattice.path."

# Each format that is not read: its name, its mark, its file names, and what to do instead.
_FOREIGN = (
    ("an FCIDUMP file", r"^\s*[&$]FCI\b", r".*fcidump.*", _MATRICES),
    (
        "a Wannier90 file",
        r"\A\s*written on +\d+[a-z]{3}\d{4} at|^\s*begin unit_cell",
        r".*(_hr\.dat|_tb\.dat|\.win)",
        _MATRICES,
    ),
    ("a V3000 MOL file", r"^M  V30 ", None, "Save it as V2000, or as XYZ."),
    ("a Mol2 file", r"^@<TRIPOS>", r".*\.mol2", "Save it as MOL or XYZ."),
    ("a SMILES or InChI string", r"\AInChI=", r".*\.(smi|smiles|inchi)", "Save the molecule as MOL or XYZ."),
    (
        "a VASP file",
        r"^\s*(Direct|Cartesian)\s*\n\s*-?\d*\.\d",
        r"(pos|cont)car|.*\.(vasp|poscar)",
        _STRUCTURE,
    ),
    ("a Quantum ESPRESSO file", r"^\s*ATOMIC_POSITIONS", r".*\.pw[io]", _STRUCTURE),
    ("a Gaussian file", r"^%chk=", r".*\.(gjf|com|fchk|cube)", _STRUCTURE),
    ("a Turbomole or Molden file", r"^\$coord\b|^\[Molden Format\]", r".*\.molden", _STRUCTURE),
    ("a simulation code's structure file", None, r".*\.(gro|xsf|fdf|xv|lmp|lammpstrj)", _STRUCTURE),
    ("a GML file", r"^\s*graph\s*\[\s*$", r".*\.gml", _GRAPH),
    ("a Graphviz file", r"^\s*(strict\s+)?(di)?graph\b[^\n,;]*\{", r".*\.(dot|gv)", _GRAPH),
    ("a Pajek file", r"^\*vertices\b", None, _GRAPH),
    ("a DIMACS file", r"^p (edge|col|sp) \d", None, _GRAPH),
    ("an adjacency list", r"^# GMT ", r".*\.(\w+_)?adjlist", _GRAPH),
    ("a graph file", None, r".*\.(gexf|g6|s6|tgf|metis|leda)", _GRAPH),
    ("an XML file other than GraphML", r"\A\s*<[?!\w]", None, _GRAPH),
    ("a JSON file", r'\A\s*(\{\s*"|\[\s*[\[{])', None, _GRAPH),
)
_MARKS = {
    "mtx": MATRIX_MARKET.pattern,
    "mol": r"^[ \d]{6}.{14,}V2000",
    "graphml": r"<graphml\b",
    "cif": r"^\s*_atom_site[_.]",
    "pdb": r"^(ATOM  |HETATM)[ \d]{4}\d .{18}[ \d-]{4}\.\d{3}",
}
_WEAK_MARKS = {
    "isle": r"^(!lattice|adjacency *:)",
    "xyz": r"\A\s*\d+[ \t]*\n.*\n *[A-Z]\w*([ \t]+[+-]?[\d.]\S*){3}",
}
_ENDINGS = {
    "isle": (".yml", ".yaml"),
    "xyz": (".xyz", ".extxyz"),
    "mol": (".mol", ".sdf"),
    "pdb": (".pdb", ".ent"),
    "cif": (".cif",),
    "mtx": (".mtx",),
    "graphml": (".graphml",),
    "npy": (".npy",),
}
_TABLE_ENDING = re.compile(r"\.(csv|tsv|tab|txt|dat|edges?|edgelist|el|ncol|bonds|hop(pings?)?|lat(tice)?)")


def recognise(path: Path, text: str) -> str | None:
    """A value of `lattice.format`, or None where neither the text nor the name tells."""

    def has(mark: str | None) -> bool:
        return mark is not None and re.search(mark, head, re.IGNORECASE | re.MULTILINE) is not None

    head = re.sub(r"\n\s*\n", "\n\n", text[:200_000])
    # Any ending counts, since editors save `benzene.xyz` as `benzene.xyz.txt`.
    endings = [ending.lower() for ending in reversed(path.suffixes)]
    named = [kind for ending in endings for kind in _ENDINGS if ending in _ENDINGS[kind]]
    if marked := next((kind for kind, mark in _MARKS.items() if has(mark)), None):
        return marked
    if named and named[0] in ("isle", "xyz"):  # Their titles and comments may hold anything.
        return named[0]
    for name, mark, file_names, advice in _FOREIGN:
        if has(mark) or (file_names and re.fullmatch(file_names, path.name.lower())):
            raise InputError(f"this is {name}, which learnifold does not read. {advice}")
    kinds = [*named, *(kind for kind, mark in _WEAK_MARKS.items() if has(mark))]
    return kinds[0] if kinds else "edges" if any(map(_TABLE_ENDING.fullmatch, endings)) else None


def unknown_format(cause: InputError) -> InputError:
    return InputError(
        f"the format is unknown; learnifold reads {_READ}. Name it, as in lattice.format=edges. "
        f"It is no plain edge list: {cause}"
    )
