"""The entries of summary.json that come from measurements and exact values."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from learnifold import exact
from learnifold.analysis import diagnostics
from learnifold.analysis.advice import Advice
from learnifold.analysis.estimate import ROUNDING
from learnifold.analysis.history import History, acceptance, evenness, move_entries, move_warnings
from learnifold.analysis.results import estimates
from learnifold.analysis.reweighting import Estimates, reweighted
from learnifold.analysis.sums import EnsembleSums
from learnifold.analysis.time_step import time_step_warnings
from learnifold.arrays import RealArray
from learnifold.errors import InputError
from learnifold.measure import Measurement
from learnifold.measure.axes import axis_entries
from learnifold.measure.observables import Observable
from learnifold.measure.observables.protocol import GROUPS as AXES
from learnifold.measure.plan import Plan
from learnifold.runs.spectra import with_spectra
from learnifold.settings.analysis import AnalysisSettings
from learnifold.settings.measure import MeasureSettings
from learnifold.system import System

Entries = dict[str, Any]

GROUPS = tuple(AXES)
TIMED_GROUPS = ("correlators", "irreps", "momentum_correlators")
MAIN_CORRELATORS = ("single_particle", "single_hole", "charge", "spin")


def system_entries(system: System) -> Entries:
    """The system, its units, and what the indices of the results stand for."""
    described = {"system": system.to_dict(), "lattice": system.describe(), "notes": system.notes}
    return {**described, "units": system.units, **axis_entries(system)}


def require_solvable(system: System, settings: AnalysisSettings) -> None:
    """Refuses before a run, rather than after it, a comparison that cannot be made."""
    if settings.exact and system.nx > exact.MAX_SITES:
        raise InputError(
            f"analysis.exact=true allows at most {exact.MAX_SITES} sites; there are {system.nx}."
        )


def exact_values(
    system: System,
    settings: AnalysisSettings,
    measure: MeasureSettings,
    observables: Sequence[Observable] = (),
    *,
    continuum: bool = False,
) -> dict[str, RealArray]:
    """The values to compare with; none where they are not wanted."""
    wanted = system.nx <= exact.QUICK_SITES if settings.exact is None else settings.exact
    if not wanted:
        return {}
    return exact.solve(system, continuum, measure.matrices, observables, measure.time_displaced).values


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
        {
            name: float(entry["pull"])
            for name, entry in entries
            if "pull" in entry and "meaningless" not in entry
        }
    )


def sampled_entries(
    measurement: Measurement,
    histories: Sequence[History],
    ensembles: Sequence[EnsembleSums],
    settings: AnalysisSettings,
    *,
    contour: str | None = None,
    every: int = 1,
) -> Entries:
    """Results, exact values and warnings of independent ensembles of one system.

    Args:
        contour, every: The contour that was asked for, and the sweeps between measurements, where running
            again could change them. Warnings go by them in their advice.
    """
    plan, model, phase_sums = measurement.plan, measurement.model, [history.sums for history in histories]
    system, phase = plan.system, reweighted(phase_sums, settings)
    power, sine = phase.entry(0), phase.entry(1)
    results = estimates(ensembles, settings, plan)
    known = exact_values(system, settings, plan.settings, [each.observable for each in plan.added])
    meaningless = (
        set(results) if not diagnostics.has_signal(power) else _without_signal(ensembles, plan, results)
    )
    marks = {key: {"meaningless": True} if key in meaningless else {} for key in results}
    groups = grouped({key: vars(result) | marks[key] for key, result in results.items()}, known)

    moves = move_entries(histories)
    advice = Advice(model.zero_mode, model.charge_share, system.is_on_site, contour, moves or None, every > 1)
    measured = {key: [sums.of(key) for sums in ensembles] for key in results if not plan.is_derived(key)}
    cosines = [sums.columns(slice(1)) for sums in phase_sums]
    mixing = {"cos θ": (reweighted(cosines, settings).shaped(()), cosines)} | {
        key.removeprefix("observables/"): (results[key], tier) for key, tier in measured.items()
    }
    count = sum(sums.count for sums in phase_sums)
    entries = {
        "statistical_power": power,
        "mean_sine": sine,
        "meaningless": "observables/energy" in meaningless,
        "acceptance": acceptance(histories),
        "moves": moves,
        "chains": sum(sums.chains for sums in phase_sums),
        "configurations": count,
        "measured_configurations": min(sum(sums.count for sums in tier) for tier in measured.values()),
        "evenness": (even := evenness(histories)),
        "effective_samples": max(power.value, 0) ** 2
        * even
        * count
        / (2 * np.nan_to_num(power.tau_int, nan=0.5)),
        "error_method": settings.errors,
        "warnings": [
            *diagnostics.history_warnings(histories, (power, sine), advice),
            *move_warnings(histories),
            *diagnostics.mixing_warnings(mixing, advice),
            *diagnostics.measurement_warnings(ensembles, results, advice),
            *pull_warnings(groups),
            *time_step_warnings(system),
        ],
        **groups,
        **system_entries(system),
    }
    return with_spectra(entries, system, ensembles, settings)


def _without_signal(
    ensembles: Sequence[EnsembleSums], plan: Plan, results: Mapping[str, Estimates]
) -> set[str]:
    """The results whose own configurations, which may be few, have a mean weight consistent with zero."""
    verdicts: dict[tuple[int, ...], bool] = {}

    def has_signal(key: str) -> bool:
        parts = [sums.part_of(key) for sums in ensembles]
        if (identity := tuple(map(id, parts))) not in verdicts:
            verdicts[identity] = diagnostics.has_signal(diagnostics.measured_power([p.finest for p in parts]))
        return verdicts[identity]

    return {key for key in results if not all(map(has_signal, plan.measured_inputs(key)))}
