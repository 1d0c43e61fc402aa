"""Edge lists and CSV files: two sites on each row, and optionally their hopping."""

import re
from typing import NamedTuple

from learnifold.errors import InputError
from learnifold.lattice.description import counted
from learnifold.lattice.files.bonds import assemble
from learnifold.lattice.files.cells import Cell, numbers
from learnifold.lattice.files.python_values import as_table
from learnifold.lattice.files.tables import Row, read_table, shown
from learnifold.lattice.files.text import line_error, quoted
from learnifold.lattice.geometry import Geometry

_SITE_HEADING = re.compile(
    r"(first|second|from|to|source|target|start|end)?[ _-]?(site|node|atom|vertex)[ _-]?\w?"
    r"|source|target|from|to|src|dst|start|end|first|second|[ijuvxy]",
    re.IGNORECASE,
)
_HOPPING_HEADING = re.compile(
    r"(hop|weight|kappa|κ|strength|amplitude).*|[thw]([ _(\[/].*|ij|xy)?", re.IGNORECASE
)
_OTHER_HEADING = re.compile(r"length|distance|order|type", re.IGNORECASE)


class Columns(NamedTuple):
    """Where a row holds what, and how many cells it may have."""

    sites: tuple[int, int] = (0, 1)
    hopping: int | None = 2
    width: int = 3


def read_edges(text: str, name: str, *, is_stated: bool, has_titles: bool = True) -> Geometry:
    """Unless the format `is_stated` by the user, rows that may as well be another format's are refused."""
    text, notes = as_table(text)
    table = read_table(text)
    columns, rows = _split_off_headings(table.rows)
    titles = table.rows[: -len(rows)]
    header = titles.pop() if titles and _named_columns(titles[-1]) else []
    notes += _column_notes(header, columns.hopping, rows)
    if titles and not header and not has_titles:
        raise line_error(titles[0][0].line, f"{shown(titles[0])} is neither a bond nor a header.")
    if titles:
        notes.append(f"Skipped {counted(len(titles), 'line')} of titles, from {shown(titles[0])}.")
    if not is_stated:
        _refuse_other_formats(header, rows)
    for row in rows:
        if not max(columns.sites) < len(row) <= columns.width:
            raise line_error(
                row[0].line,
                f"a bond is two sites and an optional hopping, but {shown(row)} has {len(row)} "
                f"value(s). Use one delimiter throughout, and not a comma if numbers have decimal commas.",
            )
        if len(row) == 2 and row[0].text == row[1].text:
            raise line_error(
                row[0].line,
                f"{shown(row)} bonds a site to itself. For an entry on the diagonal of h, give its value.",
            )
    given = _hopping_cells(rows, columns.hopping, table.padded)
    strengths = numbers(given, "the hopping", decimal_comma=table.decimal_comma)
    geometry = assemble(name, [[row[column] for column in columns.sites] for row in rows], strengths)
    return geometry._replace(notes=[*notes, *geometry.notes])


def _column_notes(header: Row, column: int | None, rows: list[Row]) -> list[str]:
    if column is None or column >= len(header):
        return []
    heading = quoted(header[column].text)
    if all(len(row) <= column for row in rows):
        return [f"The column {heading} is empty, so every hopping is 1."]
    return (
        [] if _HOPPING_HEADING.fullmatch(header[column].text) else [f"The column {heading} is the hopping."]
    )


def _refuse_other_formats(header: Row, rows: list[Row]) -> None:
    line = rows[0][0].line
    is_flat = all(len(row) == 3 and row[2].whole_number == 0 for row in rows)
    if [cell.text.lower() for cell in header] == ["x", "y", "z"] or (
        is_flat and len({frozenset(cell.text for cell in row[:2]) for row in rows}) < len(rows)
    ):
        raise line_error(
            line,
            "these rows look like coordinates. If they are, set lattice.format=xyz; "
            "if each row is a bond, set lattice.format=edges.",
        )
    if len(rows) > 2 and (_is_symmetric_square(rows) or _is_symmetric_square([row[1:] for row in rows])):
        raise line_error(
            line,
            "these rows form a symmetric matrix. If it is the hopping matrix, set lattice.format=matrix; "
            "if each row is a bond, set lattice.format=edges.",
        )
    counts = [cell.whole_number for cell in rows[0]]
    sites, bonds = len({cell.text for row in rows[1:] for cell in row[:2]}), len(rows) - 1
    if counts in ([sites, bonds], [sites, sites, bonds]) and bonds > 1 and not header:
        raise line_error(
            line,
            f"{shown(rows[0])} may count the {sites} sites and {bonds} bonds that follow. If so, put # "
            f"before it; if it is a bond, set lattice.format=edges.",
        )


def _hopping_cells(rows: list[Row], column: int | None, padded: set[int]) -> list[Cell]:
    """A row that ends after its sites has hopping 1. A blank cell among filled ones is a missing value."""
    if column is None or all(len(row) <= column for row in rows):
        return [Cell(row[0].line, "1") for row in rows]
    return [
        row[column] if column < len(row) else Cell(row[0].line, "" if row[0].line in padded else "1")
        for row in rows
    ]


def _split_off_headings(rows: list[Row]) -> tuple[Columns, list[Row]]:
    """Skips titles and a header. A row that shares a site with a later row is never skipped."""
    last_use = {cell.text: index for index, row in enumerate(rows) for cell in row[:2] if cell.text}
    numbered = all(cell.is_number for cell in rows[-1][:2])
    for index, row in enumerate(rows):
        like_bond = len(row) == 2 or (len(row) == 3 and row[2].is_number)
        reused = any(last_use.get(cell.text, index) > index for cell in row[:2])
        if not (reused and like_bond) and (columns := _named_columns(row)):
            if index + 1 == len(rows):
                raise InputError("the file has a header but no bonds.")
            return columns, rows[index + 1 :]
        if (reused and len(row) < 4) or index + 1 == len(rows) or all(cell.is_number for cell in row[:2]):
            break
        if like_bond and not numbered:
            if len(row) == 2 and not any(map(_named_columns, rows[index + 1 : index + 3])):
                raise line_error(
                    row[0].line,
                    f"{shown(row)} may be a heading, or a bond between two sites that have no other. "
                    f"Put # before a heading, or the header 'source target' before the bonds.",
                )
            if len(row) == 3:
                break
    return Columns(), rows[index:]


def _named_columns(row: Row) -> Columns | None:
    """The columns that a header names, or None if the row names no two columns of sites."""
    sites = [column for column, cell in enumerate(row) if _SITE_HEADING.fullmatch(cell.text)]
    if len(sites) != 2 or any(cell.is_number for cell in row):
        return None
    hoppings = [column for column, cell in enumerate(row) if _HOPPING_HEADING.fullmatch(cell.text)]
    if sites == [0, 1] and len(row) <= 3 and not _OTHER_HEADING.search(row[-1].text):
        return Columns()
    if len(hoppings) > 1 or (not hoppings and len(row) > sites[1] + 1):
        raise line_error(
            row[0].line, f"which column of {shown(row)} is the hopping? Name exactly one 'hopping'."
        )
    return Columns((sites[0], sites[1]), hoppings[0] if hoppings else None, len(row))


def _is_symmetric_square(rows: list[Row]) -> bool:
    return all(len(row) == len(rows) for row in rows) and all(
        cell.is_number and cell.text == rows[y][x].text
        for x, row in enumerate(rows)
        for y, cell in enumerate(row)
    )
