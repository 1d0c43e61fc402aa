"""Turns the Python values in networkx's edge lists, tuples and dictionaries, into cells of a table.

networkx's own reader splits the site `(0, 1)` at its space, and fails on `np.float64(0.9)`.
"""

import ast
import re
from collections.abc import Collection

from learnifold.lattice.files.text import line_error, quoted

_ATTRIBUTES = re.compile(r"""([ \t]*[,;|][ \t]*|[ \t]+)"?(\{(?:\s*['"].*)?\})"?[\s,;]*(#[^{}]*)?$""")
_TUPLE = re.compile(r"""(?<![^\s,;|])\((?:[^()"]|\([^()"]*\))*\)(?![^\s,;|])""")
_HOPPING_NAMES = ("weight", "hopping", "t")


def hopping_attribute(names: Collection[str]) -> tuple[str, list[str]]:
    """Which of the edges' attributes is the hopping, and a note if there are others but not that one."""
    known = [name for wanted in _HOPPING_NAMES for name in sorted(names) if name.lower() == wanted]
    others = ", ".join(sorted(set(names) - set(known[:1])))
    hopping = (
        f"The hopping is the edges' {known[0]}" if known else "The edges have no weight, so the hopping is 1"
    )
    return known[0] if known else "weight", [f"{hopping}. Ignored: {others}."] if others else []


def as_table(text: str) -> tuple[str, list[str]]:
    """The text with quotes around tuples and the hopping in place of dictionaries, and notes."""
    lines = text.split("\n")
    found = {}
    for index, line in enumerate(lines):
        if "{" in line and not line.lstrip().startswith("#") and (match := _ATTRIBUTES.search(line)):
            found[index] = match[1], _attributes(match[2], index + 1)
            lines[index] = line[: match.start()]
        if line.lstrip().startswith("("):
            lines[index] = _TUPLE.sub(r'"\g<0>"', lines[index])
    name, notes = hopping_attribute({key for _, attributes in found.values() for key in attributes})
    for index, (delimiter, attributes) in found.items():
        if name in attributes:
            lines[index] += delimiter + attributes[name]
    return "\n".join(lines), notes


def _attributes(text: str, line: int) -> dict[str, str]:
    """Keys and values as text. The dictionary is parsed, and never run."""
    try:
        tree = ast.parse(text.replace("\\", "/"), mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        tree = None
    if not isinstance(tree, ast.Dict) or not all(isinstance(key, ast.Constant) for key in tree.keys):
        raise line_error(line, f"{quoted(text)} is no dictionary of an edge's attributes.")
    values = (re.sub(r"^np\.\w+\((.*)\)$", r"\1", ast.unparse(value)).strip("'") for value in tree.values)
    return {ast.unparse(key).strip("'"): value for key, value in zip(tree.keys, values, strict=True) if key}
