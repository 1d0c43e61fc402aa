"""Isle's lattice files: a YAML mapping with `adjacency`, `hopping`, and optionally `positions` and `name`.

Only the YAML node tree is read. No object is ever built from a tag.
"""

import numpy as np
import yaml

from learnifold.arrays import RealArray
from learnifold.errors import InputError
from learnifold.lattice.files.bonds import assemble
from learnifold.lattice.files.cells import Cell, numbers
from learnifold.lattice.files.text import line_error, quoted
from learnifold.lattice.geometry import Geometry
from learnifold.lattice.limits import MAX_YAML_DEPTH, MAX_YAML_VALUES

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_TAGS = {
    None,
    "!",
    "!lattice",
    *(f"tag:yaml.org,2002:{kind}" for kind in ("map", "seq", "str", "int", "float")),
}


def read_isle(text: str, name: str) -> Geometry:
    entries = _entries(text)
    for key in ("adjacency", "hopping"):
        if key not in entries:
            raise InputError(f"the key '{key}' is missing; the file has {quoted(', '.join(entries))}.")
    pairs = [_cells(node, "a bond") for node in _items(entries["adjacency"], "adjacency")]
    for node, pair in zip(entries["adjacency"].value, pairs, strict=True):
        if len(pair) != 2:
            raise line_error(_line(node), f"a bond is a list of two sites, not of {len(pair)}.")

    if isinstance(node := entries["hopping"], yaml.ScalarNode):
        strengths = numbers([_cell(node, "the hopping")], "the hopping") * len(pairs)
    else:
        strengths = numbers(_cells(node, "hopping"), "the hopping")
    if len(strengths) != len(pairs):
        raise line_error(_line(node), f"there are {len(strengths)} hoppings for {len(pairs)} bonds.")

    positions = _positions(entries["positions"]) if "positions" in entries else None
    if positions is None and not pairs:
        raise InputError("the file has neither bonds nor positions.")
    title = _cell(entries["name"], "the name").text if "name" in entries else ""
    nx = None if positions is None else len(positions)
    return assemble(" ".join(title.split()) or name, pairs, strengths, nx)._replace(positions=positions)


def _entries(text: str) -> dict[str, yaml.Node]:
    """The keys that have a value."""
    try:
        _check_events(text)
        root = yaml.compose(text, Loader=_LOADER)
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        cause = f"this is not valid YAML: {', '.join(filter(None, (error.context, error.problem)))}."
        raise line_error(mark.line + 1 if mark else 1, cause) from None
    except yaml.YAMLError as error:
        raise InputError(f"this is not valid YAML: {' '.join(str(error).split())}.") from None
    if not isinstance(root, yaml.MappingNode):
        raise InputError("an Isle lattice is a YAML mapping with the keys adjacency, hopping and positions.")
    entries: dict[str, yaml.Node] = {}
    for key_node, node in root.value:
        line, key = _cell(key_node, "a key")
        if key.lower() in entries:
            raise line_error(line, f"the key {quoted(key)} is given twice.")
        entries[key.lower()] = node
    return {key: node for key, node in entries.items() if node.tag != "tag:yaml.org,2002:null"}


def _check_events(text: str) -> None:
    """Refuses foreign tags, and too much depth or size with aliases expanded, before a tree is built."""
    total = 0
    sizes: dict[str | None, int] = {}
    open_collections: list[tuple[str | None, int]] = []
    for event in yaml.parse(text, Loader=_LOADER):
        line = event.start_mark.line + 1 if event.start_mark else 1
        if (tag := getattr(event, "tag", None)) not in _TAGS:
            raise line_error(line, f"the tag {quoted(str(tag))} is not allowed; only !lattice is.")
        if isinstance(event, yaml.CollectionStartEvent):
            open_collections.append((event.anchor, total))
            total += 1
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, start = open_collections.pop()
            sizes[anchor] = total - start
        elif isinstance(event, yaml.AliasEvent):
            if any(anchor == event.anchor for anchor, _ in open_collections):
                raise line_error(line, f"the alias *{event.anchor} stands inside the value that it repeats.")
            total += sizes.get(event.anchor, 1)
        elif isinstance(event, yaml.ScalarEvent):
            total += 1
        if len(open_collections) > MAX_YAML_DEPTH:
            raise line_error(line, f"the nesting is deeper than the limit of {MAX_YAML_DEPTH} levels.")
        if total > MAX_YAML_VALUES:
            raise line_error(
                line, f"with its aliases expanded, the file passes the limit of {MAX_YAML_VALUES} values."
            )


def _positions(node: yaml.Node) -> RealArray | None:
    points = [numbers(_cells(point, "a position"), "a coordinate") for point in _items(node, "positions")]
    for point_node, point in zip(node.value, points, strict=True):
        if not 1 <= len(point) <= 3:
            raise line_error(_line(point_node), f"a position has 1 to 3 coordinates, not {len(point)}.")
    return np.array([point + [0.0] * (3 - len(point)) for point in points]) if points else None


def _line(node: yaml.Node) -> int:
    return node.start_mark.line + 1


def _items(node: yaml.Node, subject: str) -> list[yaml.Node]:
    if not isinstance(node, yaml.SequenceNode):
        raise line_error(_line(node), f"{subject} must be a list.")
    return node.value


def _cells(node: yaml.Node, subject: str) -> list[Cell]:
    return [_cell(item, f"each entry of {subject}") for item in _items(node, subject)]


def _cell(node: yaml.Node, subject: str) -> Cell:
    if not isinstance(node, yaml.ScalarNode):
        raise line_error(_line(node), f"{subject} must be a single value.")
    return Cell(_line(node), node.value.strip())
