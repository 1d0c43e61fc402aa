"""Correlators on the network and on the best constant shift, against exact values."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure

from learnifold import diagonalize
from learnifold.analysis import plots
from learnifold.measure import CORRELATORS
from reproduce.cases import CASES, CONTOURS, Case
from reproduce.figures.style import Pictures, arrays, grid, irrep_name, legend, slice_style
from reproduce.study import Study, Summary

_COMPARED = ("network", "shift")
_SMOOTH_NT = 200
_OTHERS = (
    "spin_plus_minus",
    "doubly_charged_plus_minus",
    "doubly_charged_minus_plus",
    "particle_particle",
    "particle_hole",
    "hole_hole",
    "number_number",
    "charge_number",
    "spin_00",
)


def draw_single_particle(study: Study) -> Pictures:
    """Single-particle correlators at each Nt, with their relative errors."""
    for lattice, cases in CASES.items():
        yield f"single_particle_{lattice}", _figure(study, [(case, "single_particle") for case in cases])


def draw_bilinears(study: Study) -> Pictures:
    """Charge and spin correlators at each Nt, with their relative errors."""
    for lattice, (case, *_) in CASES.items():
        yield f"bilinears_{lattice}", _figure(study, [(case, "charge"), (case, "spin")])


def draw_other_bilinears(study: Study) -> Pictures:
    """Nine more bilinear correlators of the paper's appendix, at the largest Nt."""
    nt = study.slices[-1]
    for lattice, (case, *_) in CASES.items():
        for contour in _COMPARED:
            summary = study.run(case, nt, contour).summary
            curves = {name: summary["irreps"][name] for name in _OTHERS}
            labels = [irrep_name(label) for label in summary["irrep_labels"]]
            title = f"{lattice.capitalize()}, {case.couplings}, Nt = {nt}: {CONTOURS[contour]}"
            yield f"other_bilinears_{lattice}_{contour}", plots.correlators(curves, case.beta, labels, title)


@cache
def _continuum(case: Case, nt: int) -> Summary:
    return diagonalize(case.at(nt), continuum=True).summary


def _figure(study: Study, subjects: Sequence[tuple[Case, str]]) -> Figure:
    """Two columns for each case and correlator: the network, then the best constant shift."""
    title = f"{subjects[0][0].lattice.capitalize()}: correlators, and $E = C/C_\\mathrm{{continuum}} - 1$"
    figure, axes = grid(3, 2 * len(subjects), title, (12, 6.8), sharex="col", height_ratios=(2, 1, 1))
    for index, (case, name) in enumerate(subjects):
        pair = axes[:, 2 * index : 2 * index + 2]
        for column, contour in zip(pair.T, _COMPARED, strict=True):
            column[0].set_title(f"${CORRELATORS[name]}$, {case.couplings}\n{CONTOURS[contour]}")
            limits = _column(
                column, case, name, [study.run(case, nt, contour).summary for nt in study.slices]
            )
            if contour == _COMPARED[0]:
                for (left, right), limit in zip(pair, limits, strict=True):
                    right.sharey(left)
                    right.tick_params(which="both", labelleft=False)
                    left.set(**limit)
    legend(figure, axes[0, 0], axes[1, 0])
    return figure


def _column(column: Sequence[Axes], case: Case, name: str, runs: Sequence[Summary]) -> list[dict[str, Any]]:
    """Draws the correlator above the E of each irrep, and returns the settings that suit each y axis."""
    top, *lower = column
    smooth = _continuum(case, _SMOOTH_NT)
    curves = arrays(smooth["irreps"][name])[0]
    names = [irrep_name(label) for label in smooth["irrep_labels"]]
    for curve, irrep, line in zip(curves, names, ("--", "-"), strict=True):
        top.plot(smooth["tau"], curve, color="k", lw=0.9, ls=line, zorder=3, label=f"continuum, {irrep}")
    reach = np.zeros(len(lower))
    for rank, summary in enumerate(runs):
        tau, look = summary["tau"], slice_style(rank)
        look.update(ms=2.5, lw=0.7, ecolor=to_rgba(look["color"], 0.45))
        value, error, exact = arrays(summary["irreps"][name])
        limit = arrays(_continuum(case, len(tau))["irreps"][name])[0]
        for row, panel in enumerate(lower):
            top.errorbar(tau, value[row], error[row], label=f"$N_t$ = {len(tau)}", **look)
            panel.errorbar(tau, value[row] / limit[row] - 1, error[row] / limit[row], **look)
            panel.plot(tau, exact[row] / limit[row] - 1, color=look["color"], lw=1)
        typical = np.abs(exact / limit - 1).max(axis=1) + 4 * np.nanmedian(error / limit, axis=1)
        reach = np.fmax(reach, typical)
    for panel in lower:
        panel.axhline(0, color="k", lw=0.8)
    lower[0].plot([], [], color="0.5", lw=1, label="exact at each $N_t$, in its colour")
    lower[-1].set_xlabel(r"$\tau$")
    scale: dict[str, Any] = {"ylim": (-0.1 * curves.max(), 1.2 * curves.max())}
    if name == "single_particle":
        scale = {"yscale": "log", "ylim": (curves.min() / 3, curves.max() * 2)}
    return [
        {"ylabel": r"$C(\tau)$", **scale},
        *(
            {"ylabel": f"$E$, {irrep}", "ylim": (-size, size)}
            for irrep, size in zip(names, np.minimum(reach, 2), strict=True)
        ),
    ]
