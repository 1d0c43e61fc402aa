"""The `analyze` job."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from learnifold.analysis.export import pyerrors_observables
from learnifold.analysis.history import History
from learnifold.analysis.results import reported_keys
from learnifold.errors import InputError
from learnifold.measure import CORRELATORS, checked
from learnifold.measure.observables import Matrix, Observable
from learnifold.measure.plan import Plan
from learnifold.runs import report
from learnifold.runs.analyze_sweep import Locations, analyze_systems, job_folders, swept_systems
from learnifold.runs.extrapolation import continuum_entries
from learnifold.runs.measuring import read_history
from learnifold.runs.merging import Source, by_time_slices, open_source
from learnifold.runs.output import finish, job_folder
from learnifold.runs.remeasuring import sums_of
from learnifold.runs.result import Result
from learnifold.settings.analysis import AnalysisSettings
from learnifold.settings.checks import require_count
from learnifold.settings.measure import MeasureSettings


def analyze(
    ensembles: Locations,
    *,
    observables: Sequence[Observable] = (),
    measure: MeasureSettings | None = None,
    analysis: AnalysisSettings = AnalysisSettings(),
    discard: int = 0,
    out: str | Path | None = None,
    overwrite: bool = False,
    progress: bool = False,
) -> Result:
    """Merges stored ensembles of one Nt, and extrapolates several Nt.

    An ensemble's running sums are used as far as they hold what is asked for. The rest is measured on its
    stored fields, and so is everything once sweeps are left out.

    Args:
        ensembles: Our files, run folders or Isle's files. They may differ in Nt and in how they were sampled.
            The folder of a parameter sweep stands for its jobs. If those differ in their system, each system
            is analysed in a folder of its own, and `summary["sweep"]`, sweep.csv and a plot compare them.
        observables: Your own, besides the standard ones. Those that the runs measured are reported anyway.
        measure: With `every`, only stored fields at least that many sweeps apart are measured. Without
            it, runs that were all measured at equal times only stay so, unless `analysis` needs more.
        discard: Sweeps to leave out at the start of every chain.
        out: The folder for the results. Without one, nothing is kept on disk.
    """
    if systems := swept_systems(ensembles):
        each = partial(analyze, observables=observables, measure=measure, analysis=analysis, discard=discard)
        return analyze_systems(systems, partial(each, progress=progress), out, overwrite, analysis.plots)
    groups = _open(ensembles, measure or MeasureSettings(), discard)
    sources = [source for group in groups.values() for source in group]
    measure = measure or MeasureSettings(
        time_displaced=analysis.levels or analysis.spectra or any(s.measure.time_displaced for s in sources)
    )
    system = sources[-1].ensemble.system
    report.require_solvable(system, analysis)
    observables = checked(system, observables, measure)
    with job_folder(out, overwrite=overwrite, inputs=[source.path for source in sources]) as folder:
        histories = {f"nt={nt}": [read_history(s.ensemble, discard) for s in groups[nt]] for nt in groups}
        parts = {
            nt: _merged(group, histories[f"nt={nt}"], observables, measure, analysis, progress)
            for nt, group in groups.items()
        }
        entries = parts[system.nt]
        if len(parts) > 1:
            # At a fixed filling each Nt has its own μ, and none is that of the continuum.
            is_one_system = len({source.ensemble.system.mu for source in sources}) == 1
            known = (
                report.exact_values(system, analysis, measure, observables, continuum=True)
                if is_one_system
                else {}
            )
            entries = {
                **report.system_entries(system),
                **continuum_entries(parts, system.beta, known),
                "matrices": {f"nt={nt}/{k}": m for nt in parts for k, m in parts[nt].pop("matrices").items()},
                "by_nt": parts,
            }
        entries = {"job": "analyze", "status": "complete", **entries}
        return finish(
            None if out is None else folder, entries, system, plots=analysis.plots, histories=histories
        )


def to_pyerrors(
    ensembles: Locations, keys: Sequence[str], *, observables: Sequence[Observable] = (), discard: int = 0
) -> dict[str, Any]:
    """Results of ensembles of one Nt as `pyerrors.Obs`, or as arrays of them, with all their correlations.

    Args:
        keys: Such as "observables/energy", "irreps/spin" or "matrices/charge". Those of separate calls
            can be combined too, unless a warning says otherwise.
        observables: Your own, as for `analyze`.
    """
    if isinstance(keys, str):
        raise InputError(f'keys must be a list: write ["{keys}"].')
    group, *others = _open(ensembles, MeasureSettings(), discard).values()
    if others:
        raise InputError("to_pyerrors takes ensembles of one nt. Call it once for each.")
    sums, measurement = sums_of(group, *_least_for(keys, observables, group), progress=False)
    choices = reported_keys(sums, measurement.plan)
    if unknown := [key for key in keys if key not in choices]:
        listed = [key for key in choices if not key.startswith(("correlators/", "irreps/", "matrices/"))]
        raise InputError(
            f"{unknown[0]!r} cannot be exported. The choices are {', '.join(listed)}, and correlators/, "
            f"irreps/ or matrices/ with one of {', '.join(CORRELATORS)}."
        )
    names = [f"{source.ensemble.system!r} {source.ensemble.stream}".replace("|", " ") for source in group]
    return pyerrors_observables(sums, names, keys, measurement.plan)


def _least_for(
    keys: Sequence[str], observables: Sequence[Observable], group: Sequence[Source]
) -> tuple[MeasureSettings, list[Observable]]:
    """The settings and the observables that give `keys` with the least new measuring."""
    plan = Plan(group[0].ensemble.system, MeasureSettings(matrices="all"), observables)
    wanted = [key for key in keys if key in plan.results] + [result.key for result in plan.added]
    needed = {inner for key in wanted for inner in plan.measured_inputs(key)}
    whole = [name for name in CORRELATORS if f"matrices/{name}" in needed]
    has_all = all(source.measure.matrices == "all" for source in group)
    settings = MeasureSettings(
        matrices="none" if not whole else "all" if has_all else "single_particle",
        time_displaced=any(plan.results[key].source == "time_displaced" for key in needed),
    )
    return settings, [*map(Matrix, whole), *observables]


def _open(ensembles: Locations, measure: MeasureSettings, discard: int) -> dict[int, list[Source]]:
    require_count("discard", discard, minimum=0)
    locations = job_folders(ensembles)
    if not locations:
        raise InputError("There is nothing to analyse: name at least one ensemble.")
    return by_time_slices([open_source(location, discard, measure.every) for location in locations])


def _merged(
    group: Sequence[Source],
    histories: Sequence[History],
    observables: Sequence[Observable],
    measure: MeasureSettings,
    analysis: AnalysisSettings,
    progress: bool,
) -> report.Entries:
    sums, measurement = sums_of(group, measure, observables, progress)
    entries = report.sampled_entries(measurement, histories, sums, analysis)
    headers = [source.header for source in group if source.header]
    entries["warnings"][:0] = dict.fromkeys(warning for h in headers for warning in h.notes["warnings"])
    if len(headers) == len(group) and len({header.contour["description"] for header in headers}) == 1:
        entries = {"contour": headers[0].contour, **headers[0].notes, **entries}
    reported = {name for key in report.GROUPS for name in entries[key]}
    if lost := sorted({name for h in headers for name in h.settings.get("observables") or ()} - reported):
        entries["warnings"].append(
            f"A run measured {', '.join(lost)}, which this analysis cannot take from the running sums. Pass "
            "the same observables= to `analyze` to get them."
        )
    if len(contours := sorted({source.contour for source in group})) > 1:
        entries["warnings"].append(
            f"The ensembles lie on different contours: {' and '.join(contours)}. Their observables merge "
            "correctly, but the statistical power is only their average."
        )
    return {
        "ensembles": [source.path for source in group],
        "trajectories": sum(h.sums.count * s.ensemble.thin for h, s in zip(histories, group, strict=True)),
        **entries,
    }
