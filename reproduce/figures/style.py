"""What the figures share."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from learnifold.arrays import RealArray
from reproduce.cases import CONTOURS, Case

Pictures = Iterator[tuple[str, Figure | Path]]
"""By name: a figure, or a PNG file that a job has drawn."""

POINTS: dict[str, Any] = {"ms": 3.5, "lw": 1, "ls": "none"}
EXACT: dict[str, Any] = {"color": "k", "marker": "_", "ms": 11, "ls": "none", "zorder": 3, "label": "exact"}
POWER = r"statistical power $\Sigma$"

_MARKERS = "os^Dv"
_SLICE_COLOURS = ("#e69f00", "#56b4e9", "#882255", "#117733", "#332288")


def grid(
    rows: int, columns: int, title: str, size: tuple[float, float], **sharing: Any
) -> tuple[Figure, Any]:
    """A figure of `size` inches and its axes [rows, columns]."""
    figure = Figure(figsize=size, layout="constrained")
    figure.suptitle(title)
    axes = figure.subplots(rows, columns, squeeze=False, **sharing)
    for panel in axes.flat:
        panel.spines[["top", "right"]].set_visible(False)
    return figure, axes


def legend(figure: Figure, *panels: Axes) -> None:
    """One row below the figure, with each label of the `panels` once."""
    entries = {
        label: handle
        for panel in panels
        for handle, label in zip(*panel.get_legend_handles_labels(), strict=True)
    }
    look: dict[str, Any] = {
        "ncols": len(entries),
        "frameon": False,
        "columnspacing": 1.2,
        "handletextpad": 0.5,
    }
    figure.legend(entries.values(), entries, loc="outside lower center", **look)


def contour_style(contour: str) -> dict[str, Any]:
    index = list(CONTOURS).index(contour)
    return {**POINTS, "ms": 4, "capsize": 2, "color": f"C{index}", "marker": _MARKERS[index]}


def slice_style(index: int) -> dict[str, Any]:
    """For the Nt of this rank."""
    index %= len(_MARKERS)
    return {**POINTS, "color": _SLICE_COLOURS[index], "marker": _MARKERS[index]}


def arrays(entry: Mapping[str, Any]) -> tuple[RealArray, RealArray, RealArray]:
    """The value, the error and the exact value in an entry of summary.json. What is null becomes NaN."""
    value, error, exact = (np.array(entry.get(key), dtype=float) for key in ("value", "error", "exact"))
    return value, error, exact


def system_axis(panel: Axes, cases: Sequence[Case], slices: Sequence[int]) -> dict[tuple[Case, int], float]:
    """Labels the x axis with each Nt under each case, and returns their positions."""
    places = {
        (case, nt): i * (len(slices) + 0.5) + j for i, case in enumerate(cases) for j, nt in enumerate(slices)
    }
    panel.set_xticks(list(places.values()), [f"$N_t$ = {nt}" for _, nt in places])
    centres = [(places[case, slices[0]] + places[case, slices[-1]]) / 2 for case in cases]
    below = panel.secondary_xaxis("bottom")
    below.set_xticks(centres, [case.couplings for case in cases])
    below.tick_params(length=0, pad=24)
    panel.set_xlim(-0.6, max(places.values()) + 0.6)
    return places


def irrep_name(label: str) -> str:
    """On the triangle and the tetrahedron, all modes but the uniform one are degenerate."""
    return {"1a": "singlet", "2a": "doublet", "3a": "triplet"}[label]
