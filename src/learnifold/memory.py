"""How much memory a job may take."""

import os
from contextlib import suppress
from pathlib import Path

import psutil

from learnifold.errors import InputError


def free_bytes() -> int:
    """What is free on the machine, within the limits of a container, a Slurm job or `ulimit`."""
    limits = []
    for name in ("memory.max", "memory/memory.limit_in_bytes"):
        with suppress(OSError, ValueError):
            limits.append(int(Path("/sys/fs/cgroup", name).read_text()))
    with suppress(KeyError, ValueError):
        limits.append(2**20 * int(os.environ["SLURM_MEM_PER_NODE"]))
    with suppress(KeyError, ValueError):
        limits.append(2**20 * int(os.environ["SLURM_MEM_PER_CPU"]) * int(os.environ["SLURM_CPUS_ON_NODE"]))
    process = psutil.Process()
    used = process.memory_info()
    free = [limit - used.rss for limit in limits if limit]
    if hasattr(process, "rlimit"):  # `ulimit -v` and `ulimit -d` count what is mapped, used or not.
        for kind, mapped in ((psutil.RLIMIT_AS, used.vms), (psutil.RLIMIT_DATA, used.data)):
            if (limit := process.rlimit(kind)[0]) != psutil.RLIM_INFINITY:
                free.append(limit - mapped)
    return max(0, min([psutil.virtual_memory().available, *free]))


def require_free(needed: float, job: str, alternative: str) -> None:
    """Refuses `job` if it needs more bytes than are free. `alternative` says what to do instead."""
    if needed > (free := free_bytes()):
        sizes = f"{needed / 1e9:,.1f} GB of memory, and {free / 1e9:,.1f} GB are free"
        raise InputError(f"{job} needs about {sizes}. {alternative}")
