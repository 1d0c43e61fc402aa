"""The layout that all plots share."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from learnifold.arrays import RealArray


def panels(count: int, title: str = "", columns: int | None = None) -> tuple[Figure, list[Axes]]:
    """A figure with `count` panels, by default in rows of at most three."""
    columns = columns or (2 if count == 4 else min(count, 3))
    rows = math.ceil(count / columns)
    figure = Figure(figsize=(1.8 + 4.2 * columns, 0.6 + 3.4 * rows), layout="constrained")
    if title:
        figure.suptitle(title, parse_math=False)
    axes = [figure.add_subplot(rows, columns, index + 1) for index in range(count)]
    for panel in axes:
        panel.spines[["top", "right"]].set_visible(False)
    return figure, axes


def shared_legend(figure: Figure, axes: Axes) -> None:
    """The legend of one panel, beside all of them."""
    handles, names = axes.get_legend_handles_labels()
    if 0 < len(names) <= 32:
        figure.legend(handles, names, loc="outside right center", frameon=False, ncols=1 + len(names) // 17)


def figures_of(entry: Mapping[str, Any]) -> tuple[RealArray, ...]:
    """The value, the error and the exact value of an entry of summary.json, with NaN for what is unknown."""
    arrays = (np.array(entry.get(key), dtype=float) for key in ("value", "error", "exact"))
    return tuple(np.broadcast_arrays(*arrays))
