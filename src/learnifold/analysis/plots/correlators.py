"""Correlators and effective energies: points with errors for Monte Carlo, lines for exact values.

A curve is an entry of summary.json: `value`, `error` and perhaps `exact`, each [times] or [irreps, times].
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from learnifold.analysis.plots.panels import figures_of, panels, shared_legend
from learnifold.arrays import RealArray

Curve = Mapping[str, Any]

_LINEAR_RANGE = 30


def correlators(
    curves: Mapping[str, Curve], beta: float, labels: Sequence[str] = (), title: str = "", unit: str = ""
) -> Figure:
    """One panel for each named curve. `labels` names the rows, and `unit` follows τ."""
    figure, axes = panels(len(curves), title)
    for panel, (name, curve) in zip(axes, curves.items(), strict=True):
        value, error, exact = map(np.atleast_2d, figures_of(curve))
        _draw(panel, np.linspace(0, beta, value.shape[1], endpoint=False), value, error, exact, labels)
        resolved = value[value > 2 * error + 1e-12]
        negative = (value < -4 * error - 1e-9).any()
        if resolved.size and not negative and resolved.max() > _LINEAR_RANGE * resolved.min():
            panel.set_ylim(resolved.min() / 3, resolved.max() * 1.5)
            panel.set_yscale("log")
        panel.set(xlabel=r"$\tau$" + unit, ylabel=r"$C(\tau)$", title=name.replace("_", " "))
    shared_legend(figure, axes[0])
    return figure


def effective_energies(
    curves: Mapping[str, Curve],
    beta: float,
    labels: Sequence[str] = (),
    title: str = "",
    units: tuple[str, str] = ("", ""),
) -> Figure:
    """One panel for each named curve. Points whose error spans much of the panel are left out."""
    figure, axes = panels(len(curves), title)
    for panel, (name, curve) in zip(axes, curves.items(), strict=True):
        value, error, exact = map(np.atleast_2d, figures_of(curve))
        times = value.shape[1]
        useful = error < 0.25 * (1 + np.abs(np.nan_to_num(value[:, 0])).max())
        tau = (np.arange(times) + 0.5) * beta / (times + 1)
        _draw(panel, tau, np.where(useful, value, np.nan), error, exact, labels)
        panel.set(
            xlabel=r"$\tau$" + units[0],
            ylabel=r"$E_\mathrm{eff}(\tau)$" + units[1],
            title=name.replace("_", " "),
        )
    shared_legend(figure, axes[0])
    return figure


def _draw(
    axes: Axes, tau: RealArray, value: RealArray, error: RealArray, exact: RealArray, labels: Sequence[str]
) -> None:
    for row in range(len(value)):
        colour = f"C{row}" if len(value) <= 10 else colormaps["turbo"]((row + 0.5) / len(value))
        label = labels[row] if labels else None
        if error.any():
            axes.errorbar(tau, value[row], error[row], fmt="o", ms=3, lw=1, color=colour, label=label)
        else:
            axes.plot(tau, value[row], color=colour, label=label)
        axes.plot(tau, exact[row], lw=1, color=colour)
    if np.isfinite(exact).any():
        axes.plot([], [], lw=1, color="0.3", label="exact")
