"""Values with the line they stand on, and their reading as numbers."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from learnifold.lattice.files.text import line_error, quoted

NUMBER = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)([ed][+-]?\d+)?", re.IGNORECASE | re.ASCII)
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")


class Cell(NamedTuple):
    line: int
    text: str

    @property
    def is_number(self) -> bool:
        return NUMBER.fullmatch(self.text) is not None

    @property
    def whole_number(self) -> int | None:
        """Also where it is written 3.0 or 3.00e+00, as numpy.savetxt does."""
        return int(value) if self.is_number and (value := _value(self.text)).is_integer() else None


def numbers(cells: Sequence[Cell], subject: str, *, decimal_comma: bool = False) -> list[float]:
    """Reads numbers that share a decimal mark.

    Args:
        subject: What one of them is, for messages.
        decimal_comma: Whether the file's layout shows that 1,234 is no integer.
    """
    for cell in cells:
        if not cell.text:
            raise line_error(cell.line, f"{subject} is missing.")
        if not cell.is_number or not math.isfinite(_value(cell.text)):
            raise line_error(cell.line, f"{subject} must be a finite number, not {quoted(cell.text)}.")
    commas = [cell for cell in cells if "," in cell.text]
    point = next((cell for cell in cells if "." in cell.text), None)
    if commas and point:
        raise line_error(
            commas[0].line,
            f"{quoted(commas[0].text)} has a decimal comma, but {quoted(point.text)} on line {point.line} "
            f"has a decimal point. Use one of the two.",
        )
    if commas and not decimal_comma and all(_THOUSANDS.fullmatch(cell.text) for cell in commas):
        line, text = commas[0]
        raise line_error(
            line, f"{text} can mean {text.replace(',', '.')} or {text.replace(',', '')}. Write which."
        )
    return [_value(cell.text) for cell in cells]


def _value(text: str) -> float:
    return float(text.lower().replace(",", ".").replace("d", "e"))
