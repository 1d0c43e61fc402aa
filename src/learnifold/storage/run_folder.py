"""A run's folder: one writer at a time, and no result overwritten unasked."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

from learnifold.errors import InputError
from learnifold.storage.atomic import remove_leftovers
from learnifold.storage.locks import locked

CHECKPOINT_NAME = "model.ckpt"
# A new plot or table needs only its name here, so that overwrite=true knows it.
PLOTS = (
    "lattice",
    "running_power",
    "phase_histogram",
    "overlap",
    "correlators",
    "irreps",
    "effective_energies",
    "spectrum",
    "continuum",
    "levels",
    "spectral_functions",
    "observables",
    "sites",
    "distances",
    "momenta",
    "momentum_correlators",
    "sweep",
)
TABLES = (
    "observables",
    "correlators",
    "distances",
    "momenta",
    "arrays",
    "sweep",
    "spectrum",
    "levels",
    "spectral_functions",
)
# What runs write. Anything else in the folder is the user's, and is left alone.
_RESULTS = (
    "summary.json",
    "ensemble.h5",
    "contour.ckpt",
    "matrices.h5",
    CHECKPOINT_NAME,
    "last.ckpt",
    *(f"{name}.csv" for name in TABLES),
    *(f"plots/{name}.png" for name in PLOTS),
)


def checkpoint_path(location: str | Path) -> Path:
    """The absolute path of a checkpoint. A run's folder stands for its own."""
    path = Path(location).expanduser().absolute()
    return path / CHECKPOINT_NAME if path.is_dir() else path


@contextmanager
def claim_folder(
    out: str | Path, *, resume: bool = False, overwrite: bool = False, inputs: Sequence[Path] = ()
) -> Iterator[Path]:
    """Makes the folder `out` and locks it. The system releases the lock if the process dies.

    Results that are there already are kept with `resume`, deleted with `overwrite`, and else refused.
    The job's own `inputs` are never deleted.
    """
    if resume and overwrite:
        raise InputError("resume and overwrite exclude each other.")
    folder = Path(out).expanduser().absolute()
    with ExitStack() as held:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            held.enter_context(locked(folder / ".lock", timeout=0))
        except TimeoutError:
            raise InputError(f"Another process is writing to {folder}. Wait for it, or change out.") from None
        except OSError as error:
            raise InputError(f"out={out} cannot be used as a folder: {error.strerror}.") from None
        results = [folder / name for name in _RESULTS if (folder / name).exists()]
        needed = [result for result in results if result.resolve() in {path.resolve() for path in inputs}]
        if needed and not resume:
            raise InputError(f"{needed[0]} is an input of this run. Choose another folder as out.")
        if results and not (resume or overwrite):
            raise InputError(
                f"{folder} already holds a result ({results[0].name}). Choose another out, or set "
                "overwrite=true to replace it, or resume=true to go on with a training or sampling run."
            )
        remove_leftovers(folder)
        for result in results if overwrite else ():
            result.unlink()
        yield folder
