"""Writing a file so that it is either whole or absent, whenever the process dies."""

import io
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import h5py

from learnifold.errors import LearnifoldError


@contextmanager
def atomic_path(path: Path) -> Iterator[Path]:
    """A temporary path to write to, which replaces `path` once the block has ended without an error.

    A failure to write, such as a full disk, becomes a LearnifoldError and leaves `path` as it was.
    """
    temporary = path.with_name(f".{path.name}.{secrets.token_hex(4)}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield temporary
        _flush(temporary)
        temporary.replace(path)
        with suppress(OSError):  # Not every file system can flush a folder.
            _flush(path.parent)
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else error
        raise LearnifoldError(f"Cannot write {path}: {cause}.") from error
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


def remove_leftovers(folder: Path) -> None:
    """Deletes the temporary files of a killed writer. The caller must hold the folder's lock."""
    for leftover in folder.glob(".*.????????.tmp"):
        leftover.unlink()


def _flush(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY if path.is_dir() else os.O_RDWR)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
