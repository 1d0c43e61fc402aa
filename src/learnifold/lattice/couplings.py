"""A user's file of on-site couplings U_x, or of the matrix V_xy."""

from os import PathLike
from pathlib import Path

import numpy as np

from learnifold.arrays import IntArray, RealArray
from learnifold.errors import InputError
from learnifold.lattice.files.arrays import MATRIX_MARKET, is_npy, read_matrix_market, read_npy
from learnifold.lattice.files.matrix import read_column, read_matrix
from learnifold.lattice.files.tables import Row
from learnifold.lattice.files.text import about, expanded, line_error, quoted, read_text
from learnifold.lattice.lattice import Lattice
from learnifold.settings.checks import require_choice
from learnifold.settings.lattice import POTENTIALS


def read_couplings(
    path: str | PathLike[str], lattice: Lattice, key: str, encoding: str | None = None
) -> RealArray:
    """For `key` "U" one number per site, and for "V" an [nx, nx] matrix, in the order of the lattice's sites.

    A file that labels its rows with the sites may list them in any order.
    """
    require_choice("key", key, ("U", "V"))
    if not expanded(Path(path)).is_file():
        hint = f" The potentials are {' and '.join(POTENTIALS)}." if key == "V" else ""
        raise InputError(f"{key} must be a number, a list or a file; got {str(path)!r}.{hint}")
    with about(Path(path)):
        values, labels = _read(Path(path), key, lattice.nx, encoding)
        if values.shape != (len(values),) * (1 if key == "U" else 2):
            wanted = "one number per site" if key == "U" else "a square matrix"
            raise InputError(f"{key} is {wanted}, but the array's shape is {values.shape}.")
        if len(values) != lattice.nx:
            raise InputError(
                f"the file gives {key} for {len(values)} sites, but {lattice.name} has {lattice.nx}."
            )
        order = np.arange(lattice.nx) if labels is None else np.argsort(_sites(labels, lattice))
    return values[order] if key == "U" else values[np.ix_(order, order)]


def _read(path: Path, key: str, nx: int, encoding: str | None) -> tuple[RealArray, Row | None]:
    if is_npy(path):
        array = read_npy(path)
    elif MATRIX_MARKET.search(text := read_text(path, encoding)):
        array = read_matrix_market(text)
    else:
        return read_column(text, nx) if key == "U" else read_matrix(text)
    return np.atleast_1d(array.squeeze() if key == "U" else array), None


def _sites(labels: Row, lattice: Lattice) -> IntArray:
    """Matches the lattice's labels; failing that, numbers count the sites from 0 or 1."""
    names = [cell.text if cell.whole_number is None else str(cell.whole_number) for cell in labels]
    counts = ([str(first + site) for site in range(lattice.nx)] for first in (0, 1))
    known = next((order for order in (lattice.labels, *counts) if set(order) == set(names)), lattice.labels)
    unused = {name: site for site, name in enumerate(known)}
    sites = []
    for name, cell in zip(names, labels, strict=True):
        if name not in unused:
            cause = (
                "is listed twice" if name in known else f"is not a site; those are {quoted(', '.join(known))}"
            )
            raise line_error(cell.line, f"{quoted(name)} {cause}.")
        sites.append(unused.pop(name))
    return np.array(sites)
