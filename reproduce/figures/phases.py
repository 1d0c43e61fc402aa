"""The sign problem on the real plane."""

import numpy as np
from matplotlib import colormaps

from learnifold.analysis import statistical_power
from learnifold.arrays import RealArray
from reproduce.cases import Case
from reproduce.exact_power import exact_power
from reproduce.figures.style import EXACT, POWER, Pictures, grid, legend, slice_style
from reproduce.study import Study

_COUPLINGS = (2, 3.61775, 6)
_BETAS = (2, 4, 6, 8, 10)
_SLICES = (16, 32, 48, 64)
_EDGES = np.linspace(-np.pi, np.pi, 26)


def density(phase: RealArray) -> tuple[RealArray, RealArray]:
    """The histogram of θ [sweeps, chains], and its error from the scatter of the chains."""
    chains = np.array([np.histogram(chain, _EDGES, density=True)[0] for chain in phase.T])
    return chains.mean(axis=0), chains.std(axis=0, ddof=1) / np.sqrt(len(chains))


def draw(study: Study) -> Pictures:
    """Phase histograms and Σ against β for the triangle on the real plane, at three U and four Nt."""
    title = "Triangle on the real plane. Histograms of all $N_t$ are superimposed, as bands of one error"
    figure, (histograms, powers) = grid(2, len(_COUPLINGS), title, (11, 6.4), sharey="row")
    centres = (_EDGES[1:] + _EDGES[:-1]) / 2
    for U, above, below in zip(_COUPLINGS, histograms, powers, strict=True):
        for beta, colour in zip(_BETAS, colormaps["viridis"](np.linspace(0.9, 0, len(_BETAS))), strict=True):
            case = Case("triangle", U, beta)
            for rank, nt in enumerate(_SLICES):
                phase = study.real_phases(case, nt)
                (value, error), power = density(phase), statistical_power(phase)
                above.fill_between(centres, value - error, value + error, color=colour, alpha=0.4, lw=0)
                place = beta + 0.25 * (rank - (len(_SLICES) - 1) / 2)
                below.errorbar(
                    place, power.value, power.error, capsize=2, label=f"$N_t$ = {nt}", **slice_style(rank)
                )
                below.plot(place, exact_power(case, nt), **EXACT | {"ms": 7, "mew": 0.7})
            above.plot([], [], color=colour, lw=4, label=f"β = {beta}")
        above.set(title=f"U = {U:g}", xlabel=r"phase $\theta$", xlim=(-np.pi, np.pi), yscale="log")
        above.set_xticks([-np.pi, 0, np.pi], ["−π", "0", "π"])
        below.axhline(0, color="0.5", lw=0.8)
        below.set(xlabel="β", xticks=_BETAS)
    histograms[0].set(ylabel="density", ylim=(0.02, None))
    powers[0].set_ylabel(POWER)
    legend(figure, histograms[0], powers[0])
    yield "phases", figure
