"""The layout that all plots share."""

import math

from matplotlib.axes import Axes
from matplotlib.figure import Figure


def panels(count: int, title: str = "") -> tuple[Figure, list[Axes]]:
    """A figure with `count` panels, in rows of at most three."""
    columns = 2 if count == 4 else min(count, 3)
    rows = math.ceil(count / columns)
    figure = Figure(figsize=(1.8 + 4.2 * columns, 0.6 + 3.4 * rows), layout="constrained")
    if title:
        figure.suptitle(title, parse_math=False)
    axes = [figure.add_subplot(rows, columns, index + 1) for index in range(count)]
    for panel in axes:
        panel.spines[["top", "right"]].set_visible(False)
    return figure, axes
