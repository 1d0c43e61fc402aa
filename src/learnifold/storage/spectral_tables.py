"""The rows of levels.csv and spectral_functions.csv."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

Summary = Mapping[str, Any]

_LEVEL_FIGURES = ("value", "error", "exact", "pull", "range_error", "free", "reason")
_SPECTRAL_FIGURES = ("value", "error", "exact", "resolution")


def spectral_tables(summary: Summary) -> dict[str, tuple[Sequence[str], Iterator[list[Any]]]]:
    """The header and the rows of each table whose contents `summary` has."""
    tables = {
        "levels": (("name", "irrep", *_LEVEL_FIGURES), _level_rows(summary)),
        "spectral_functions": (("name", "irrep", "omega", *_SPECTRAL_FIGURES), _spectral_rows(summary)),
    }
    return {name: table for name, table in tables.items() if name in summary}


def _level_rows(summary: Summary) -> Iterator[list[Any]]:
    for name, entry in summary["gaps"].items():
        yield [f"{name}_gap", None, *map(entry.get, _LEVEL_FIGURES)]
    for name, entry in summary["levels"].items():
        for row, label in enumerate(summary["irrep_labels"]):
            yield [name, label, *(entry[key][row] if key in entry else None for key in _LEVEL_FIGURES)]


def _spectral_rows(summary: Summary) -> Iterator[list[Any]]:
    absent = [None] * len(summary["omega"])
    for name, entry in summary["spectral_functions"].items():
        for row, label in enumerate(summary["irrep_labels"]):
            columns = [entry[key][row] if key in entry else absent for key in _SPECTRAL_FIGURES]
            yield from ([name, label, *figures] for figures in zip(summary["omega"], *columns, strict=True))
