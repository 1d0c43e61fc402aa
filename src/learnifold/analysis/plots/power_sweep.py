"""Σ against the keys of a parameter sweep."""

import textwrap
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from learnifold.analysis.estimate import Estimate
from learnifold.analysis.plots.panels import panels
from learnifold.arrays import RealArray

Point = tuple[Sequence[str], Estimate, Estimate | None]
"""A job's value of each key, its Σ, and that of its best constant shift."""

_MOST_CURVES = 6


def power_sweep(keys: Sequence[str], points: Sequence[Point], title: str) -> Figure:
    """One panel per key. Jobs that agree in all other keys share a curve, if there are few such curves.

    `title` is the verdict. Without one, no job is marked as the best.
    """
    figure, axes = panels(len(keys), textwrap.fill(title, 15 + 45 * min(len(keys), 3)))
    values, powers, shifts = zip(*points, strict=True)
    best = max(range(len(points)), key=lambda n: powers[n].value)
    for k, (key, panel) in enumerate(zip(keys, axes, strict=True)):
        x, names = _positions([job[k] for job in values])
        curves = defaultdict(list)
        for n in np.argsort(x, kind="stable"):
            curves[" ".join(f"{keys[j]}={values[n][j]}" for j in range(len(keys)) if j != k)].append(n)
        joined = len(curves) <= _MOST_CURVES
        groups = curves if joined else {"": list(range(len(points)))}
        step = 0.015 * (np.ptp(x) or 1.0)  # Side by side, so that no error bar hides another.
        for number, (label, jobs) in enumerate(groups.items()):
            x[jobs] += step * (number - (len(groups) - 1) / 2)
            y, errors = np.array([(powers[n].value, powers[n].error) for n in jobs]).T
            style = "o-" if joined and not names else "o"
            panel.errorbar(x[jobs], y, errors, fmt=style, capsize=3, linewidth=1, label=label or "the jobs")
        if shifts[0] is not None and len({str(shift) for shift in shifts}) == 1:  # The jobs share one run.
            panel.axhline(shifts[0].value, color="gray", linestyle="--", label="best constant shift")
            panel.axhspan(*(shifts[0].value + s * shifts[0].error for s in (-1, 1)), color="0.9", zorder=0)
        elif known := [n for n, shift in enumerate(shifts) if shift is not None]:
            y, errors = np.array([(shifts[n].value, shifts[n].error) for n in known]).T
            panel.errorbar(
                x[known], y, errors, fmt="s", color="gray", mfc="none", label="best constant shift"
            )
        if title:
            panel.plot(x[best], powers[best].value, "o", color="black", mfc="none", ms=14, label="highest Σ")
        if names:
            panel.set_xticks(
                range(len(names)), names, rotation=20 * (sum(map(len, names)) > 40), parse_math=False
            )
        panel.set(xlabel=key, ylabel="statistical power Σ")
        panel.margins(0.12)
        panel.legend(fontsize="small")
    return figure


def _positions(values: Sequence[str]) -> tuple[RealArray, list[str]]:
    """Where each value stands on the axis, and the names of the ticks unless all are numbers."""
    try:
        return np.array([float(value) for value in values]), []
    except ValueError:
        names = list(dict.fromkeys(values))
        return np.array([names.index(value) for value in values], dtype=float), [name[-25:] for name in names]
