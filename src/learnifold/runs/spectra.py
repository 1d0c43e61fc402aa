"""The entries of summary.json that turn correlators into energies: levels, gaps and spectral functions."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from learnifold import exact
from learnifold.analysis.blocks import blocks
from learnifold.analysis.correlated import FEWEST_BLOCKS
from learnifold.analysis.effective_energy import effective_energy, measured_effective_energy
from learnifold.analysis.sums import EnsembleSums
from learnifold.runs.levels import compare_levels, exact_level_entries, measured_level_entries
from learnifold.runs.spectral_functions import exact_spectral_entries, measured_spectral_entries
from learnifold.settings.analysis import AnalysisSettings
from learnifold.system import System

# Whether each is symmetric about β/2, and so has the cosh form of the effective energy.
_CORRELATORS = {"single_particle": False, "single_hole": False, "charge": True, "spin": True}


def with_spectra(
    entries: Mapping[str, Any], system: System, ensembles: Sequence[EnsembleSums], settings: AnalysisSettings
) -> dict[str, Any]:
    """The `entries` of a Monte Carlo run with its effective energies, and with what `settings` ask for."""
    irreps, energies = entries["irreps"], {}
    for name, symmetric in _CORRELATORS.items():
        if name in irreps:
            value, error = measured_effective_energy(
                ensembles, f"irreps/{name}", system.delta, settings, symmetric
            )
            energies[name] = {"value": value, "error": error}
            if "exact" in irreps[name]:
                energies[name]["exact"] = effective_energy(irreps[name]["exact"], system.delta, symmetric)
            if "meaningless" in irreps[name]:
                energies[name]["meaningless"] = irreps[name]["meaningless"]
    added: dict[str, Any] = {"effective_energies": energies, "warnings": list(entries["warnings"])}

    wanted = " and ".join(f"analysis.{key}=true" for key in ("levels", "spectra") if getattr(settings, key))
    if wanted and (obstacle := _obstacle(irreps, ensembles)):
        added["warnings"].append(f"There is no result for {wanted}: {obstacle}.")
    elif wanted:
        states = exact.Eigenstates(system, continuum=False) if "exact" in irreps["spin"] else None
        source = partial(blocks, ensembles)
        if settings.levels:
            levels = measured_level_entries(system, source, ensembles[0].shapes)
            added |= {**levels, "warnings": added["warnings"] + levels["warnings"]}
            if states is not None:
                compare_levels({**entries, **levels}, states)
        if settings.spectra:
            spectra = measured_spectral_entries(system, source, states)
            added |= {**spectra, "warnings": added["warnings"] + spectra["warnings"]}
    return {**entries, **added}


def exact_spectra(solution: exact.Solution) -> dict[str, Any]:
    """The same entries for `exact`, with errors of zero."""
    energies: dict[str, dict[str, Any]] = {}
    for name, symmetric in _CORRELATORS.items():
        if (correlator := solution.values.get(f"irreps/{name}")) is not None:
            value = effective_energy(correlator, solution.states.system.delta, symmetric)
            energies[name] = {"value": value, "error": np.zeros_like(value)}
    return {
        "effective_energies": energies,
        **exact_level_entries(solution.states),
        **exact_spectral_entries(solution.states),
    }


def _obstacle(irreps: Mapping[str, Any], ensembles: Sequence[EnsembleSums]) -> str | None:
    if "spin" not in irreps:
        return "it needs measure.time_displaced=true. `analyze` can measure the stored fields again"
    if "meaningless" in irreps["spin"]:
        return "the correlators have no signal"
    if (count := len(blocks(ensembles, "irreps/spin")[1])) < FEWEST_BLOCKS:
        return (
            f"the run has {count} independent blocks, and a covariance matrix needs {FEWEST_BLOCKS}. "
            "Use more or longer chains"
        )
    return None
