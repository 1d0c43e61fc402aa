"""The summary of a sampling run. Keys whose values depend on timing end in "seconds"."""

import math

from learnifold.analysis import Estimate
from learnifold.analysis.history import History
from learnifold.runs import report
from learnifold.runs.sample.production import Production
from learnifold.selection.cost import Cost
from learnifold.selection.trial import cost_of
from learnifold.settings.analysis import AnalysisSettings
from learnifold.settings.choices import CONTOURS
from learnifold.storage.ensemble import Header

_FILLING_TOLERANCE, _FILLING_ERRORS = 0.002, 9
"""The search for μ misses by two of the run's errors, as a rule."""


def summary_entries(
    header: Header, production: Production, history: History, analysis: AnalysisSettings, status: str
) -> report.Entries:
    measurement, chains = production.measurement, production.chains
    contour = asked if (asked := header.contour["name"]) in CONTOURS else None
    entries = report.sampled_entries(
        measurement, [history], [production.sums], analysis, contour=contour, every=production.every
    )
    warnings = [*header.notes["warnings"], *entries["warnings"]]
    if measurement.is_discrete:
        entries["stabilisation"], inaccuracies = measurement.model.diagnostics(chains.memory)
        warnings += inaccuracies
    if (wanted := header.settings["filling"]) is not None:
        density = entries["observables"]["density"]
        entries["filling"] = {"wanted": wanted, "value": density["value"], "error": density["error"]}
        warnings += _filling_warnings(wanted, Estimate(density["value"], density["error"]))
    goal = vars(production.goal) | {"reached": production.goal.error and production.length.is_reached}
    return {
        "job": "sample",
        "status": status,
        "contour": header.contour,
        **header.notes,
        "trajectories": production.trajectories,
        "steps": chains.steps or None,
        "measured_every": production.every,
        "sampling_cpu_seconds": production.sampling_cpu_seconds,
        "measuring_cpu_seconds": production.measuring_cpu_seconds,
        **_cost_entries(entries, production),
        "goal": goal,
        **entries,
        "warnings": [*warnings, *_length_warnings(production), *_baseline_warnings(header, entries)],
        "settings": header.settings,
    }


def _cost_entries(entries: report.Entries, production: Production) -> report.Entries:
    """error² × CPU seconds of each result that has a meaning, and the mean by which methods are compared."""
    measurement, power = production.measurement, entries["statistical_power"]
    samples = entries["configurations"] / (1 if measurement.is_discrete else production.every)
    costs = {
        name: Estimate(math.nan, math.nan)
        if entry.get("meaningless")
        else cost_of(
            Estimate(entry["value"], entry["error"], entry["tau_int"]), samples, power, production.cpu_seconds
        )
        for name, entry in entries["observables"].items()
    }
    mean = Cost.mean_of(measurement.model.system, costs, power)
    return {
        "cost_cpu_seconds": {name: {"value": c.value, "error": c.error} for name, c in costs.items()},
        "mean_cost_cpu_seconds": {"value": mean.value, "error": mean.error},
    }


def _length_warnings(production: Production) -> list[str]:
    length, per_sweep = production.length, production.per_sweep
    warnings = []
    if length.needed and not length.is_reached and (length.is_out_of_reach or production.is_complete):
        warnings.append(length.shortfall(per_sweep, production.cpu_seconds / production.chains.sweep))
    if not production.is_complete:
        planned = production.sampler.settings.trajectories or length.expected * per_sweep
        total = planned if production.goal.error is None else f"about {length.expected * per_sweep}"
        warnings.append(
            f"The run stopped after {production.trajectories} of {total} trajectories. "
            "resume=true goes on with it."
        )
    return warnings


def _filling_warnings(wanted: float, density: Estimate) -> list[str]:
    if not abs(density.value - wanted) > _FILLING_TOLERANCE + _FILLING_ERRORS * density.error:
        return []
    return [
        f"The density is {density}, not the filling {wanted:g}: the search for μ was too rough for so "
        "precise a run. Correct system.mu by the difference over charge_susceptibility, and state that as mu."
    ]


def _baseline_warnings(header: Header, entries: report.Entries) -> list[str]:
    power, shift = entries["statistical_power"], header.notes.get("baselines", {}).get("shift")
    if not (
        shift
        and shift["error"]
        and shift["value"] - power.value > 2 * math.hypot(shift["error"], power.error)
    ):
        return []
    return [
        f"The best constant shift has a higher statistical power ({shift['value']:.3g}) than this "
        f"network ({power}), and costs less. Use contour=shift, or train further."
    ]
