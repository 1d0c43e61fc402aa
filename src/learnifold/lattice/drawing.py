"""A picture of the sites and bonds, for a user to check what was read."""

import networkx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from learnifold.arrays import RealArray
from learnifold.lattice.description import headline
from learnifold.lattice.sites import Sites

LABELLED_SITES = 120
LABELLED_BONDS = 40
_POSITIVE, _NEGATIVE, _SHIFTED = "#27496d", "#c8401e", "#f6d98a"


def draw(lattice: Sites) -> Figure:
    """Line width shows |h_xy| and colour its sign. Far bonds are pale; those across a boundary are dashed."""
    points = view(lattice)
    figure = Figure(figsize=(6.5, float(np.clip(6.5 * _aspect(points) + 1, 2.5, 6.5))), layout="constrained")
    axes = figure.subplots()
    axes.set_title(headline(lattice).replace(": ", "\n", 1), fontsize=10, parse_math=False)
    axes.set_aspect("equal", adjustable="datalim")
    axes.set_axis_off()
    axes.margins(0.08)
    distance = points[:, 2].max() - points[:, 2]
    nearness = 1 - 0.7 * distance / (max(distance.max(), 0.5 * np.ptp(points)) or 1)
    if lattice.bonds:
        _draw_bonds(axes, lattice, points, nearness)
    _draw_sites(axes, lattice, points, nearness)
    keys = []
    if any(bond.hopping < 0 for bond in lattice.bonds):
        keys.append(Line2D([], [], color=_NEGATIVE, label="negative hopping"))
    if np.diag(lattice.hopping).any():
        keys.append(Line2D([], [], color=_SHIFTED, marker="o", linestyle="", label="site energy"))
    if keys:
        figure.legend(handles=keys, loc="outside lower right")
    return figure


def _draw_bonds(axes: Axes, lattice: Sites, points: RealArray, nearness: RealArray) -> None:
    ends = np.array([bond[:2] for bond in lattice.bonds])
    strengths = np.array([bond.hopping for bond in lattice.bonds])
    lengths = np.linalg.norm(points[ends[:, 0]] - points[ends[:, 1]], axis=1)
    if lattice.crystal is None or lattice.crystal.bent:
        wraps = (lengths > 1.6 * np.quantile(lengths, 0.25)) & (lattice.positions is not None)
    else:
        wraps = lengths > 1.01 * lattice.distances()[ends[:, 0], ends[:, 1]]
    flat = points[:, :2]
    curves = [
        _arc(flat, x, y) if wrap else _curve(flat[x], flat[y], 0)
        for (x, y), wrap in zip(ends, wraps, strict=True)
    ]
    opacities = np.where(wraps, 0.45, 1) * nearness[ends].mean(axis=1)
    lines = LineCollection(
        curves,
        colors=to_rgba_array([_POSITIVE if strength > 0 else _NEGATIVE for strength in strengths], opacities),
        linewidths=(0.5 + 1.7 * np.abs(strengths) / np.abs(strengths).max()) * np.where(wraps, 0.5, 1),
        linestyles=["dashed" if wrap else "solid" for wrap in wraps],
        zorder=1,
    )
    axes.add_collection(lines)
    if np.ptp(np.abs(strengths)) > 0 and len(strengths) <= LABELLED_BONDS:
        box = {"color": "white", "pad": 1}
        for curve, strength in zip(curves, strengths, strict=True):
            across, up = curve[len(curve) * 2 // 5]
            axes.text(across, up, f"{strength:.3g}", fontsize=7, ha="center", va="center", bbox=box)


def _draw_sites(axes: Axes, lattice: Sites, points: RealArray, nearness: RealArray) -> None:
    labelled = lattice.nx <= LABELLED_SITES
    size = float(np.clip(100 / np.sqrt(lattice.nx), 2, 22)) * (1 if labelled else 0.6)
    outlines = to_rgba_array([_POSITIVE] * lattice.nx, nearness).tolist()
    faces = [_SHIFTED if entry else "white" for entry in np.diag(lattice.hopping)]
    axes.scatter(points[:, 0], points[:, 1], s=size**2, facecolors=faces, edgecolors=outlines, zorder=2)
    if labelled:
        style = {
            "size": min(0.42, 1.6 / max(1, *map(len, lattice.labels))) * size,
            "ha": "center",
            "va": "center_baseline",
        }
        for (across, up, _), label, opacity in zip(points, lattice.labels, nearness, strict=True):
            axes.text(across, up, label, style, alpha=opacity, parse_math=False)


def view(lattice: Sites) -> RealArray:
    """Horizontal, vertical and depth coordinates, from the direction that keeps the sites farthest apart."""
    points = _layout(lattice) if lattice.positions is None else lattice.positions
    points = points - points.mean(axis=0)
    if not points[:, 2].any():
        return points
    points = points @ np.linalg.eigh(points.T @ points)[1][:, ::-1]
    if np.ptp(points[:, 2]) < 0.1 * np.ptp(points[:, 1]) or lattice.nx > LABELLED_SITES:
        return points
    tilts = np.eye(3) + 0.3 * np.random.default_rng(0).normal(size=(100, 3, 3))
    views = points @ np.linalg.qr(tilts)[0]
    x, y = np.triu_indices(lattice.nx, 1)
    return views[np.linalg.norm(views[:, x, :2] - views[:, y, :2], axis=-1).min(axis=1).argmax()]


def _layout(lattice: Sites) -> RealArray:
    """Places sites that have no coordinates."""
    graph = networkx.empty_graph(lattice.nx)
    graph.add_edges_from(bond[:2] for bond in lattice.bonds)
    if not networkx.is_connected(graph) or lattice.nx < 3:
        places = networkx.circular_layout(
            [site for piece in networkx.connected_components(graph) for site in piece]
        )
    else:
        places = networkx.spectral_layout(graph)
        if lattice.nx <= LABELLED_SITES:
            nudges = 0.02 * np.random.default_rng(0).normal(size=(lattice.nx, 2))
            places = networkx.kamada_kawai_layout(
                graph, pos={site: places[site] + nudges[site] for site in graph}
            )
    return np.array([[*places[site], 0] for site in range(lattice.nx)])


def _aspect(points: RealArray) -> float:
    width, height, _ = np.ptp(points, axis=0)
    return height / width if width else 1.0


def _arc(flat: RealArray, x: int, y: int) -> RealArray:
    """The curve from x to y that stays clearest of the other sites."""
    others = np.delete(flat, [x, y], axis=0)
    curves = [_curve(flat[x], flat[y], bend) for bend in (0.15, -0.15, 0.1, -0.1)]
    return max(curves, key=lambda curve: np.linalg.norm(curve[:, None] - others, axis=-1).min().round(9))


def _curve(start: RealArray, end: RealArray, bend: float) -> RealArray:
    """A parabola whose middle lies `bend` times its length off the straight line."""
    along = np.linspace(0, 1, 21)[:, None]
    step = end - start
    return start + along * step + 4 * bend * along * (1 - along) * np.array([step[1], -step[0]])


_view = view
