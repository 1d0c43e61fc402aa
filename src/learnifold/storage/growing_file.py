"""An HDF5 file that grows, and is whole at every moment.

HDF5 promises nothing about a file whose writer dies. So there are two copies: the published one is never
written to, and a hidden draft takes the new rows. Publishing swaps their names, and the new draft then
catches up by the rows that it lacks. Every row is written twice, however long the file grows.

A slow reader, such as `cp`, may still hold the file that was published before. Unless that is ruled out, the
file is left to it and the next draft is a whole new copy. Saves must then become rarer as the file grows.
"""

import io
import os
import shutil
import time
from collections.abc import Collection, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from learnifold.storage.atomic import publish, temporary_name, writing
from learnifold.storage.locks import read_hdf5
from learnifold.storage.readers import is_unread

_ADVICE = " All up to the last save is safe, and resume=true goes on from there."
_CHUNK_BYTES = 2**14
_COPY_BYTES = 2**22
_COPYING_SHARE = 0.1


class GrowingFile:
    """Appends to the datasets named in `growing`. The caller rewrites everything else before it publishes.

    Attributes:
        shortest_interval: Seconds between saves, with which whole copies take at most a tenth of the time.
    """

    def __init__(self, path: Path, growing: Sequence[str]) -> None:
        self.path = path
        self.shortest_interval = 0.0
        self._growing = growing
        self._copying_seconds = 0.0
        self._draft_path = temporary_name(path)
        self._open: tuple[_PatientFile, h5py.File] | None = None
        self._datasets: dict[str, h5py.Dataset] = {}

    def append(self, name: str, rows: np.ndarray) -> None:
        with writing(self.path, _ADVICE):
            dataset = self._dataset(name, rows)
            self._write(dataset, len(dataset), rows)

    def replace(self, name: str, array: np.ndarray) -> None:
        """Overwrites a dataset: in place, unless its type or an axis other than the first has changed."""
        with writing(self.path, _ADVICE):
            dataset = self._dataset(name, array)
            if (dataset.dtype, dataset.shape[1:]) != (array.dtype, array.shape[1:]):
                del self._datasets[name], self._draft()[name]
            self._write(self._dataset(name, array), 0, array)

    def prune(self, group: str, keep: Collection[str]) -> None:
        """Deletes all within `group` but the datasets whose full names are in `keep`."""
        with writing(self.path, _ADVICE):
            for name, member in [
                (f"{group}/{key}", each) for key, each in self._draft().get(group, {}).items()
            ]:
                if any(kept.startswith(f"{name}/") for kept in keep) and isinstance(member, h5py.Group):
                    self.prune(name, keep)
                elif name not in keep:
                    del self._draft()[name]
                    self._datasets = {}

    def set_attribute(self, name: str, value: Any) -> None:
        with writing(self.path, _ADVICE):
            attributes = self._draft().attrs
            if attributes.get(name) != value:
                attributes.modify(name, value)

    def publish(self) -> None:
        with writing(self.path, _ADVICE):
            began = time.monotonic()
            self._close()
            previous = temporary_name(self.path)
            with suppress(OSError):  # The first time, and without hard links, the next draft is a new copy.
                os.link(self.path, previous)
            draft, self._draft_path = self._draft_path, previous
            publish(draft, self.path)
            if self._copying_seconds:  # A copy reaches the disk only now.
                self._copying_seconds += time.monotonic() - began
            self.shortest_interval, self._copying_seconds = self._copying_seconds / _COPYING_SHARE, 0.0

    def discard(self) -> None:
        """Drops what is not yet published, and the second copy with it."""
        with suppress(Exception):
            self._close()
        self._draft_path.unlink(missing_ok=True)

    def _draft(self) -> h5py.File:
        if self._open is not None:
            return self._open[1]
        if not self.path.exists():
            raw = _PatientFile(self._draft_path, "w+")
            self._open = raw, h5py.File(raw, "w", rdcc_nbytes=0)
            return self._open[1]
        if not is_unread(self._draft_path):
            began = time.monotonic()
            self._draft_path.unlink(missing_ok=True)
            shutil.copyfile(self.path, self._draft_path)
            self._copying_seconds = time.monotonic() - began
        raw = _PatientFile(self._draft_path, "r+")
        self._open = raw, h5py.File(raw, "r+", rdcc_nbytes=0)
        with read_hdf5(self.path) as published:
            for name in self._growing:
                source, target = published[name], self._open[1][name]
                step = max(1, _COPY_BYTES // _row_bytes(source))
                for start in range(len(target), len(source), step):
                    self._write(target, start, source[start : start + step])
        return self._open[1]

    def _dataset(self, name: str, like: np.ndarray) -> h5py.Dataset:
        if name in self._datasets:
            return self._datasets[name]
        draft, row = self._draft(), like.shape[1:]
        if name not in draft:
            chunk = (max(1, _CHUNK_BYTES // _row_bytes(like)), *(max(1, length) for length in row))
            bounds = (None, *(length or None for length in row))
            draft.create_dataset(name, (0, *row), like.dtype, maxshape=bounds, chunks=chunk)
        return self._datasets.setdefault(name, draft[name])

    def _write(self, dataset: h5py.Dataset, start: int, rows: np.ndarray) -> None:
        assert self._open is not None
        try:
            dataset.resize(start + len(rows), axis=0)
            dataset[start:] = rows
        finally:
            self._open[0].raise_failure()

    def _close(self) -> None:
        if self._open is not None:
            (raw, file), self._open, self._datasets = self._open, None, {}
            try:
                with raw:
                    file.close()
            finally:
                raw.raise_failure()


class _PatientFile(io.FileIO):
    """Keeps a failed write to itself until asked, since the HDF5 library could not even close the file."""

    _failure: OSError | None = None

    def write(self, data: Any) -> int:
        view = memoryview(data).cast("B")
        try:
            done = 0
            while done < len(view) and self._failure is None:
                done += super().write(view[done:])
        except OSError as error:
            self._failure = error
        return len(view)

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self._failure = self._failure or error
            return size or 0

    def raise_failure(self) -> None:
        if self._failure is not None:
            raise self._failure


def _row_bytes(array: np.ndarray | h5py.Dataset) -> int:
    return max(1, int(np.prod(array.shape[1:]))) * array.dtype.itemsize
