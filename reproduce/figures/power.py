"""The statistical power of each contour."""

from learnifold.analysis import plots
from reproduce.cases import CASES, CONTOURS
from reproduce.figures.style import POWER, Pictures, arrays, contour_style, grid, legend, system_axis
from reproduce.study import Study


def draw_running(study: Study) -> Pictures:
    """Σ as the chains grow, on the real plane, the tangent plane, the best shift and the network."""
    nt = study.slices[-1]
    for lattice, (case, *_) in CASES.items():
        phases = {label: study.run(case, nt, contour).phase for contour, label in CONTOURS.items()}
        title = f"{lattice.capitalize()}, {case.couplings}, Nt = {nt}"
        yield f"running_power_{lattice}", plots.running_power(phases, title)


def draw(study: Study) -> Pictures:
    """Σ of the four contours on every system."""
    figure, (axes,) = grid(1, len(CASES), "Statistical power of each contour", (11, 4.2), sharey=True)
    for panel, (lattice, cases) in zip(axes, CASES.items(), strict=True):
        for (case, nt), place in system_axis(panel, cases, study.slices).items():
            for index, (contour, label) in enumerate(CONTOURS.items()):
                value, error, _ = arrays(study.run(case, nt, contour).summary["statistical_power"])
                panel.errorbar(
                    place + 0.12 * (index - 1.5), value, error, label=label, **contour_style(contour)
                )
        panel.axhline(0, color="0.5", lw=0.8)
        panel.set_title(lattice)
    axes[0].set_ylabel(POWER)
    legend(figure, axes[0])
    yield "power", figure
