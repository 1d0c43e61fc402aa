"""File locks, ours and HDF5's. Some NFS, Lustre and Cray mounts have none: there a run warns and goes on."""

import errno
import logging
import os
import socket
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path

import h5py
import psutil
from filelock import FileLock, Timeout

_ENOTSUPP = 524  # The Linux kernel's own code, which Cray's DVS lets through.
_NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP, _ENOTSUPP)

_log = logging.getLogger(__name__)


@contextmanager
def locked(path: Path, timeout: float = -1) -> Iterator[None]:
    """Holds the lock file `path`, which the system releases if the process dies.

    Raises:
        TimeoutError: If another process still holds it after `timeout` seconds. With −1 there is no limit.
        OSError: If the file cannot be made.
    """
    lock = FileLock(path, fallback_to_soft=False)  # A soft lock would outlive a killed process.
    earlier = _owner(_note(path)) or _owner(path)
    with ExitStack() as held:
        try:
            held.enter_context(lock.acquire(timeout=timeout))
        except OSError as error:
            if error.errno not in _NO_LOCKS:
                raise
            _warn_of_no_locks(path.parent, error.errno)
            if timeout == 0:
                held.enter_context(_noted(path, earlier))
        yield


@contextmanager
def read_hdf5(path: str | Path) -> Iterator[h5py.File]:
    """Opens an HDF5 file for reading, with HDF5's shared lock where there are locks."""
    with ExitStack() as held:
        try:
            file = h5py.File(path, "r", rdcc_nbytes=0)
        except OSError as error:
            if error.errno not in _NO_LOCKS:
                raise
            _warn_of_no_locks(Path(path).parent, error.errno)
            # Unlike locking=False, a Python file is not overruled by HDF5_USE_FILE_LOCKING.
            file = h5py.File(held.enter_context(Path(path).open("rb")), "r", rdcc_nbytes=0)
        yield held.enter_context(file)


@contextmanager
def _noted(path: Path, earlier: tuple[int, str] | None) -> Iterator[None]:
    """In place of a lock, a note of who is writing. Only on this host can its process be seen to live."""
    if earlier is not None:
        process, host = earlier
        if host == socket.gethostname() and _wrote(process, _note(path)):
            raise Timeout(str(path))
        _log.warning(
            f"Warning: ignoring the stale lock {path} of process {process} on {host}. If that process is "
            "still running, stop one of the two."
        )
    _note(path).write_text(f"{os.getpid()}\n{socket.gethostname()}\n")
    try:
        yield
    finally:
        _note(path).unlink(missing_ok=True)


def _note(path: Path) -> Path:
    return path.with_name(f"{path.name}.owner")


def _owner(note: Path) -> tuple[int, str] | None:
    """The process and host in a note, or in a soft lock of filelock's, which has the same two lines."""
    with suppress(OSError, ValueError):
        process, host, *_ = note.read_text().split()
        return int(process), host
    return None


def _wrote(process: int, note: Path) -> bool:
    """Whether `process` lives and is older than the note, so that its number was not given out again."""
    with suppress(OSError, psutil.Error):
        found = psutil.Process(process)
        return found.status() != psutil.STATUS_ZOMBIE and found.create_time() < note.stat().st_mtime + 2
    return False


@cache
def _warn_of_no_locks(folder: Path, code: int) -> None:
    _log.warning(
        f"Warning: {folder} has no file locks ({os.strerror(code)}). Going on without them: see to it "
        "that no two jobs write to one folder."
    )
