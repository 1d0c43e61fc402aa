"""Square matrices and columns of numbers, with or without the sites' labels beside them."""

import numpy as np

from learnifold.arrays import RealArray
from learnifold.lattice.files.cells import Cell, numbers
from learnifold.lattice.files.tables import Row, Table, read_table, shown
from learnifold.lattice.files.text import line_error, quoted
from learnifold.lattice.limits import require_site_count


def read_matrix(text: str) -> tuple[RealArray, Row | None]:
    """The matrix, and the labels of its rows or columns if it has any."""
    table = read_table(text)
    rows, header = _split_off_headings(table.rows)
    width = _common_width(rows)
    if len(rows) == width + 1 and _counts_up(rows[0]):
        header, rows = rows[0], rows[1:]
    require_site_count(len(rows))
    labels = [row[0] for row in rows] if width == len(rows) + 1 else None
    if labels and all(cell.is_number for cell in labels) and not (header or _counts_up(labels)):
        labels = None
    if width != len(rows) + bool(labels):
        raise line_error(
            rows[-1][0].line, f"the matrix must be square, but it ends after {len(rows)} rows of {width}."
        )

    headings = header[-len(rows) :] if len(rows) <= len(header) <= len(rows) + 1 else None
    if labels and headings:
        across, down = [cell.text for cell in headings], [cell.text for cell in labels]
        if across != down and set(across) == set(down):
            raise line_error(header[0].line, "the columns must be in the same order as the rows.")
    cells = [cell for row in rows for cell in row[-len(rows) :]]
    values = numbers(cells, "a value", decimal_comma=table.decimal_comma)
    return np.reshape(values, (len(rows), len(rows))), labels or headings


def read_column(text: str, length: int) -> tuple[RealArray, Row | None]:
    """Numbers in one column or one row, and their labels if they have any. `length` is how many to expect."""
    table = _single_column(text, length) or read_table(text)
    rows, header = _split_off_headings(table.rows)
    width = _common_width(rows)
    labels: Row | None = None
    if columns := _site_and_value_columns(header):
        if max(columns) >= width:
            raise line_error(rows[0][0].line, f"the column {header[max(columns)].text} is empty.")
        labels, cells = ([row[column] for row in rows] for column in columns)
    elif width == 1:
        cells = [row[0] for row in rows]
    elif len(rows) == 1 and length > 1:
        cells, labels = rows[0], header if len(header) == width else None
    elif width == 2:
        cells, labels = [row[1] for row in rows], [row[0] for row in rows]
    else:
        raise line_error(
            rows[0][0].line, f"a row holds a number, or a site and a number; not {shown(rows[0])}."
        )
    return np.array(numbers(cells, "a value", decimal_comma=table.decimal_comma)), labels


def _single_column(text: str, length: int) -> Table | None:
    """The table, if it is one column of numbers with decimal commas, which no delimiter gives away."""
    table = read_table(text, delimiter=";")
    cells = [row[0] for row in table.rows[-length:] if len(row) == 1 and row[0].is_number]
    headed = any("," in row[0].text for row in table.rows[:-length][-1:])
    if len(cells) != length or headed:
        return None
    if all("," in cell.text for cell in cells) and _counts_up(
        [Cell(line, text.split(",")[0]) for line, text in cells]
    ):
        raise line_error(
            cells[0].line,
            f"{quoted(cells[0].text)} may be one number, or a site and a number. "
            f"Use a decimal point, or the header 'site,U'.",
        )
    return table


def _site_and_value_columns(header: Row) -> tuple[int, int] | None:
    names = [cell.text.lower() for cell in header]
    return (names.index("site"), names.index("u")) if {"site", "u"} <= set(names) else None


def _split_off_headings(rows: list[Row]) -> tuple[list[Row], Row]:
    """The rows of numbers, and the last heading above them."""

    def is_heading(row: Row) -> bool:
        words = sum(not cell.is_number for cell in row)
        if len(row) != len(rows[-1]):
            return not row[0].is_number
        unlabelled_corner = not row[0].text and _counts_up(row[1:])
        return unlabelled_corner or words == len(row)

    start = next((index for index, row in enumerate(rows) if not is_heading(row)), len(rows) - 1)
    return rows[start:], rows[start - 1] if start else []


def _common_width(rows: list[Row]) -> int:
    for row in rows:
        if len(row) != len(rows[0]):
            raise line_error(
                row[0].line,
                f"{shown(row)} has {len(row)} value(s), but line {rows[0][0].line} has {len(rows[0])}.",
            )
    return len(rows[0])


def _counts_up(cells: Row) -> bool:
    return [cell.whole_number for cell in cells] in ([*range(len(cells))], [*range(1, len(cells) + 1)])
