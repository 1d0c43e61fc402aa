"""Lattices from networkx graphs."""

import math
from numbers import Real

import networkx
import numpy as np

from learnifold.errors import InputError
from learnifold.lattice.geometry import Geometry
from learnifold.lattice.limits import require_site_count


def graph_geometry(graph: networkx.Graph, weight: str) -> Geometry:
    """As in a file, parallel and opposite edges are one bond, and must have the same hopping."""
    if not isinstance(graph, networkx.Graph):
        raise InputError(f"Lattice.from_graph needs a networkx graph, not a {type(graph).__name__}.")
    require_site_count(len(graph))
    sites = {node: site for site, node in enumerate(graph)}
    hopping = np.full((len(sites), len(sites)), np.nan)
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
        hopping[x, y] = hopping[y, x] = strength

    points = [point for _, point in graph.nodes(data="pos")]
    drawable = {np.shape(point) for point in points} in ({(1,)}, {(2,)}, {(3,)})
    labels = [str(node) for node in graph]
    return Geometry(
        np.nan_to_num(hopping),
        graph.name or "graph",
        np.array(points) if drawable else None,
        labels if len(set(labels)) == len(labels) else [repr(node) for node in graph],
    )
