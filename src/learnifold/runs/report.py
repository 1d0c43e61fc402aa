"""The entries of summary.json that come from measurements and exact values."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from learnifold import exact
from learnifold.analysis import diagnostics
from learnifold.analysis.effective_energy import effective_energy, measured_effective_energy
from learnifold.analysis.estimate import ROUNDING
from learnifold.analysis.history import History, acceptance
from learnifold.analysis.reweighting import reweighted
from learnifold.analysis.tally import Tally, estimates
from learnifold.arrays import RealArray
from learnifold.errors import InputError
from learnifold.settings.analysis import AnalysisSettings
from learnifold.system import System

Entries = dict[str, Any]

GROUPS = ("observables", "sites", "correlators", "irreps", "matrices")
MAIN_CORRELATORS = ("single_particle", "single_hole", "charge", "spin")


def system_entries(system: System, irrep_labels: Sequence[str]) -> Entries:
    return {
        "system": system.to_dict(),
        "lattice": system.lattice.describe(),
        "tau": system.delta * np.arange(system.nt),
        "irrep_labels": irrep_labels,
    }


def require_solvable(system: System, settings: AnalysisSettings) -> None:
    """Refuses before a run, rather than after it, a comparison that cannot be made."""
    if settings.exact and system.nx > exact.MAX_SITES:
        raise InputError(
            f"analysis.exact=true allows at most {exact.MAX_SITES} sites; there are {system.nx}."
        )


def exact_values(
    system: System, settings: AnalysisSettings, matrices: str, *, continuum: bool = False
) -> dict[str, RealArray]:
    """The values to compare with; none where they are not wanted."""
    wanted = system.nx <= exact.QUICK_SITES if settings.exact is None else settings.exact
    return exact.solve(system, continuum, matrices).values if wanted else {}


def grouped(entries: Mapping[str, Entries], known: Mapping[str, RealArray]) -> Entries:
    """{"group/name": entry} as {group: {name: entry}}, with `exact` and `pull` where the value is known."""
    groups: Entries = {group: {} for group in GROUPS}
    for key, entry in entries.items():
        group, name = key.split("/")
        if key in known:
            pull = (entry["value"] - known[key]) / np.hypot(entry["error"], ROUNDING)
            entry = {**entry, "exact": known[key], "pull": pull}
        groups[group][name] = entry
    return groups


def pull_warnings(groups: Entries) -> list[str]:
    entries = groups["observables"].items()
    return diagnostics.pull_warnings(
        {name: float(entry["pull"]) for name, entry in entries if "pull" in entry}
    )


def exact_effective_energies(known: Mapping[str, RealArray], delta: float) -> dict[str, RealArray]:
    return {name: effective_energy(known[f"irreps/{name}"], delta) for name in MAIN_CORRELATORS if known}


def monte_carlo_entries(
    system: System,
    histories: Sequence[History],
    tallies: Sequence[Tally],
    known: Mapping[str, RealArray],
    settings: AnalysisSettings,
) -> Entries:
    """Results and warnings of independent ensembles of one system."""
    phase_sums = [history.sums for history in histories]
    phase = reweighted(phase_sums, settings)
    power, sine = phase.entry(0), phase.entry(1)
    groups = grouped({key: vars(result) for key, result in estimates(tallies, settings).items()}, known)

    energies = {}
    for name in MAIN_CORRELATORS:
        value, error = measured_effective_energy(tallies, f"irreps/{name}", system.delta, settings)
        energies[name] = {"value": value, "error": error}
    for name, value in exact_effective_energies(known, system.delta).items():
        energies[name]["exact"] = value

    names = [key.split("/")[1] for key in tallies[0].scalar_keys]
    count = sum(sums.count for sums in phase_sums)
    return {
        "statistical_power": power,
        "mean_sine": sine,
        "acceptance": acceptance(histories),
        "chains": sum(sums.chains for sums in phase_sums),
        "configurations": count,
        "measured_configurations": sum(tally.scalars.count for tally in tallies),
        "effective_samples": max(power.value, 0) ** 2 * count / (2 * np.nan_to_num(power.tau_int, nan=0.5)),
        "error_method": settings.errors,
        "warnings": [
            *diagnostics.history_warnings(histories, (power, sine)),
            *diagnostics.mixing_warnings([(["cos θ"], phase_sums), (names, [t.scalars for t in tallies])]),
            *diagnostics.measurement_warnings(tallies),
            *pull_warnings(groups),
        ],
        **groups,
        "effective_energies": energies,
    }
