"""Writing a file so that it is either whole or absent, whenever the process dies."""

import io
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import h5py

from learnifold.errors import LearnifoldError

_TEMPORARY = ".unfinished"


def temporary_name(path: Path) -> Path:
    """A new hidden name beside `path`, which `remove_leftovers` knows."""
    return path.with_name(f".{path.name}.{secrets.token_hex(4)}{_TEMPORARY}")


def remove_leftovers(folder: Path) -> None:
    """Deletes the temporary files of a killed writer. The caller must hold the folder's lock."""
    for leftover in (*folder.glob(f".*{_TEMPORARY}"), *folder.glob(f"plots/.*{_TEMPORARY}")):
        leftover.unlink(missing_ok=True)


@contextmanager
def writing(path: Path, advice: str = "") -> Iterator[None]:
    """Turns a failure of the system, such as a full disk, into a LearnifoldError that names `path`."""
    try:
        yield
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else error
        raise LearnifoldError(f"Cannot write {path}: {cause}.{advice}") from error


def publish(temporary: Path, path: Path) -> None:
    """Renames `temporary` to `path`, once it has reached the disk."""
    _flush(temporary, os.O_RDWR)
    temporary.replace(path)
    with suppress(OSError):  # Not every system can flush a folder.
        _flush(path.parent, os.O_RDONLY)


@contextmanager
def atomic_path(path: Path) -> Iterator[Path]:
    """A temporary path to write to, which replaces `path` once the block has ended without an error."""
    temporary = temporary_name(path)
    try:
        with writing(path):
            path.parent.mkdir(parents=True, exist_ok=True)
            yield temporary
            publish(temporary, path)
    finally:
        with suppress(OSError):
            temporary.unlink()


@contextmanager
def atomic_hdf5(path: Path) -> Iterator[h5py.File]:
    """A new HDF5 file, built in memory and then written atomically.

    The HDF5 library does not recover from a failed write, so it never meets the disk.
    """
    image = io.BytesIO()
    with h5py.File(image, "w") as file:
        yield file
    with atomic_path(path) as temporary:
        temporary.write_bytes(image.getbuffer())


def _flush(path: Path, flags: int) -> None:
    descriptor = os.open(path, flags)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
