"""The summary of a sampling run."""

from learnifold.analysis.history import History, move_entries, move_warnings
from learnifold.runs import report
from learnifold.runs.sample.production import Production
from learnifold.settings.analysis import AnalysisSettings
from learnifold.storage.ensemble import Header


def summary_entries(
    header: Header, production: Production, history: History, analysis: AnalysisSettings, status: str
) -> report.Entries:
    system, settings = header.system, production.sampler.settings
    known = report.exact_values(system, analysis, header.settings["measure"].matrices)
    entries = report.monte_carlo_entries(system, [history], [production.tally], known, analysis)

    warnings = [*header.notes["warnings"], *entries["warnings"], *move_warnings([history])]
    if not production.is_complete:
        planned = (
            settings.trajectories
            or production.sampler.sweeps * production.sampler.chains * production.sampler.thin
        )
        warnings.append(
            f"The run stopped after {production.trajectories} of {planned} trajectories. "
            "resume=true goes on with it."
        )
    power, shift = entries["statistical_power"], header.notes.get("baselines", {}).get("shift")
    if (
        shift
        and shift["error"]
        and shift["value"] - power.value > 2 * (shift["error"] ** 2 + power.error**2) ** 0.5
    ):
        warnings.append(
            f"The best constant shift has a higher statistical power ({shift['value']:.3g}) than this "
            f"network ({power}), and costs less. Use contour=shift, or train further."
        )
    return {
        "job": "sample",
        "status": status,
        "contour": header.contour,
        **header.notes,
        "trajectories": production.trajectories,
        "steps": production.chains.steps,
        "measured_every": production.every,
        "sampling_cpu_seconds": production.sampling_cpu_seconds,
        "measuring_cpu_seconds": production.measuring_cpu_seconds,
        **entries,
        "moves": move_entries([history]),
        "warnings": warnings,
        "settings": header.settings,
        **report.system_entries(system, production.measurement.irreps),
    }
