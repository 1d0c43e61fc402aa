"""Lattices from networkx graphs and GraphML files."""

import math
import re
from numbers import Real

import networkx
import numpy as np

from learnifold.errors import InputError
from learnifold.lattice.files.bonds import merging_notes
from learnifold.lattice.files.python_values import hopping_attribute
from learnifold.lattice.files.text import UNDECODED, library_reading, quoted
from learnifold.lattice.geometry import Geometry
from learnifold.lattice.limits import require_site_count


def graph_geometry(graph: networkx.Graph, weight: str) -> Geometry:
    """As in a file, parallel and opposite edges are one bond, and must have the same hopping."""
    if not isinstance(graph, networkx.Graph):
        raise InputError(f"Lattice.from_graph needs a networkx graph, not a {type(graph).__name__}.")
    require_site_count(len(graph))
    sites = {node: site for site, node in enumerate(graph)}
    hopping = np.full((len(sites), len(sites)), np.nan)
    repeats = 0
    for start, end, strength in graph.edges(data=weight, default=1):
        x, y = sites[start], sites[end]
        if not isinstance(strength, Real) or not math.isfinite(strength):
            raise InputError(
                f"The edge {start}-{end} has {weight}={strength!r}; it must be a finite real number."
            )
        if not np.isnan(hopping[x, y]) and hopping[x, y] != strength:
            raise InputError(
                f"The edge {start}-{end} occurs with the hoppings {hopping[x, y]} and {strength}."
            )
        repeats += not np.isnan(hopping[x, y])
        hopping[x, y] = hopping[y, x] = strength

    points = [point for _, point in graph.nodes(data="pos")]
    drawable = {np.shape(point) for point in points} in ({(1,)}, {(2,)}, {(3,)})
    labels = [str(node) for node in graph]
    return Geometry(
        np.nan_to_num(hopping),
        graph.name or "graph",
        np.array(points) if drawable else None,
        labels if len(set(labels)) == len(labels) else [repr(node) for node in graph],
        notes=merging_notes(repeats),
    )


def read_graphml(text: str, name: str) -> Geometry:
    """The edges' `weight` is the hopping, and the nodes' `x`, `y` and `z` are the position."""
    if "<!ENTITY" in text:
        raise InputError("XML entities are not allowed.")
    if len(re.findall(r"<graph[\s>]", text)) > 1:
        raise InputError("the file holds several graphs. Keep one.")
    with library_reading("GraphML"):
        graph = networkx.parse_graphml(text.strip(), force_multigraph=True)
    defaults = graph.graph.get("edge_default", {})
    weight, notes = hopping_attribute(
        {*defaults, *(key for *_, data in graph.edges(data=True) for key in data)} - {"id"}
    )
    for *_, data in graph.edges(data=True):
        data.setdefault(weight, defaults.get(weight, 1))
    for node, data in graph.nodes(data=True):
        if UNDECODED in node:
            raise InputError(
                f"{quoted(node)} is not UTF-8. Name the encoding, as in lattice.encoding=cp1252."
            )
        if "x" in data:
            with library_reading("GraphML"):
                data["pos"] = [float(data.get(axis, 0)) for axis in "xyz"]
    geometry = graph_geometry(graph, weight)
    return geometry._replace(name=graph.name or name, notes=[*notes, *geometry.notes])
