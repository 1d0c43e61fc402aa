"""The plots of a job's summary."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from learnifold.analysis import plots
from learnifold.analysis.history import History
from learnifold.analysis.plots import space
from learnifold.lattice.symmetry import pair_orbits
from learnifold.measure import CORRELATORS
from learnifold.measure.axes import momentum_label
from learnifold.measure.observables.totals import SITE_OBSERVABLES
from learnifold.runs.report import MAIN_CORRELATORS
from learnifold.storage.tables import momenta_of
from learnifold.system import System

Summary = Mapping[str, Any]


def pictures(
    summary: Summary, system: System, histories: Mapping[str, Sequence[History]]
) -> dict[str, Figure]:
    """By the names of their files. One that shows a meaningless result says so."""
    title = repr(system)
    if summary.get("continuum"):
        title = title.replace(f"nt={system.nt}", "continuum")
    figures = {"lattice": system.lattice.draw()}
    if histories:
        figures["running_power"] = plots.running_power(histories, title)
        figures["phase_histogram"] = plots.phase_histogram(histories, title)
    if "spectrum" in summary:
        figures["spectrum"] = plots.energy_levels(summary["spectrum"], title)
    if "levels" in summary:
        figures["levels"] = plots.level_diagram(summary, title)
    if "spectral_functions" in summary:
        figures["spectral_functions"] = plots.spectral_functions(summary, repr(system))  # At one nt
    for name, entries, figure in (
        *_at_equal_times(summary, system, title),
        *_in_time(summary, system, title),
    ):
        if any(entry.get("meaningless") for entry in entries.values()):
            style = {"ha": "center", "va": "center", "size": 22, "color": "C3", "alpha": 0.7, "rotation": 15}
            figure.text(0.5, 0.5, "meaningless: Σ is consistent with zero", style)
        figures[name] = figure
    return figures


def _at_equal_times(summary: Summary, system: System, title: str) -> Iterator[tuple[str, Summary, Figure]]:
    lattice, scalars = system.lattice, summary["observables"]
    yield "observables", scalars, space.numbers(scalars, title)
    if parts := summary.get("by_nt"):
        deltas, measured = [system.beta / int(nt) for nt in parts], [p["observables"] for p in parts.values()]
        yield "continuum", scalars, plots.continuum_fits(deltas, measured, scalars, title)

    sites_differ = np.ptp(np.diag(pair_orbits(lattice.hopping, system.interaction))) > 0
    hidden = set(SITE_OBSERVABLES) - ({"density", "double_occupancy"} if sites_differ else set())
    if sites := {name: entry for name, entry in summary["sites"].items() if name not in hidden}:
        yield "sites", sites, space.on_sites(sites, lattice, title)
    # Away from half filling, the disconnected part would hide the rest.
    if distances := {name: entry for name, entry in summary.get("distances", {}).items() if name != "charge"}:
        distance = np.array(summary["distance"], dtype=float)
        yield (
            "distances",
            distances,
            space.by_distance(distances, lattice, distance, _unit(system, "length"), title),
        )
    if waves := {
        name: e for name, e in summary.get("momenta", {}).items() if name != "charge_structure_factor"
    }:
        momenta = {name: momenta_of(summary, "momenta", name) for name in waves}
        yield "momenta", waves, space.by_momentum(waves, momenta, lattice, title)


def _in_time(summary: Summary, system: System, title: str) -> Iterator[tuple[str, Summary, Figure]]:
    tau, energy, labels = _unit(system, "beta"), _unit(system, "energy"), irrep_legend(summary)
    for group, names in (("correlators", ()), ("irreps", labels)):
        if curves := {
            k: v for k, v in summary[group].items() if k in MAIN_CORRELATORS or k not in CORRELATORS
        }:
            yield group, curves, plots.correlators(curves, system.beta, names, title, tau)
    if system.nt > 1 and (energies := summary.get("effective_energies")):
        figure = plots.effective_energies(energies, system.beta, labels, title, (tau, energy))
        yield "effective_energies", energies, figure
    if curves := summary.get("momentum_correlators", {}):
        # Momenta that symmetry relates have one curve. That with the largest components stands for them.
        momenta, first = np.array(summary["single_particle_momentum"]), next(iter(curves.values()))
        alike = {
            np.round(np.array(first["value"][k], float), 9).tobytes(): k for k in np.lexsort(momenta.T[::-1])
        }
        rows = sorted(alike.values(), key=lambda k: np.linalg.norm(momenta[k]))
        shown = {
            name: {
                key: np.array(entry[key], float)[rows] for key in entry.keys() & {"value", "error", "exact"}
            }
            for name, entry in curves.items()
        }
        legend = [f"k = {momentum_label(momenta[k])}" for k in rows]
        yield "momentum_correlators", curves, plots.correlators(shown, system.beta, legend, title, tau)


def irrep_legend(summary: Summary) -> list[str]:
    """Each irrep's label with its momentum or, where there is none, with its free energy level."""
    labels = summary["irrep_labels"]
    if "irrep_momenta" in summary:
        return [f"{label}, k = {k}" for label, k in zip(labels, summary["irrep_momenta"], strict=True)]
    levels = (f"{level:.3g}".replace("-", "−") for level in summary["irrep_energies"])
    return [f"{label}, ε = {level}" for label, level in zip(labels, levels, strict=True)]


def _unit(system: System, quantity: str) -> str:
    return f" [{system.units[quantity]}]" if system.units else ""
