"""Pictures of results. Each function returns a Figure, and none touches pyplot's global state."""

from learnifold.analysis.plots.continuum import continuum_fits
from learnifold.analysis.plots.correlators import correlators, effective_energies
from learnifold.analysis.plots.fields import overlap
from learnifold.analysis.plots.levels import level_diagram
from learnifold.analysis.plots.phases import phase_histogram, running_power
from learnifold.analysis.plots.spectra import spectral_functions
from learnifold.analysis.plots.spectrum import energy_levels

__all__ = [
    "continuum_fits",
    "correlators",
    "effective_energies",
    "energy_levels",
    "level_diagram",
    "overlap",
    "phase_histogram",
    "running_power",
    "spectral_functions",
]
