"""Results for other programs: summary.json as CSV, and the correlator matrices that are too big for it."""

import csv
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from learnifold.arrays import RealArray
from learnifold.storage.atomic import atomic_hdf5, atomic_path
from learnifold.storage.formats import Format

MATRICES = Format("learnifold-matrices", 1)
_FIGURES = ("value", "error", "exact", "pull", "tau_int", "r_hat")


def write_tables(folder: Path, summary: Mapping[str, Any]) -> None:
    """observables.csv, correlators.csv and spectrum.csv, as far as `summary` has their contents."""
    if "observables" in summary:
        _write(folder / "observables.csv", ("name", "site", *_FIGURES), _observable_rows(summary))
        _write(folder / "correlators.csv", ("name", "irrep", "tau", *_FIGURES), _correlator_rows(summary))
    if levels := summary.get("spectrum"):
        rows = ([" ".join(map(str, v)) if isinstance(v, list) else v for v in row.values()] for row in levels)
        _write(folder / "spectrum.csv", list(levels[0]), rows)


def write_matrices(folder: Path, matrices: Mapping[str, Mapping[str, RealArray]]) -> None:
    """matrices.h5, with NAME/value, NAME/error and perhaps NAME/exact."""
    with atomic_hdf5(folder / "matrices.h5") as file:
        file.attrs.update(MATRICES.stamp())
        for name, arrays in matrices.items():
            for key in arrays.keys() & {"value", "error", "exact"}:
                file[f"{name}/{key}"] = arrays[key]


def _write(path: Path, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    with atomic_path(path) as temporary, temporary.open("w", newline="", encoding="utf-8") as file:
        table = csv.writer(file, lineterminator="\n")
        table.writerow(header)
        table.writerows(rows)


def _figures(entry: Mapping[str, Any]) -> Iterator[tuple[tuple[int, ...], list[Any]]]:
    """The index and the figures of each element of an entry."""
    shape = np.shape(entry["value"])
    arrays = [np.broadcast_to(np.array(entry.get(key), dtype=object), shape) for key in _FIGURES]
    for index in np.ndindex(shape):
        yield index, [array[index] for array in arrays]


def _observable_rows(summary: Mapping[str, Any]) -> Iterator[list[Any]]:
    power = {key: summary[key] for key in summary.keys() & {"statistical_power"}}
    for group in (power, summary["observables"], summary["sites"]):
        for name, entry in group.items():
            for index, figures in _figures(entry):
                yield [name, index[0] if index else None, *figures]


def _correlator_rows(summary: Mapping[str, Any]) -> Iterator[list[Any]]:
    for group in (summary["correlators"], summary["irreps"]):
        for name, entry in group.items():
            for (*irrep, time), figures in _figures(entry):
                yield [
                    name,
                    summary["irrep_labels"][irrep[0]] if irrep else None,
                    summary["tau"][time],
                    *figures,
                ]
