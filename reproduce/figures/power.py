"""The statistical power of each contour."""

from learnifold.analysis import plots
from reproduce.cases import CASES, CONTOURS
from reproduce.figures.style import EXACT, POWER, Pictures, contour_style, grid, legend, system_axis
from reproduce.study import Study, estimate


def draw_running(study: Study) -> Pictures:
    """Σ as the chains grow, on the real plane, the tangent plane, the best shift and the network."""
    nt = study.slices[-1]
    for lattice, (case, *_) in CASES.items():
        runs = {label: study.run(case, nt, contour) for contour, label in CONTOURS.items()}
        title = f"{lattice.capitalize()}, {case.couplings}, Nt = {nt}"
        figure = plots.running_power({label: run.phase for label, run in runs.items()}, title)
        (panel,) = figure.axes
        exact = [run.exact_power for run in runs.values()]
        panel.hlines(exact, *panel.get_xlim(), color="k", lw=0.8, ls="--", label="exact, on planes")
        panel.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
        figure.set_figwidth(8)
        yield f"running_power_{lattice}", figure


def draw(study: Study) -> Pictures:
    """Σ of the four contours on every system."""
    figure, (axes,) = grid(1, len(CASES), "Statistical power of each contour", (11, 4.2), sharey=True)
    for panel, (lattice, cases) in zip(axes, CASES.items(), strict=True):
        for (case, nt), centre in system_axis(panel, cases, study.slices).items():
            for index, (contour, label) in enumerate(CONTOURS.items()):
                run, place = study.run(case, nt, contour), centre + 0.16 * (index - 1.5)
                power = estimate(run.summary["statistical_power"])
                panel.errorbar(place, power.value, power.error, label=label, **contour_style(contour))
                panel.plot(place, run.exact_power, **EXACT | {"label": "exact, on planes"})
        panel.axhline(0, color="0.5", lw=0.8)
        panel.set_title(lattice)
    axes[0].set_ylabel(POWER)
    legend(figure, axes[0])
    yield "power", figure
