"""Square matrices and columns of numbers, with or without the sites' labels beside them."""

import numpy as np

from learnifold.arrays import RealArray
from learnifold.lattice.files.cells import numbers
from learnifold.lattice.files.tables import Row, read_table, shown
from learnifold.lattice.files.text import line_error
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
    values = numbers(cells, "each entry", decimal_comma=table.decimal_comma)
    return np.reshape(values, (len(rows), len(rows))), labels or headings


def read_column(text: str, length: int) -> tuple[RealArray, Row | None]:
    """Numbers in one column or one row, and their labels if they have any. `length` is how many to expect."""
    table = read_table(text)
    rows, header = _split_off_headings(table.rows)
    width = _common_width(rows)
    labels = None
    if len(rows) == 1 and (length > 1 or width == 1):
        cells, labels = rows[0], header if len(header) == width > 1 else None
    elif width == 1:
        cells = [row[0] for row in rows]
    elif width == 2:
        cells, labels = [row[1] for row in rows], [row[0] for row in rows]
    else:
        raise line_error(
            rows[0][0].line, f"a row holds a number, or a site and a number; not {shown(rows[0])}."
        )
    return np.array(numbers(cells, "each entry", decimal_comma=table.decimal_comma)), labels


def _split_off_headings(rows: list[Row]) -> tuple[list[Row], Row]:
    """The rows of numbers, and the last heading above them."""

    def is_heading(row: Row) -> bool:
        words = sum(not cell.is_number for cell in row)
        if len(row) != len(rows[-1]):
            return not row[0].is_number
        return not row[0].text or words == len(row) or words > max(1, len(row) // 2)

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
