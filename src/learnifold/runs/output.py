"""A job's folder, and the summary, tables and plots that end up in it."""

import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

from learnifold.analysis.history import History
from learnifold.runs.report import Entries
from learnifold.runs.result import Result
from learnifold.settings.checks import require_flag
from learnifold.storage.figures import save_figures
from learnifold.storage.run_folder import claim_folder
from learnifold.storage.summary import write_summary
from learnifold.storage.tables import write_matrices, write_tables
from learnifold.system import System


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
    if not plots:
        return Result(summary, folder, (), matrices)
    from learnifold.runs.pictures import pictures  # Matplotlib is slow to import.

    return Result(summary, folder, save_figures(folder, pictures(summary, system, histories or {})), matrices)
