"""The `analyze` job."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from learnifold.action import Hubbard
from learnifold.analysis.export import pyerrors_observables
from learnifold.analysis.history import History
from learnifold.analysis.tally import Tally, tally_bytes
from learnifold.errors import InputError
from learnifold.measure import Measurement
from learnifold.memory import require_free
from learnifold.runs import report
from learnifold.runs.extrapolation import continuum_entries
from learnifold.runs.measuring import measure_ensemble, measuring_bytes, read_history
from learnifold.runs.merging import Source, by_time_slices, open_source
from learnifold.runs.output import finish, job_folder
from learnifold.runs.result import Result
from learnifold.settings.analysis import AnalysisSettings
from learnifold.settings.checks import require_count
from learnifold.settings.measure import MeasureSettings

Locations = str | Path | Sequence[str | Path]


def analyze(
    ensembles: Locations,
    *,
    measure: MeasureSettings = MeasureSettings(),
    analysis: AnalysisSettings = AnalysisSettings(),
    discard: int = 0,
    out: str | Path | None = None,
    overwrite: bool = False,
    progress: bool = False,
) -> Result:
    """Measures stored ensembles again. Those of one Nt are merged, and several Nt are extrapolated.

    Args:
        ensembles: Our files, run folders or Isle's files. They may differ in Nt and in how they were sampled.
        measure: With `every`, only stored fields at least that many sweeps apart are measured.
        discard: Sweeps to leave out at the start of every chain.
        out: The folder for the results. Without one, nothing is kept on disk.
    """
    groups = _open(ensembles, measure, discard)
    sources = [source for group in groups.values() for source in group]
    system = sources[-1].ensemble.system
    report.require_solvable(system, analysis)
    with job_folder(out, overwrite=overwrite, inputs=[source.path for source in sources]) as folder:
        histories = {f"nt={nt}": [read_history(s.ensemble, discard) for s in groups[nt]] for nt in groups}
        parts = {nt: _merged(groups[nt], histories[f"nt={nt}"], measure, analysis, progress) for nt in groups}
        entries = parts[system.nt]
        if len(parts) > 1:
            known = report.exact_values(system, analysis, "none", continuum=True)
            entries = {
                **continuum_entries(parts, system.beta, known),
                **{key: entries[key] for key in ("system", "lattice", "irrep_labels")},
                "matrices": {f"nt={nt}/{k}": m for nt in parts for k, m in parts[nt].pop("matrices").items()},
                "by_nt": parts,
            }
        entries = {"job": "analyze", "status": "complete", **entries}
        return finish(
            None if out is None else folder, entries, system, plots=analysis.plots, histories=histories
        )


def to_pyerrors(ensembles: Locations, keys: Sequence[str], *, discard: int = 0) -> dict[str, Any]:
    """Measures ensembles of one Nt, and returns entries such as "irreps/spin" as arrays of `pyerrors.Obs`."""
    measure = MeasureSettings(matrices="none")
    group, *others = _open(ensembles, measure, discard).values()
    if others:
        raise InputError("to_pyerrors takes ensembles of one nt. Call it once for each.")
    tallies, _ = _measure(group, measure, progress=False)
    names = [f"{source.ensemble.system!r} {source.ensemble.stream}".replace("|", " ") for source in group]
    return {key: pyerrors_observables(tallies, names, key) for key in keys}


def _open(ensembles: Locations, measure: MeasureSettings, discard: int) -> dict[int, list[Source]]:
    require_count("discard", discard, minimum=0)
    locations = [ensembles] if isinstance(ensembles, str | Path) else list(ensembles)
    if not locations:
        raise InputError("There is nothing to analyse: name at least one ensemble.")
    return by_time_slices([open_source(location, discard, measure.every) for location in locations])


def _measure(
    group: Sequence[Source], measure: MeasureSettings, progress: bool
) -> tuple[list[Tally], list[str]]:
    """The tally of each source, and the labels of the irreps."""
    counts = [len(source.measured) * source.ensemble.chains for source in group]
    shares = [count / sum(counts) for count in counts]
    tallies: list[Tally] = []
    for source, share in zip(group, shares, strict=True):
        ensemble = source.ensemble
        model = Hubbard.from_system(ensemble.system, ensemble.zero_mode, ensemble.charge_share)
        measurement = Measurement(model, measure)
        waiting = sum(tally_bytes(measurement.shapes, later) for later in shares[len(tallies) + 1 :])
        needed = measuring_bytes(measurement, share) + waiting
        require_free(
            needed, f"Measuring {ensemble.system!r}", "Set measure.matrices=none, or merge fewer files."
        )
        tallies.append(measure_ensemble(ensemble, measurement, source.measured, share, progress))
    return tallies, measurement.irreps


def _merged(
    group: Sequence[Source],
    histories: Sequence[History],
    measure: MeasureSettings,
    analysis: AnalysisSettings,
    progress: bool,
) -> report.Entries:
    system = group[0].ensemble.system
    tallies, labels = _measure(group, measure, progress)
    known = report.exact_values(system, analysis, measure.matrices)
    entries = report.monte_carlo_entries(system, histories, tallies, known, analysis)
    headers = [source.header for source in group if source.header]
    entries["warnings"][:0] = dict.fromkeys(warning for h in headers for warning in h.notes["warnings"])
    if len(headers) == len(group) and len({header.contour["description"] for header in headers}) == 1:
        entries = {"contour": headers[0].contour, **headers[0].notes, **entries}
    if len(contours := sorted({source.contour for source in group})) > 1:
        entries["warnings"].append(
            f"The ensembles lie on different contours: {' and '.join(contours)}. Their observables merge "
            "correctly, but the statistical power is only their average."
        )
    return {
        "ensembles": [source.path for source in group],
        "trajectories": sum(h.sums.count * s.ensemble.thin for h, s in zip(histories, group, strict=True)),
        **entries,
        **report.system_entries(system, labels),
    }
