"""How many trajectories each contour needs."""

import numpy as np

from reproduce.cases import CASES, CONTOURS
from reproduce.figures.style import POINTS, Pictures, arrays, grid, irrep_name, legend
from reproduce.study import Study, estimate


def draw(study: Study) -> Pictures:
    """Single-particle correlators on each contour, after a hundredth, a tenth and all of its run."""
    nt = study.slices[-1]
    for lattice, (case, *_) in CASES.items():
        title = (
            rf"{lattice.capitalize()}, {case.couplings}, $N_t$ = {nt}: $\langle a(\tau) a^\dagger(0) \rangle$"
        )
        figure, axes = grid(len(CONTOURS), 3, title, (10, 8.5), sharex=True, sharey=True)
        for row, (contour, label) in zip(axes, CONTOURS.items(), strict=True):
            for panel, top, summary in zip(row, axes[0], study.run(case, nt, contour).stages, strict=True):
                value, error, exact = arrays(summary["irreps"]["single_particle"])
                tau, count = summary["tau"], summary["trajectories"]
                for index, irrep in enumerate(summary["irrep_labels"]):
                    look = {**POINTS, "marker": "os"[index], "ms": 2.5, "color": f"C{index}"}
                    panel.errorbar(tau, value[index], error[index], label=irrep_name(irrep), **look)
                    panel.plot(tau, exact[index], color="k", lw=0.8, zorder=3, label="exact at this $N_t$")
                floor = exact.max() / np.sqrt(count)
                panel.axhline(
                    floor, color="0.4", lw=0.8, ls=":", label=r"max $C/\sqrt{\mathrm{trajectories}}$"
                )
                power = f"Σ = {estimate(summary['statistical_power'])}"
                panel.text(0.5, 0.98, power, ha="center", va="top", transform=panel.transAxes)
                top.set_title(f"{count:,} trajectories")
            row[0].set(ylabel=label, yscale="log", ylim=(exact.min() / 3, 8))
        for panel in axes[-1]:
            panel.set_xlabel(r"$\tau$")
        legend(figure, axes[0, 0])
        yield f"convergence_{lattice}", figure
