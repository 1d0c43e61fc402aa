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

_HALF_WIDTH, _OVERHANG = 0.3, 0.42
_LABEL_SPACING = 0.04  # Of the panel's height.


def level_diagram(summary: Summary, title: str = "") -> Figure:
    """Of a summary with `levels`. Each level has an error bar, and its exact value as a dashed line."""
    figure, (particles, pairs) = panels(2, title)
    figure.set_figheight(5.5)
    levels, labels, mu = summary["levels"], np.array(summary["irrep_labels"]), summary["system"]["mu"]
    free = mu + np.array(levels["addition"]["free"])
    particles.axhline(mu, color="0.6", lw=0.8, ls=":", label="μ")
    heights = np.array(
        [
            _bars(particles, 1, levels[kind], colour, f"{kind} energy", mu, sign)
            for kind, sign, colour in (("addition", 1, "C3"), ("removal", -1, "C0"))
        ]
    )
    for energies, colour in zip(heights, ("C3", "C0"), strict=True):
        particles.plot([_HALF_WIDTH, 1 - _HALF_WIDTH], [free, energies], color=colour, lw=0.5, alpha=0.5)
    is_known = np.isfinite(heights).any(axis=0)
    particles.hlines(free, -_HALF_WIDTH, _HALF_WIDTH, color="0.3")
    _label(particles, -_HALF_WIDTH, free, np.where(is_known, labels, [f"[{label}]" for label in labels]))
    _label(particles, 1 + _OVERHANG, heights.ravel(), np.tile(labels, 2), side=1)
    if not is_known.all():
        particles.plot([], [], " ", label="[ ]: not determined")

    excited = [_bars(pairs, 0, levels["spin"], "C2"), _bars(pairs, 1.2, levels["charge"], "C1")]
    pairs.set_ylim(bottom=0)
    irreps = np.array([label.split(".")[0] for label in labels])
    for column, kind, energies in zip((0, 1.2), ("spin", "charge"), excited, strict=True):
        _label(pairs, column - _HALF_WIDTH, energies, irreps)
        reasons = levels[kind].get("reason", ())
        if lost := [irreps[row] for row, why in enumerate(reasons) if why and not why.startswith("none")]:
            text = f"not determined:\n{_listed(lost)}"
            pairs.annotate(text, (column, 0.03), xycoords=("data", "axes fraction"), ha="center", color="0.4")
    unit = summary["units"]["energy"] if summary.get("units") else ""
    bracket = f" [{unit}]" if unit else ""
    particles.set(title=_gap(summary, "charge", unit), ylabel=f"E(N+1) − E(N) and E(N) − E(N−1){bracket}")
    particles.set(xlim=(-0.9, 2), xticks=(0, 1), xticklabels=("free", "interacting"))
    pairs.set(title=_gap(summary, "spin", unit), ylabel=f"excitation energy at fixed N{bracket}")
    pairs.set(xlim=(-0.8, 1.7), xticks=(0, 1.2), xticklabels=("spin", "charge"))
    if "exact" in levels["addition"]:
        particles.plot([], [], color="k", lw=0.8, ls="--", label="exact")
    figure.legend(loc="outside lower center", ncols=5, frameon=False)
    return figure


def _bars(
    axes: Axes, column: float, entry: Summary, colour: str, label: str = "", zero: float = 0.0, sign: int = 1
) -> RealArray:
    """Draws the levels at zero + sign·value, and returns those heights. Error bars stand side by side."""
    value, error, exact = (np.array(entry.get(key, ()), dtype=float) for key in ("value", "error", "exact"))
    heights, shown = zero + sign * value, np.isfinite(value)
    axes.hlines(heights[shown], column - _HALF_WIDTH, column + _HALF_WIDTH, color=colour, label=label)
    if error[shown].any():
        places = column + _HALF_WIDTH * (np.argsort(np.argsort(value[shown])) % 5 / 5 - 0.85)
        axes.errorbar(places, heights[shown], error[shown], fmt="none", color=colour, lw=1, capsize=2)
    ends = column + _HALF_WIDTH / 3, column + _OVERHANG
    axes.hlines(zero + sign * exact[np.isfinite(exact)], *ends, color="k", lw=0.8, ls="--")
    return heights


def _label(axes: Axes, edge: float, heights: RealArray, labels: np.ndarray, side: int = -1) -> None:
    """Writes the labels to the left of their levels, or to the right. Close ones share a line."""
    lines: list[tuple[float, list[str]]] = []
    spacing = _LABEL_SPACING * np.ptp(axes.get_ylim())
    for row in np.argsort(heights)[: np.isfinite(heights).sum()]:
        if lines and heights[row] - lines[-1][0] < spacing:
            lines[-1][1].append(labels[row])
        else:
            lines.append((heights[row], [labels[row]]))
    for height, names in lines:
        text = _listed(names)
        axes.text(
            edge + 0.03 * side,
            height,
            text,
            ha="left" if side > 0 else "right",
            va="center",
            fontsize="x-small",
        )


def _listed(names: list[str]) -> str:
    return ", ".join(names[:3]) + (", …" if len(names) > 3 else "")


def _gap(summary: Summary, name: str, unit: str) -> str:
    value, error = (summary["gaps"][name][key] for key in ("value", "error"))
    if value is None:
        return f"{name} gap: not determined"
    return f"{name} gap: {Estimate(value, error) if error else format(value, '.4f')} {unit}"
