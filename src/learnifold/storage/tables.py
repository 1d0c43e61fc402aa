"""Results for other programs: summary.json as CSV, and the correlator matrices that are too big for it."""

import csv
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from learnifold.arrays import RealArray
from learnifold.storage.atomic import atomic_hdf5, atomic_path
from learnifold.storage.formats import Format
from learnifold.storage.spectral_tables import spectral_tables

Summary = Mapping[str, Any]

MATRICES = Format("learnifold-matrices", 1)
_FIGURES = ("value", "error", "exact", "pull", "tau_int", "r_hat", "meaningless")
_STAYS_TEXT = re.compile(r"0|[1-9][0-9]{0,10}|[^\W\d].*", re.DOTALL)
_IS_CONVERTED = re.compile(r"(?i)true|false|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[-/ ]?\d+")


def write_tables(folder: Path, summary: Summary) -> None:
    """A CSV file for each kind of result that `summary` has. Columns that came later stand last."""
    tables = {
        "observables": (("site",), ("site_name",), _observable_rows),
        "correlators": (("irrep", "tau"), ("irrep_energy", "irrep_momentum"), _correlator_rows),
        "distances": (("distance",), (), _distance_rows),
        "momenta": (("kx", "ky", "kz", "tau"), (), _momentum_rows),
        "arrays": (("index",), (), _array_rows),
    }
    for name, (leading, trailing, rows) in tables.items():
        if summary.get(name):
            write_csv(folder / f"{name}.csv", ("name", *leading, *_FIGURES, *trailing), rows(summary))
    if levels := summary.get("spectrum"):
        cells = (
            [" ".join(map(str, v)) if isinstance(v, list) else v for v in row.values()] for row in levels
        )
        write_csv(folder / "spectrum.csv", list(levels[0]), cells)
    for name, table in spectral_tables(summary).items():
        write_csv(folder / f"{name}.csv", *table)


def write_matrices(folder: Path, matrices: Mapping[str, Mapping[str, RealArray]]) -> None:
    """matrices.h5, with NAME/value, NAME/error and perhaps NAME/exact. NAME may be marked `meaningless`."""
    with atomic_hdf5(folder / "matrices.h5") as file:
        file.attrs.update(MATRICES.stamp())
        for name, arrays in matrices.items():
            for key in arrays.keys() & {"value", "error", "exact"}:
                file[f"{name}/{key}"] = arrays[key]
            if arrays.get("meaningless"):
                file[name].attrs["meaningless"] = True


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    with atomic_path(path) as temporary, temporary.open("w", newline="", encoding="utf-8") as file:
        table = csv.writer(file, lineterminator="\n")
        table.writerow(header)
        table.writerows(rows)


def as_text(name: str) -> str:
    """`name`, after an apostrophe if a spreadsheet would make it a formula, a date or another number."""
    return name if _STAYS_TEXT.fullmatch(name) and not _IS_CONVERTED.fullmatch(name) else f"'{name}"


def momenta_of(summary: Summary, group: str, name: str) -> RealArray:
    """An entry's wave vectors. With an antiperiodic boundary, one particle has others than a pair."""
    is_single_particle = group == "momentum_correlators" or name == "occupation"
    return np.array(summary["single_particle_momentum" if is_single_particle else "momentum"])


def _elements(*groups: Summary) -> Iterator[tuple[str, tuple[int, ...], list[Any]]]:
    """The name, the index and the figures of each element of each entry."""
    for name, entry in (item for group in groups for item in group.items()):
        shape, figures = (
            np.shape(entry["value"]),
            {**entry, "meaningless": "true" if entry.get("meaningless") else None},
        )
        arrays = [np.broadcast_to(np.array(figures.get(key), dtype=object), shape) for key in _FIGURES]
        for index in np.ndindex(shape):
            yield name, index, [array[index] for array in arrays]


def _observable_rows(summary: Summary) -> Iterator[list[Any]]:
    power = {key: summary[key] for key in summary.keys() & {"statistical_power"}}
    labels = summary["system"]["lattice"]["labels"]
    for name, site, figures in _elements(power, summary["observables"], summary["sites"]):
        yield [name, site[0], *figures, as_text(labels[site[0]])] if site else [name, None, *figures, None]


def _correlator_rows(summary: Summary) -> Iterator[list[Any]]:
    labels = summary["irrep_labels"]
    momenta: list[str | None] = [f"k = {k}" for k in summary.get("irrep_momenta", ())]
    irreps = list(zip(labels, summary["irrep_energies"], momenta or [None] * len(labels), strict=True))
    for name, (*row, time), figures in _elements(summary["correlators"], summary["irreps"]):
        label, *meaning = irreps[row[0]] if row else (None, None, None)
        yield [name, label, summary["tau"][time], *figures, *meaning]


def _distance_rows(summary: Summary) -> Iterator[list[Any]]:
    for name, (shell,), figures in _elements(summary["distances"]):
        yield [name, summary["distance"][shell], *figures]


def _momentum_rows(summary: Summary) -> Iterator[list[Any]]:
    for group in ("momenta", "momentum_correlators"):
        momenta = {name: momenta_of(summary, group, name).tolist() for name in summary.get(group, {})}
        for name, (k, *time), figures in _elements(summary.get(group, {})):
            yield [
                name,
                *[*momenta[name][k], None, None][:3],
                summary["tau"][time[0]] if time else None,
                *figures,
            ]


def _array_rows(summary: Summary) -> Iterator[list[Any]]:
    for name, index, figures in _elements(summary["arrays"]):
        yield [name, str(list(index)), *figures]
