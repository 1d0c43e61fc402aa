"""Whether anyone may still be reading a file that has lost its public name."""

import signal
import sys
from pathlib import Path

import psutil

# On other file systems a reader may sit on another host, where this kernel cannot see it.
_LOCAL = {"btrfs", "ext2", "ext3", "ext4", "f2fs", "overlay", "tmpfs", "xfs", "zfs"}


def is_unread(path: Path) -> bool:
    """True only if it is certain: no backup links to the file, and no process has it open.

    `cp` takes no lock. But Linux grants a write lease only on a file that nobody else has open (fcntl(2)).
    """
    if sys.platform != "linux" or not path.exists() or path.stat().st_nlink > 1 or not _is_local(path):
        return False
    import fcntl

    with path.open("rb+") as file:
        try:
            # An open() during the lease sends us a signal, and the default, SIGIO, would be fatal.
            fcntl.fcntl(file, fcntl.F_SETSIG, signal.SIGURG)
            fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_WRLCK)
        except OSError:
            return False
    return True


def _is_local(path: Path) -> bool:
    kinds = {Path(mount.mountpoint): mount.fstype for mount in psutil.disk_partitions(all=True)}
    return next((kinds[folder] for folder in path.resolve().parents if folder in kinds), None) in _LOCAL
