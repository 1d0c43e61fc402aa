"""Splits text into rows of cells, whichever delimiter it was saved with."""

import csv
import re
from typing import NamedTuple

from learnifold.errors import InputError
from learnifold.lattice.files.cells import NUMBER, Cell
from learnifold.lattice.files.text import line_error, quoted
from learnifold.lattice.limits import MAX_LINE_LENGTH

Row = list[Cell]

_COMMENT = re.compile(r'^\s*("?#|%|!|//|sep=.\s*$|"sep=."\s*$).*|(?<![^\s,;\d])(#|//).*', re.IGNORECASE)
_SPREADSHEET_ERROR = re.compile(r'(?:^|[\s,;|"])(#[A-Z][A-Z/0]+[!?]|#N/A|#NV)(?:$|[\t,;|"])')


class Table(NamedTuple):
    """`rows` has no comments and no empty rows, and no row ends in an empty cell. `padded` lines did."""

    rows: list[Row]
    decimal_comma: bool
    padded: set[int]


def read_table(text: str, delimiter: str | None = None) -> Table:
    lines: dict[int, str] = {}
    for number, line in enumerate(text.split("\n"), start=1):
        if len(line) > MAX_LINE_LENGTH:
            raise line_error(number, f"the line is longer than the limit of {MAX_LINE_LENGTH} characters.")
        if error := _SPREADSHEET_ERROR.search(line):
            raise line_error(number, f"{error[1]} is a spreadsheet's error, not a value.")
        if re.search(r'[^\s,;|"]', content := _COMMENT.sub("", line, count=1)):
            lines[number] = content
    if not lines:
        raise InputError("the file holds nothing but comments.")

    # Titles stand at the top and may hold any punctuation, so the lower half decides.
    delimiter = delimiter or _delimiter(list(lines.values())[len(lines) // 2 :][-50:])
    rows = [row for number, line in lines.items() if (row := _split(number, line, delimiter))]
    margin = min(next(column for column, cell in enumerate(row) if cell.text) for row in rows)
    padded = {number for number, line in lines.items() if line.rstrip(" ").endswith(delimiter)}
    return Table([row[margin:] for row in rows], delimiter == ";", padded)


def shown(row: Row) -> str:
    return quoted(" ".join(cell.text for cell in row))


def _delimiter(lines: list[str]) -> str:
    lines = [re.sub(r'"[^"]*"', "0", line).strip(" ") for line in lines]

    def is_common(mark: str) -> bool:
        return 2 * sum(mark in line for line in lines) >= len(lines)

    if mark := next(filter(is_common, ";|"), None):
        return mark
    if is_common(",") and not all(map(_has_only_decimal_commas, lines)):
        return ","
    tabs_alone = all("\t" in line for line in lines) and not any(
        re.search(r"\d +[-+.\d]", line) for line in lines
    )
    return "\t" if tabs_alone and not any("\t\t" in line.strip() for line in lines) else " "


def _has_only_decimal_commas(line: str) -> bool:
    """As in `0 1 2,5`. A lone `2,5` is two cells."""
    words = line.split()
    return len(words) > 1 and all(NUMBER.fullmatch(word) for word in words if "," in word)


def _split(number: int, line: str, delimiter: str) -> Row:
    line = " ".join(line.split()) if delimiter == " " else line
    texts = [text.strip() for text in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]
    while texts and not texts[-1]:
        texts.pop()
    return [Cell(number, text) for text in texts]
