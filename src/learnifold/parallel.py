"""The one thread pool of a process.

Work is cut into pieces whose bounds do not depend on the number of threads, and BLAS runs each call
on one thread. So results are the same bits on any number of cores, and pools never nest.
"""

import math
import os
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from functools import cache
from pathlib import Path
from typing import TypeVar

from threadpoolctl import ThreadpoolController

from learnifold.settings.checks import require_count

Item = TypeVar("Item")
Result = TypeVar("Result")
Task = Callable[[], object]

_LIMIT_VARIABLES = ("SLURM_CPUS_PER_TASK", "OMP_NUM_THREADS", "NUMBA_NUM_THREADS")
_requested: int | None = None
_this_thread = threading.local()


def set_threads(count: int | None) -> None:
    """Use `count` threads from now on; with None, as many as `available_cores` finds."""
    global _requested
    if count is not None:
        require_count("threads", count)
    _requested = count


def thread_count() -> int:
    return _requested or available_cores()


def is_in_pool() -> bool:
    """Whether this call comes from a task of `map_in_threads`, so that cutting up its work gains nothing."""
    return getattr(_this_thread, "busy", False)


def available_cores() -> int:
    """The cores that affinity, the container's quota, the scheduler and the usual variables allow."""
    limits = [len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1]
    limits += [int(text) for name in _LIMIT_VARIABLES if (text := os.environ.get(name, "")).isdigit()]
    return min(limit for limit in (*limits, _container_quota()) if limit)


@cache
def _container_quota() -> int | None:
    for names in (("cpu.max",), ("cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us")):
        with suppress(OSError, ValueError):
            quota, period = map(int, " ".join(Path("/sys/fs/cgroup", n).read_text() for n in names).split())
            if quota > 0:
                return math.ceil(quota / period)
    return None


@cache
def _pool(threads: int, process: int) -> ThreadPoolExecutor:
    """Threads do not survive a fork, hence one pool per `process`."""
    return ThreadPoolExecutor(threads, thread_name_prefix="learnifold")


@cache
def _native_pools(loaded: tuple[bool, ...]) -> ThreadpoolController:
    """Finding the libraries takes milliseconds, so it is repeated only when another one is `loaded`."""
    return ThreadpoolController()


def serial_blas() -> AbstractContextManager[object]:
    """Keeps BLAS on the calling thread. Its own threads would go on spinning beside ours."""
    if is_in_pool():
        return nullcontext()
    return _native_pools(tuple(name in sys.modules for name in ("scipy.linalg", "torch"))).limit(limits=1)


def _set_torch_threads(count: int) -> int:
    """Returns the number before. Nothing happens unless PyTorch is loaded."""
    before = count if (torch := sys.modules.get("torch")) is None else torch.get_num_threads()
    if torch is not None and before != count:
        torch.set_num_threads(count)
    return before


@contextmanager
def one_thread() -> Iterator[None]:
    """Keeps PyTorch and BLAS on one thread, so that results do not depend on the cores, and none spins."""
    before = _set_torch_threads(1)
    try:
        with serial_blas():
            yield
    finally:
        _set_torch_threads(before)


def map_in_threads(
    function: Callable[[Item], Result], items: Iterable[Item], *, serial: bool = False
) -> list[Result]:
    """`[function(item) for item in items]` on all threads. A call from inside one runs serially.

    The caller is one of the threads. Each takes the next item as it is free, since one that sleeps between
    items can be slow to wake. After an error no item is begun. Those under way are awaited, except on Ctrl-C.

    Args:
        serial: The items are mostly Python, so threads would only wait for each other.
    """
    if is_in_pool():
        return [function(item) for item in items]
    waiting = deque(enumerate(items))
    results: dict[int, Result] = {}

    def work() -> None:
        try:
            _this_thread.busy = True
            _set_torch_threads(1)
            while (task := _take(waiting)) is not None:
                results[task[0]] = function(task[1])
        finally:
            waiting.clear()
            _this_thread.busy = False

    others = 0 if serial else thread_count() - 1
    with one_thread():
        helpers = [_pool(others, os.getpid()).submit(work) for _ in range(min(others, len(waiting) - 1))]
        try:
            work()
        except Exception:
            wait(helpers)
            raise
        started = [helper for helper in helpers if not helper.cancel()]
        wait(started)
        for helper in started:
            helper.result()
    return [results[index] for index in range(len(results))]


def _take(waiting: deque[Item]) -> Item | None:
    try:
        return waiting.popleft()
    except IndexError:
        return None
