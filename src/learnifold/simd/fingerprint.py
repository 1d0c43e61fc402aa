"""A digest of everything that goes into a compiled function."""

import hashlib
from collections.abc import Iterator
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

_DIALECT = b"".join(
    Path(__file__).with_name(name).read_bytes() for name in ("lane_types.py", "real_matrix.py", "compact.py")
)
"""Operators and compiler passes are not found by name, so their source always counts."""


def fingerprint(function: FunctionType) -> str:
    """It covers the function's code, and that of the functions and the constants it names, to any depth.

    It is taken from the objects in memory, so it describes what Numba compiles even if the files have been
    replaced since. Comments and line numbers do not count.
    """
    home = function.__module__.partition(".")[0]
    parts = _parts(function, {home, __name__.partition(".")[0]}, set())
    return hashlib.sha256(_DIALECT + "\0".join(parts).encode()).hexdigest()


def _parts(value: Any, packages: set[str], seen: set[int]) -> Iterator[str]:
    """Code from outside the `packages` counts by its name alone."""
    if hasattr(value, "targetoptions"):
        yield from _parts(value.targetoptions, packages, seen)
    value = getattr(value, "py_func", None) or getattr(value, "_defn", value)  # a kernel; an intrinsic
    if isinstance(value, FunctionType) and value.__module__.partition(".")[0] in packages:
        yield value.__qualname__
        if id(value) not in seen:
            seen.add(id(value))
            cells = [cell.cell_contents for cell in value.__closure__ or ()]
            named = list(_named(value, packages))
            yield from _parts([value.__code__, value.__defaults__, cells, named], packages, seen)
    elif isinstance(value, CodeType):
        yield (value.co_code + value.co_exceptiontable).hex()
        yield from _parts([value.co_names, value.co_varnames, value.co_consts], packages, seen)
    elif isinstance(value, list | tuple):
        yield f"{len(value)} items"
        for item in value:
            yield from _parts(item, packages, seen)
    elif isinstance(value, dict):
        yield from _parts(sorted(value.items(), key=repr), packages, seen)
    elif isinstance(value, set | frozenset):
        yield from sorted(map(repr, value))
    elif isinstance(value, np.ndarray):
        yield f"{value.dtype} {value.shape} {value.tobytes().hex()}"
    elif hasattr(value, "__name__"):
        yield f"{value.__name__} {getattr(value, '_fields', '')}"
    else:
        yield str(value)


def _named(function: FunctionType, packages: set[str]) -> Iterator[Any]:
    """The globals that a function reads, also as attributes of a module."""
    names = sorted(_names(function.__code__))
    for value in (function.__globals__[name] for name in names if name in function.__globals__):
        yield value
        if isinstance(value, ModuleType) and value.__name__.partition(".")[0] in packages:
            yield from (vars(value)[name] for name in names if name in vars(value))


def _names(code: CodeType) -> set[str]:
    return set(code.co_names).union(*(_names(part) for part in code.co_consts if isinstance(part, CodeType)))
