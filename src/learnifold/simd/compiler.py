"""The decorators that compile a function, and the time that compiling takes."""

import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from numba import njit, types
from numba.core import event

from learnifold.simd.cache import KernelCache
from learnifold.simd.compact import Compact

_PART = {"error_model": "numpy", "no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def kernel_with(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """`kernel` with further options of Numba's, such as `fastmath`."""

    def decorate(function: Callable[..., Any]) -> Any:
        compiled = njit(nogil=True, error_model="numpy", **options)(function)
        with suppress(RuntimeError):  # Numba found no folder that it may write to.
            compiled._cache = KernelCache(function)
        return compiled

    return decorate


kernel = kernel_with()
"""Compiles a function that Python calls, and keeps it on disk. It runs without Python's lock."""

compact_kernel = kernel_with(pipeline_class=Compact)
"""Likewise, for one that spends its time in subroutines."""

inlined: Callable[[Callable[..., Any]], Any] = njit(forceinline=True, **_PART)
"""Compiles a part of a kernel. It is inlined, so sizes that the kernel knows are constants in it."""

compact_inlined: Callable[[Callable[..., Any]], Any] = njit(pipeline_class=Compact, forceinline=True, **_PART)
"""Likewise with its loops rolled. Unrolling a short loop over views costs more in addresses than it saves."""


def subroutine(function: Callable[..., Any]) -> Any:
    """Compiles a large part of a kernel once. Numba would do so again for each constant that it is given."""
    compiled = njit(pipeline_class=Compact, forceinline=False, **_PART)(function)
    resolve = compiled.get_call_template
    compiled.get_call_template = lambda kinds, keywords: resolve(tuple(map(types.unliteral, kinds)), keywords)
    return compiled


class _Clock(event.Listener):
    """Adds up the CPU time for which each thread holds the compiler's lock, which it may take many times."""

    def __init__(self) -> None:
        self.total = 0.0
        self.this_thread = threading.local()

    def on_start(self, _: event.Event) -> None:
        vars(self.this_thread).setdefault("starts", []).append(time.thread_time())

    def on_end(self, _: event.Event) -> None:
        own = vars(self.this_thread)
        if starts := own.get("starts"):
            spent = time.thread_time() - starts.pop()
            if not starts:
                own["total"] = own.get("total", 0.0) + spent
                self.total += spent


_CLOCK = _Clock()
event.register("numba:compiler_lock", _CLOCK)


def compile_seconds(*, this_thread: bool = False) -> float:
    """The CPU time that has gone into compiling kernels and loading them, in this process or this thread."""
    return vars(_CLOCK.this_thread).get("total", 0.0) if this_thread else _CLOCK.total


def working_seconds(*, this_thread: bool = False) -> float:
    """A clock for costs: the CPU time of this process or this thread, less `compile_seconds`."""
    spent = time.thread_time() if this_thread else time.process_time()
    return spent - compile_seconds(this_thread=this_thread)
