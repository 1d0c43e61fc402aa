"""Equal-time entries of summary.json: numbers, and arrays over sites, distances and momenta."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from learnifold.analysis.estimate import ROUNDING, Estimate
from learnifold.analysis.plots.panels import figures_of, panels, shared_legend
from learnifold.analysis.plots.zone_path import zone_path
from learnifold.arrays import RealArray
from learnifold.lattice import Lattice
from learnifold.lattice.drawing import view
from learnifold.measure.axes import crystal_of, distance_classes

Entries = Mapping[str, Mapping[str, Any]]

_LABELLED_SITES = 40
_SYMBOLS = {
    "spin": r"$\langle S^3_x S^3_y \rangle$",
    "connected_charge": r"$\langle \rho_x \rho_y \rangle - \langle \rho_x \rangle \langle \rho_y \rangle$",
    "pair": r"$\langle \Delta^\dagger_x \Delta_y \rangle$",
}


def numbers(entries: Entries, title: str = "") -> Figure:
    """A bar for each observable, on a scale that is logarithmic away from zero."""
    figure, (axes,) = panels(1, title)
    figure.set_size_inches(8, 1.3 + 0.3 * len(entries))
    value, error, exact = np.array([figures_of(entry) for entry in entries.values()]).T
    rows = np.arange(len(entries))
    axes.barh(rows, value, xerr=error, height=0.6, color="#a9c7e3")
    if np.isfinite(exact).any():
        axes.plot(exact, rows, "|", ms=14, color="C3", label="exact")
    axes.axvline(0, color="0.5", lw=0.8)
    axes.set_xscale("symlog", linthresh=0.1)
    axes.set_yticks(rows, [name.replace("_", " ") for name in entries])
    texts = [
        "meaningless" if entry.get("meaningless") else _with_error(v, e)
        for entry, v, e in zip(entries.values(), value, error, strict=True)
    ]
    axes.secondary_yaxis("right").set_yticks(rows, texts)
    axes.invert_yaxis()
    axes.use_sticky_edges = False
    axes.margins(x=0.15)
    shared_legend(figure, axes)
    return figure


def on_sites(entries: Entries, lattice: Lattice, title: str = "") -> Figure:
    """One drawing of the lattice for each entry."""
    figure, axes = panels(len(entries), title)
    points = view(lattice)
    for panel, (name, entry) in zip(axes, entries.items(), strict=True):
        value, error, _ = figures_of(entry)
        _colour_sites(panel, lattice, points, value, cmap="viridis")
        panel.set_title(name.replace("_", " ") + _largest_error(error))
    return figure


def by_distance(
    entries: Entries, lattice: Lattice, distance: RealArray, unit: str = "", title: str = ""
) -> Figure:
    """Each correlation against the distance and, below, on the lattice as seen from the marked site."""
    figure, axes = panels(2 * len(entries), title, columns=len(entries))
    points = view(lattice)
    centre = int(np.linalg.norm(points[:, :2], axis=1).round(6).argmin())
    shells = distance_classes(lattice)[1][centre]
    for above, below, (name, entry) in zip(axes, axes[len(entries) :], entries.items(), strict=False):
        value, error, exact = figures_of(entry)
        _points(above, distance, value, error, exact)
        above.axhline(0, color="0.5", lw=0.8)
        above.set(xlabel=f"distance{unit}", ylabel=_SYMBOLS.get(name, ""), title=name.replace("_", " "))
        # The value on the site itself would swamp the others.
        largest = np.abs(np.nan_to_num(value[1:])).max(initial=1e-9)
        _colour_sites(below, lattice, points, value[shells], cmap="RdBu_r", vmin=-largest, vmax=largest)
        below.plot(*points[centre, :2], "x", color="white", mew=2, zorder=4)
    shared_legend(figure, axes[0])
    return figure


def by_momentum(
    entries: Entries, momenta: Mapping[str, RealArray], lattice: Lattice, title: str = ""
) -> Figure:
    """Curves, and in two dimensions maps of the Brillouin zone below. `momenta` holds those of each entry."""
    is_plane = all(wave.shape[1] == 2 and np.ptp(wave, axis=0).all() for wave in momenta.values())
    figure, axes = panels((1 + is_plane) * len(entries), title, columns=len(entries) if is_plane else None)
    for index, (name, entry) in enumerate(entries.items()):
        panel, figures, wave = axes[index], figures_of(entry), momenta[name] / np.pi
        symbol = "k" if name == "occupation" else "q"
        panel.set_title(name.replace("_", " "))
        if is_plane and len((path := zone_path(crystal_of(lattice), momenta[name])).rows) > 2:
            _points(panel, path.lengths, *(array[path.rows] for array in figures))
            panel.plot(path.lengths, figures[0][path.rows], color="C0", lw=0.7)
            panel.set_xticks(path.corner_lengths, path.labels)
            panel.set_xlabel(f"${symbol}$")
            panel.grid(axis="x", color="0.9")
        else:
            is_line = wave.shape[1] == 1
            _points(panel, wave[:, 0] if is_line else np.linalg.norm(wave, axis=1), *figures)
            panel.set_xlabel(rf"${symbol}/\pi$" if is_line else rf"$|{symbol}|/\pi$")
        if is_plane:
            panel = axes[len(entries) + index]
            dots = panel.scatter(wave[:, 0], wave[:, 1], c=figures[0], s=min(9000 / len(wave), 700))
            figure.colorbar(dots, ax=panel)
            panel.set(xlabel=rf"${symbol}_x/\pi$", ylabel=rf"${symbol}_y/\pi$", aspect="equal")
            panel.margins(0.6 / np.sqrt(len(wave)))
    shared_legend(figure, axes[0])
    return figure


def _points(axes: Axes, x: RealArray, value: RealArray, error: RealArray, exact: RealArray) -> None:
    axes.errorbar(x, value, error, fmt="o", ms=4)
    if np.isfinite(exact).any():
        axes.plot(x, exact, "_", ms=14, color="C3", label="exact")


def _colour_sites(axes: Axes, lattice: Lattice, points: RealArray, values: RealArray, **colours: Any) -> None:
    """Bonds across a boundary are left out."""
    ends = points[np.array([bond[:2] for bond in lattice.bonds], dtype=int).reshape(-1, 2)]
    lengths = np.linalg.norm(ends[:, 0] - ends[:, 1], axis=1)
    short = lengths <= 1.6 * np.quantile(lengths, 0.25) if len(lengths) and lattice.crystal else slice(None)
    axes.add_collection(LineCollection(list(ends[short, :, :2]), colors="0.7", lw=1, zorder=1))
    order, size = np.argsort(points[:, 2]), min(7000 / lattice.nx, 400)
    dots = axes.scatter(
        points[order, 0],
        points[order, 1],
        c=values[order],
        s=size,
        edgecolors="0.4",
        lw=0.5,
        zorder=3,
        **colours,
    )
    axes.figure.colorbar(dots, ax=axes, shrink=0.8)
    for label, point in zip(lattice.labels, points, strict=True) if lattice.nx <= _LABELLED_SITES else ():
        offset: dict[str, Any] = {"xytext": (0.4 * size**0.5,) * 2, "textcoords": "offset points"}
        axes.annotate(label, point[:2], fontsize=7, color="0.3", parse_math=False, **offset)
    axes.set_aspect("equal", adjustable="datalim")
    axes.margins(0.12)
    axes.set_axis_off()


def _with_error(value: float, error: float) -> str:
    return f"{round(value, 9) + 0:.6g}" if error <= ROUNDING else str(Estimate(value, error))


def _largest_error(error: RealArray) -> str:
    largest = np.nan_to_num(error).max()
    return f"\nerrors up to {largest:.2g}" if largest > ROUNDING else ""
