"""The triangle's spectrum."""

from collections.abc import Iterator

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from scipy.optimize import brentq

from learnifold.exact import Level, spectrum
from reproduce.cases import Case
from reproduce.figures.style import Pictures, grid, legend
from reproduce.study import Study

_LARGEST_U = 5.0
_FREE = 1e-9  # A System needs U > 0.
_SPACINGS = {"$Q$": 1.0, "$S$": 0.5, "$S_z$": 0.5, "$L_z$": 1.0}


def levels(U: float) -> list[Level]:
    return spectrum(Case("triangle", max(U, _FREE), beta=1).at(nt=1))


def states(U: float) -> Iterator[tuple[float, ...]]:
    """(E, Q, S, S_z, L_z) of all 64 states. The irrep E holds L_z = ±1, and A1 and A2 hold L_z = 0."""
    for level in levels(U):
        for spin_z in level.spin_z:
            for momentum in (-1, 1) if level.symmetry == "E" else (0,):
                yield level.energy, level.charge, level.spin, spin_z, momentum


def crossing() -> float:
    """The U at which the ground state's charge changes from −1 to 0."""

    def gap(U: float) -> float:
        lowest = {level.charge: level.energy for level in reversed(levels(U))}
        return lowest[0] - lowest[-1]

    return brentq(gap, 0, _LARGEST_U)


def draw(study: Study) -> Pictures:
    """The triangle's 64 states against each quantum number, for U from 0 to 5."""
    title = "Triangle: all 64 states, with U growing to the right. Degenerate states are more opaque"
    figure, axes = grid(1, 4, title, (11, 4.6), sharey=True, width_ratios=(7, 4, 7, 3))
    colours, critical = ScalarMappable(Normalize(0, _LARGEST_U), "viridis"), crossing()
    for U in (*np.linspace(0, _LARGEST_U, 21), critical):
        energy, *numbers = np.array(list(states(U))).T
        look = {"color": colours.cmap(U / _LARGEST_U), "s": 9, "alpha": 0.45, "lw": 0}
        if critical == U:
            look = {"color": "C3", "s": 30, "marker": "_", "lw": 1, "label": f"U = {critical:.6f}"}
        for panel, number, (name, spacing) in zip(axes[0], numbers, _SPACINGS.items(), strict=True):
            panel.scatter(number + 0.7 * spacing * (U / _LARGEST_U - 0.5), energy, **look)
            panel.set(xlabel=name, xticks=np.unique(number))
    ground = levels(critical)[0].energy
    for panel in axes[0]:
        panel.axhline(
            ground, color="C3", lw=0.6, ls=":", label="there, the ground states of Q = −1 and 0 cross"
        )
    axes[0, 0].set_ylabel("energy")
    figure.colorbar(colours, ax=axes, label="U", aspect=35, pad=0.01)
    legend(figure, axes[0, 0])
    yield "spectrum", figure
