"""Spectral functions, one curve above the other for the multiplets."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from learnifold.analysis.plots.panels import panels
from learnifold.arrays import RealArray

_HEIGHT, _SPIKE = 0.9, 0.04


def spectral_functions(summary: Mapping[str, Any], title: str = "") -> Figure:
    """Each curve is scaled to its own peak. Exact poles are sticks, as high as their share of the weight."""
    functions, labels, omega = (
        summary["spectral_functions"],
        summary["irrep_labels"],
        np.array(summary["omega"]),
    )
    figure, axes = panels(len(functions), title)
    figure.set_figheight(min(3 + 0.6 * len(labels), 14))
    unit = f" [{summary['units']['energy']}]" if summary.get("units") else ""
    for panel, (name, entry) in zip(axes, functions.items(), strict=True):
        value, error = (np.array(entry[key], dtype=float) for key in ("value", "error"))
        left = omega[0] if name == "single_particle" else -_SPIKE * omega[-1]
        is_measured = "resolution" in entry
        # A constant in the charge or spin correlator is a spike at ω = 0, which would dwarf the rest.
        peaks = value[:, (name == "single_particle") | (np.abs(omega) > _SPIKE * omega[-1])].max(axis=1)
        factors = _HEIGHT / np.maximum(peaks, 1e-2 * peaks.max() + 1e-9 * value.max() + 1e-300)
        for row, factor in enumerate(factors):
            label = "" if row else "maximum entropy, with its statistical error" if is_measured else "exact"
            panel.plot(omega, row + np.minimum(factor * value[row], 1), color="C0", lw=1, label=label)
            low, high = (np.clip(factor * (value[row] + sign * error[row]), 0, 1) for sign in (-1, 1))
            panel.fill_between(omega, row + low, row + high, color="C0", alpha=0.25, lw=0)
            if poles := entry.get("poles"):
                weights = np.maximum(poles["weights"][row], 0) * np.greater(poles["omega"], left)
                tops = row + _HEIGHT * weights / max(weights.sum(), 1e-3)
                label = "" if row else "exact poles, by weight"
                panel.vlines(poles["omega"], row, tops, color="C3", lw=1.2, label=label, zorder=3)
        if is_measured:
            _draw_resolution(panel, omega, np.median(entry["resolution"], axis=0), len(labels))
        panel.set(title=name.replace("_", " "), xlabel=f"ω{unit}", xlim=(left, omega[-1]))
        panel.set(yticks=range(len(labels)), yticklabels=labels)
    axes[0].set_ylabel("A(ω) in each irrep, scaled to its peak")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
    return figure


def _draw_resolution(panel: Axes, omega: RealArray, resolution: RealArray, height: float) -> None:
    """A ruler above the curves, with a tick for each independent number that the data hold."""
    numbers = np.cumsum(np.gradient(omega) / resolution)
    numbers -= np.interp(0, omega, numbers)
    ticks = np.interp(np.arange(np.ceil(numbers[0]), numbers[-1]), numbers, omega)
    panel.plot(ticks, np.full(len(ticks), height + 0.15), "|-", color="0.4", lw=0.8, label="resolution")
