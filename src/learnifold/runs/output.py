"""A job's folder, and the summary, tables and plots that end up in it."""

import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from learnifold.analysis.history import History
from learnifold.runs.report import MAIN_CORRELATORS, Entries
from learnifold.runs.result import Result
from learnifold.settings.checks import require_flag
from learnifold.storage.figures import save_figures
from learnifold.storage.run_folder import claim_folder
from learnifold.storage.summary import write_summary
from learnifold.storage.tables import write_matrices, write_tables
from learnifold.system import System

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@contextmanager
def job_folder(
    out: str | Path | None, *, resume: bool = False, overwrite: bool = False, inputs: Sequence[Path] = ()
) -> Iterator[Path]:
    """The locked folder `out`, or without one a folder that lasts as long as the job."""
    require_flag("resume", resume)
    require_flag("overwrite", overwrite)
    if out is None:
        with tempfile.TemporaryDirectory(prefix="learnifold-") as scratch:
            yield Path(scratch)
    else:
        with claim_folder(out, resume=resume, overwrite=overwrite, inputs=inputs) as folder:
            yield folder


def finish(
    folder: Path | None,
    entries: Entries,
    system: System,
    *,
    plots: bool,
    histories: Mapping[str, Sequence[History]] | None = None,
) -> Result:
    """Writes a job's results, if it has a folder. The summary goes first, since it matters most."""
    entries = dict(entries)
    matrices = entries.pop("matrices")
    summary = write_summary(folder, entries)
    if folder is None:
        return Result(summary, matrices=matrices)
    write_tables(folder, summary)
    if matrices:
        write_matrices(folder, matrices)
    figures = _figures(summary, system, histories or {}) if plots else {}
    return Result(summary, folder, save_figures(folder, figures), matrices)


def _figures(
    summary: Mapping[str, Any], system: System, histories: Mapping[str, Sequence[History]]
) -> dict[str, "Figure"]:
    from learnifold.analysis import plots  # Matplotlib is slow to import.

    title = repr(system)
    if summary.get("continuum"):
        title = title.replace(f"nt={system.nt}", "continuum")
    figures = {"lattice": system.lattice.draw()}
    if histories:
        figures["running_power"] = plots.running_power(histories, title)
        figures["phase_histogram"] = plots.phase_histogram(histories, title)
    labels = summary["irrep_labels"]
    for group, names in (("correlators", ()), ("irreps", labels)) if summary["correlators"] else ():
        curves = {key: summary[group][key] for key in MAIN_CORRELATORS}
        figures[group] = plots.correlators(curves, system.beta, names, title)
    if system.nt > 1 and (energies := summary.get("effective_energies")):
        figures["effective_energies"] = plots.effective_energies(energies, system.beta, labels, title)
    if "spectrum" in summary:
        figures["spectrum"] = plots.energy_levels(summary["spectrum"], title)
    if parts := summary.get("by_nt"):
        deltas = [system.beta / int(nt) for nt in parts]
        measured = [part["observables"] for part in parts.values()]
        figures["continuum"] = plots.continuum_fits(deltas, measured, summary["observables"], title)
    return figures
