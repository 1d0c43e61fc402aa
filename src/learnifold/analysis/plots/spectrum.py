"""The exact spectrum."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from learnifold.analysis.plots.panels import panels


def energy_levels(levels: Sequence[Mapping[str, Any]], title: str = "") -> Figure:
    """Each level's energy over its charge, coloured by its spin. `levels` is the spectrum of summary.json."""
    figure, (axes,) = panels(1, title)
    energy, charge, spin = (
        np.array([level[key] for level in levels]) for key in ("energy", "charge", "spin")
    )
    for index, total in enumerate(np.unique(spin)):
        chosen = spin == total
        left, right = charge[chosen] - 0.35, charge[chosen] + 0.35
        axes.hlines(energy[chosen], left, right, color=f"C{index}", lw=1.2, label=f"S = {total:g}")
    axes.set(xlabel="charge Q", ylabel=r"$E - \mu Q$")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    figure.legend(loc="outside right center", frameon=False)
    return figure
