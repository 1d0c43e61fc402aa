"""Matrix Market and .npy files, through SciPy and NumPy."""

import io
import re
from pathlib import Path

import numpy as np

from learnifold.arrays import RealArray
from learnifold.errors import InputError
from learnifold.lattice.checks import real_array
from learnifold.lattice.files.text import expanded, library_reading, line_error, quoted
from learnifold.lattice.limits import require_site_count

MATRIX_MARKET = re.compile(r"^\s*%+\s*MatrixMarket\b", re.IGNORECASE | re.MULTILINE)
_VALUES = {"pattern": 0, "complex": 2}


def is_npy(path: Path) -> bool:
    try:
        if not expanded(path).is_file():
            return False
        with expanded(path).open("rb") as file:
            return file.read(6) == b"\x93NUMPY"
    except OSError:
        return False


def read_npy(path: Path) -> RealArray:
    """An array of numbers. Python objects are never unpickled."""
    with library_reading(".npy"):
        array = np.load(expanded(path), mmap_mode="r", allow_pickle=False)
    require_site_count(max(array.shape, default=1))
    return real_array("the array", array)


def read_matrix_market(text: str) -> RealArray:
    from scipy import io as scipy_io

    if not (banner := MATRIX_MARKET.search(text)):
        raise InputError("a Matrix Market file starts with %%MatrixMarket.")
    lines = [(number, line.split()) for number, line in enumerate(text.split("\n"), start=1)]
    rows = [(number, words) for number, words in lines if words and not words[0].startswith(("%", "#"))]
    heading = "%%MatrixMarket" + text[banner.end() :].split("\n")[0].lower()
    tidy = "\n".join([heading, *(" ".join(words) for _, words in rows), ""]).encode()
    with library_reading("Matrix Market"):
        height, width, _, layout, field, _ = scipy_io.mminfo(io.BytesIO(tidy))
    require_site_count(max(height, width))

    # SciPy reads as much of a value as looks like a number, and drops the rest of the line.
    count = 2 * (layout == "coordinate") + _VALUES.get(field, 1)
    number = r"[+-]?\d+" if "integer" in field else r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?"
    for line, words in rows[1:]:
        if len(words) != count or not all(re.fullmatch(number, word) for word in words):
            raise line_error(line, f"{quoted(' '.join(words))} is no entry of a {layout} {field} matrix.")
    with library_reading("Matrix Market"):
        matrix = scipy_io.mmread(io.BytesIO(tidy))
    if layout == "coordinate":
        places, counts = np.unique(np.column_stack([matrix.row, matrix.col]), axis=0, return_counts=True)
        if (counts > 1).any():
            row, column = places[counts.argmax()] + 1
            raise InputError(
                f"the entry ({row}, {column}) is given twice. A symmetric file lists one triangle."
            )
        matrix = matrix.toarray()
    return real_array("the matrix", matrix)
