"""Checks of a lattice's parts. Each returns a copy that cannot be changed."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from learnifold.arrays import RealArray
from learnifold.errors import InputError
from learnifold.lattice.geometry import nonzero_entries
from learnifold.lattice.limits import require_site_count


def checked_hopping(hopping: ArrayLike) -> RealArray:
    matrix = real_array("The hopping matrix", hopping)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"The hopping matrix must be square; its shape is {matrix.shape}.")
    require_site_count(len(matrix))
    rows, columns = nonzero_entries(matrix)
    values, mirrored = matrix[rows, columns], matrix[columns, rows]
    asymmetry = np.abs(values - mirrored)
    if asymmetry.max(initial=0) > 1e-12 * np.abs(values).max(initial=0):
        x, y = sorted((rows[asymmetry.argmax()], columns[asymmetry.argmax()]))
        raise InputError(
            f"The hopping matrix must be symmetric, but h[{x},{y}]={matrix[x, y]} and "
            f"h[{y},{x}]={matrix[y, x]}."
        )
    matrix[rows, columns] = matrix[columns, rows] = values / 2 + mirrored / 2
    matrix.flags.writeable = False
    return matrix


def checked_positions(positions: ArrayLike | None, nx: int) -> RealArray | None:
    """Pads one or two coordinates per site to three."""
    if positions is None:
        return None
    points = real_array("The positions", positions)
    if points.shape not in ((nx, 1), (nx, 2), (nx, 3)):
        raise InputError(
            f"The positions must give 1 to 3 coordinates for each of the {nx} sites; "
            f"their shape is {points.shape}."
        )
    points = np.pad(points, ((0, 0), (0, 3 - points.shape[1])))
    points.flags.writeable = False
    return points


def checked_labels(labels: Sequence[str] | None, nx: int) -> tuple[str, ...]:
    names = tuple(map(str, range(nx) if labels is None else labels))
    if len(names) != nx or len(set(names)) != nx:
        raise InputError(f"The labels must be {nx} different names, one per site.")
    return names


def real_array(subject: str, values: ArrayLike) -> RealArray:
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"{subject} must have rows of equal length.") from None
    if array.dtype.kind == "c" and not array.imag.any():
        array = array.real
    if array.dtype.kind not in "biuf" or not np.isfinite(array).all():
        raise InputError(f"{subject} must hold finite real numbers.")
    return array.astype(float)
