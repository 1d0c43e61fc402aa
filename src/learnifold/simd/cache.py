"""Compiled kernels on disk, each in a file that is named for all that went into it.

Numba's own cache notices a change only in the kernel's own file, and numbers its entries in an index that two
processes can write at once. Here there is no index, so processes and installations can share a folder.
"""

import hashlib
import logging
import pickle
import sys
import uuid
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
from numba.core import serialize
from numba.core.caching import FunctionCache

from learnifold.simd.fingerprint import fingerprint


class KernelCache(FunctionCache):
    """Numba chooses the folder. Under NUMBA_CACHE_DIR, all installations use the same one."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        try:
            stored = self._file(signature, context.codegen()).read_bytes()
        except OSError:
            stored = b""
        if stored[:32] != hashlib.sha256(stored[32:]).digest():
            _announce()
            return None
        return self._impl.rebuild(context, pickle.loads(stored[32:]))

    def save_overload(self, signature: Any, result: Any) -> None:
        """On a full or read-only disk, the next process compiles again."""
        if not self._impl.check_cachable(result):
            return
        path, content = self._file(signature, result.codegen), serialize.dumps(self._impl.reduce(result))
        draft = path.with_suffix(f".{uuid.uuid4().hex}")
        with suppress(OSError):
            try:
                path.parent.mkdir(parents=True, exist_ok=True)
                draft.write_bytes(hashlib.sha256(content).digest() + content)
                draft.replace(path)
            finally:
                draft.unlink(missing_ok=True)

    def _file(self, signature: Any, codegen: Any) -> Path:
        function, config = self._py_func, numba.config
        tools = sys.version_info[:2], numba.__version__, llvmlite.__version__, config.BOUNDSCHECK, config.OPT
        key = fingerprint(function), _described(signature), codegen.magic_tuple(), tools
        folder = Path(config.CACHE_DIR, "learnifold") if config.CACHE_DIR else Path(self.cache_path)
        digest = hashlib.sha256(repr(key).encode()).hexdigest()[:32]
        return folder / f"{function.__module__}.{function.__name__}-{digest}.nbc"


def _described(kind: Any) -> Any:
    """Numba's name of a named tuple leaves out the order of its fields."""
    members = kind if isinstance(kind, tuple) else getattr(kind, "types", ())
    return str(kind), getattr(kind, "fields", None), [_described(member) for member in members]


@cache
def _announce() -> None:
    logging.getLogger("learnifold").warning(
        "Compiling kernels for this processor. That takes up to a minute or two, and later runs reuse them."
    )
