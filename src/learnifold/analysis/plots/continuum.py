"""Extrapolations in δ²."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from learnifold.analysis.plots.panels import panels

Entries = Mapping[str, Mapping[str, Any]]


def continuum_fits(
    deltas: Sequence[float], measured: Sequence[Entries], limits: Entries, title: str = ""
) -> Figure:
    """One panel for each observable. `measured` holds the observables of summary.json at each δ."""
    figure, axes = panels(len(limits), title)
    squares = np.square(deltas)
    ends = np.array([0, squares.max()])
    for panel, (name, limit) in zip(axes, limits.items(), strict=True):
        value, error = (
            np.array([entries[name][key] for entries in measured], float) for key in ("value", "error")
        )
        panel.errorbar(squares, value, error, fmt="o", ms=4, label="measured")
        start, spread, slope = np.array([limit["value"], limit["error"], limit["slope"]], dtype=float)
        panel.plot(ends, start + slope * ends, color="C1", lw=1)
        panel.errorbar(0, start, spread, fmt="s", ms=5, color="C1", label="extrapolated")
        if "exact" in limit:
            panel.axhline(limit["exact"], color="0.3", lw=1, ls="--", label="exact continuum")
        panel.set(xlabel=r"$\delta^2 = (\beta/N_t)^2$", title=name.replace("_", " "))
        panel.locator_params(axis="x", nbins=3)
        panel.ticklabel_format(axis="y", useOffset=False)
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
    return figure
