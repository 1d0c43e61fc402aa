"""Results against a swept parameter."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from learnifold.analysis.plots.panels import panels

Point = Mapping[str, Any]

# These are the horizontal axis only where nothing else was swept.
_MINOR_KEYS = ("nt", "seed", "replica")
_ENERGIES = ("U", "V", "mu", "energy", "kinetic_energy", "charge_gap", "spin_gap")
_LONGEST_LEGEND = 10
_EXACT: dict[str, Any] = {"marker": "_", "ms": 14, "ls": "none", "zorder": 3}
_MEANINGLESS: dict[str, Any] = {"marker": "x", "ls": "none"}


def against_parameter(points: Sequence[Point]) -> Figure:
    """One panel for each result, and one curve for each value of the other swept keys.

    Args:
        points: Each has the swept `keys`, its `results` by name, and says whether they are `meaningless`.
    """
    values = {key: [point["keys"][key] for point in points] for key in points[0]["keys"]}
    is_numeric = {key: all(isinstance(value, int | float) for value in values[key]) for key in values}
    axis = min(values, key=lambda key: (key in _MINOR_KEYS, not is_numeric[key]))
    ticks = list(dict.fromkeys(map(str, values[axis])))
    curves = defaultdict(list)
    for point, value in zip(points, values[axis], strict=True):
        label = ", ".join(f"{key}={other}" for key, other in point["keys"].items() if key != axis)
        curves[label.replace("nt=continuum", "continuum")].append(
            (value if is_numeric[axis] else ticks.index(str(value)), point)
        )

    names = list({name: None for point in points for name in point["results"] if name != "baseline_shift"})
    figure, axes = panels(len(names))
    units = points[0].get("units") or {}
    for panel, name in zip(axes, names, strict=True):
        for number, (label, curve) in enumerate(curves.items()):
            style = {"color": "black" if label.endswith("continuum") else f"C{number}", "label": label}
            _draw(panel, name, sorted(curve, key=lambda pair: pair[0]), is_numeric[axis], style)
        panel.set(xlabel=_with_unit(axis, units), title=_with_unit(name, units).replace("_", " "))
        if not is_numeric[axis]:
            panel.set_xticks(range(len(ticks)), ticks, rotation=20, parse_math=False)

    handles = {
        text: handle
        for panel in axes
        for handle, text in zip(*panel.get_legend_handles_labels(), strict=True)
    }
    handles = handles if len(handles) <= _LONGEST_LEGEND else {}
    if any("exact" in entry for point in points for entry in point["results"].values()):
        handles["exact"] = Line2D([], [], color="0.3", **_EXACT)
    if any(point["meaningless"] for point in points):
        handles["meaningless: Σ is consistent with zero"] = Line2D([], [], color="0.3", **_MEANINGLESS)
    if handles:
        figure.legend(handles.values(), handles, loc="outside lower center", ncols=5, frameon=False)
    return figure


def _draw(
    panel: Axes, name: str, curve: Sequence[tuple[float, Point]], joined: bool, style: dict[str, Any]
) -> None:
    """A meaningless value is left out, and its place marked at the foot of the panel."""
    places = np.array([place for place, _ in curve], float)
    value, error, exact = (
        np.array([point["results"].get(name, {}).get(figure) for _, point in curve], float)
        for figure in ("value", "error", "exact")
    )
    hidden = np.array([point["meaningless"] and name != "statistical_power" for _, point in curve])
    value[hidden] = np.nan
    if np.isfinite(value).any():
        panel.errorbar(
            places, value, error, fmt="o-" if joined else "o", ms=4, lw=0.8, elinewidth=1.5, **style
        )
    panel.plot(places, exact, color=style["color"], **_EXACT)
    if hidden.any():
        foot = panel.get_xaxis_transform()
        panel.plot(
            places[hidden], np.full(hidden.sum(), 0.03), color=style["color"], transform=foot, **_MEANINGLESS
        )


def _with_unit(name: str, units: Mapping[str, str]) -> str:
    unit = units.get("energy" if name in _ENERGIES else name)
    return f"{name} ({unit})" if unit else name
