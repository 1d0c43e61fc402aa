"""One function for each kind of figure. It takes the study, and yields its pictures with their names."""

from collections.abc import Callable

from reproduce.figures import (
    conserved,
    convergence,
    correlators,
    determinant,
    overlap,
    phases,
    power,
    spectrum,
)
from reproduce.figures.style import Pictures
from reproduce.study import Study

FIGURES: dict[str, Callable[[Study], Pictures]] = {
    "spectrum": spectrum.draw,
    "determinant": determinant.draw,
    "phases": phases.draw,
    "overlap": overlap.draw,
    "running_power": power.draw_running,
    "convergence": convergence.draw,
    "other_bilinears": correlators.draw_other_bilinears,
    "bilinears": correlators.draw_bilinears,
    "single_particle": correlators.draw_single_particle,
    "power": power.draw,
    "conserved": conserved.draw,
}
"""In an order that finishes the cheap ones first."""
