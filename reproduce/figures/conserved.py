"""The conserved quantities Q² and S²."""

from typing import Any

from matplotlib.axes import Axes

from learnifold import diagonalize
from reproduce.cases import CASES, CONTOURS
from reproduce.figures.style import Pictures, arrays, contour_style, grid, legend, system_axis
from reproduce.study import Study, Summary, estimate

_OBSERVABLES = {"charge_squared": r"$\langle Q^2 \rangle$", "spin_squared": r"$\langle S^2 \rangle$"}
_COMPARED = ("real", "shift", "network")


def draw(study: Study) -> Pictures:
    """Q² and S² on every system: real plane, best constant shift and network."""
    title = "Conserved quantities. Pale: Σ is within six errors of zero. Arrowheads: off the scale"
    figure, axes = grid(len(_OBSERVABLES), len(CASES), title, (11, 7))
    for row, (name, symbol) in zip(axes, _OBSERVABLES.items(), strict=True):
        for panel, (lattice, cases) in zip(row, CASES.items(), strict=True):
            shown, points = [], []
            for (case, nt), place in system_axis(panel, cases, study.slices).items():
                for index, contour in enumerate(_COMPARED):
                    summary = study.run(case, nt, contour).summary
                    value, error, exact = arrays(summary["observables"][name])
                    look = contour_style(contour) | {"alpha": 0.35 if _is_doubtful(summary) else 1}
                    panel.errorbar(place + 0.2 * (index - 1), value, error, **look)
                    points.append((place + 0.2 * (index - 1), float(value), look))
                    shown += [exact] if contour == "real" else [exact, value - error, value + error]
                limit = diagonalize(case.at(nt), continuum=True).summary["observables"][name]["value"]
                panel.hlines(exact, place - 0.4, place + 0.4, color="k", lw=1, label="exact at this $N_t$")
                panel.hlines(
                    limit, place - 0.5, place + 0.5, color="0.4", lw=1, ls=":", label="exact continuum"
                )
            margin = 0.3 * (max(shown) - min(shown))
            panel.set(ylabel=symbol, title=lattice, ylim=(min(shown) - margin, max(shown) + margin))
            for point in points:
                _mark_if_outside(panel, *point)
    for contour in _COMPARED:
        axes[0, 0].errorbar([], [], [], label=CONTOURS[contour], **contour_style(contour))
    legend(figure, axes[0, 0])
    yield "conserved", figure


def _mark_if_outside(panel: Axes, place: float, value: float, look: dict[str, Any]) -> None:
    low, high = panel.get_ylim()
    if value < low or value > high:
        edge, marker = (low, "v") if value < low else (high, "^")
        panel.plot(place, edge, marker, ms=7, mfc="white", color=look["color"], clip_on=False, zorder=4)


def _is_doubtful(summary: Summary) -> bool:
    """Dividing by so noisy a Σ spoils the errors, the more so as only some configurations are measured."""
    power = estimate(summary["statistical_power"])
    return not power.value > 6 * power.error
