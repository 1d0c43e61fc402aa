"""The level diagram: energies of adding and removing an electron beside the free levels, and excitations."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from learnifold.analysis.estimate import Estimate
from learnifold.analysis.plots.panels import panels
from learnifold.arrays import RealArray

Summary = Mapping[str, Any]

_HALF_WIDTH = 0.3
_LABEL_SPACING = 0.04  # Of the panel's height.


def level_diagram(summary: Summary, title: str = "") -> Figure:
    """Of a summary with `levels`. Each bar has its error as a box, and its exact value as a dashed line."""
    figure, (particles, pairs) = panels(2, title)
    figure.set_figheight(5.5)
    levels, labels, mu = summary["levels"], np.array(summary["irrep_labels"]), summary["system"]["mu"]
    free = mu + np.array(levels["addition"]["free"])
    particles.hlines(free, -_HALF_WIDTH, _HALF_WIDTH, color="0.3")
    particles.axhline(mu, color="0.6", lw=0.8, ls=":", label="μ")
    is_known = np.zeros(len(free), dtype=bool)
    for kind, sign, colour in (("addition", 1, "C3"), ("removal", -1, "C0")):
        energies = _bars(particles, 1, levels[kind], colour, f"{kind} energy", mu, sign)
        particles.plot([_HALF_WIDTH, 1 - _HALF_WIDTH], [free, energies], color=colour, lw=0.5, alpha=0.5)
        is_known |= np.isfinite(energies)
    _label(particles, -_HALF_WIDTH, free, np.where(is_known, labels, np.char.add(labels, " ?")))
    if not is_known.all():
        particles.plot([], [], " ", label="?: not determined")

    for column, (kind, colour) in enumerate((("spin", "C2"), ("charge", "C1"))):
        _label(pairs, column - _HALF_WIDTH, _bars(pairs, column, levels[kind], colour), labels)
    pairs.set_ylim(bottom=0)
    unit = f" [{summary['units']['energy']}]" if summary.get("units") else ""
    particles.set(title=_gap(summary, "charge"), ylabel=f"E(N+1) − E(N) and E(N) − E(N−1){unit}")
    pairs.set(title=_gap(summary, "spin"), ylabel=f"excitation energy at fixed N{unit}")
    for panel, columns in ((particles, ("free", "interacting")), (pairs, ("spin", "charge"))):
        panel.set(xlim=(-0.8, 1.5), xticks=(0, 1), xticklabels=columns)
    if "exact" in levels["addition"]:
        particles.plot([], [], color="k", lw=0.8, ls="--", label="exact")
    figure.legend(loc="outside lower center", ncols=5, frameon=False)
    return figure


def _bars(
    axes: Axes, column: int, entry: Summary, colour: str, label: str = "", zero: float = 0.0, sign: int = 1
) -> RealArray:
    """Draws the levels at zero + sign·value, and returns those heights."""
    value, error, exact = (np.array(entry.get(key, ()), dtype=float) for key in ("value", "error", "exact"))
    heights, shown = zero + sign * value, np.isfinite(value)
    axes.hlines(heights[shown], column - _HALF_WIDTH, column + _HALF_WIDTH, color=colour, label=label or None)
    boxes = (2 * error[shown], 2 * _HALF_WIDTH, (heights - error)[shown])
    axes.bar(column, *boxes, color=colour, alpha=0.25, lw=0)
    axes.use_sticky_edges = False
    ends = column, column + 1.4 * _HALF_WIDTH
    axes.hlines(zero + sign * exact[np.isfinite(exact)], *ends, color="k", lw=0.8, ls="--")
    return heights


def _label(axes: Axes, right: float, heights: RealArray, labels: np.ndarray) -> None:
    """Writes the labels to the left of their levels. Those that would overlap share a line."""
    lines: list[tuple[float, list[str]]] = []
    spacing = _LABEL_SPACING * np.ptp(axes.get_ylim())
    for row in np.argsort(heights)[: np.isfinite(heights).sum()]:
        if lines and heights[row] - lines[-1][0] < spacing:
            lines[-1][1].append(labels[row])
        else:
            lines.append((heights[row], [labels[row]]))
    for height, names in lines:
        text = ", ".join(names[:3]) + (", …" if len(names) > 3 else "")
        axes.text(right - 0.03, height, text, ha="right", va="center", fontsize="x-small")


def _gap(summary: Summary, name: str) -> str:
    value, error = (summary["gaps"][name][key] for key in ("value", "error"))
    if value is None:
        return f"{name} gap: not determined"
    return f"{name} gap: {Estimate(value, error) if error else format(value, '.4f')}"
