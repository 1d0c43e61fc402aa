"""The matrix V_xy, from the forms in which a user gives U and V."""

import numpy as np
from numpy.typing import ArrayLike

from learnifold.arrays import IntArray, RealArray
from learnifold.errors import InputError
from learnifold.lattice.description import counted
from learnifold.lattice.potentials import potential_matrix
from learnifold.lattice.sites import Sites
from learnifold.settings.checks import require_positive
from learnifold.settings.lattice import POTENTIALS


def interaction_matrix(
    lattice: Sites, U: ArrayLike, V: ArrayLike | str | None, screening: float
) -> RealArray:
    """With U on the diagonal. The arguments are those of a `System`."""
    nx = lattice.nx
    on_site = _numbers("U", U)
    if on_site.shape not in ((), (nx,)):
        raise InputError(f"U must be one number or one for each of the {nx} sites; got {on_site.size}.")
    on_site = np.broadcast_to(on_site, (nx,))
    require_positive("screening", screening)
    if isinstance(V, str):
        if V not in POTENTIALS:
            raise InputError(f"V must hold finite real numbers, or be {' or '.join(POTENTIALS)}; got {V!r}.")
        return potential_matrix(V, lattice, on_site, screening)
    if screening != 1:
        raise InputError(f"screening applies only to V={' and V='.join(POTENTIALS)}.")

    between = _numbers("V", 0.0 if V is None else V)
    if between.shape == ():
        matrix = np.zeros((nx, nx))
        if between:
            matrix[_coupled_pairs(lattice)] = between
    else:
        matrix = _checked_matrix(between, on_site)
    np.fill_diagonal(matrix, on_site)
    return matrix


def bond_coupling(lattice: Sites, interaction: RealArray) -> float | None:
    """The one number V that gives this matrix, if there is one."""
    x, y = _coupled_pairs(lattice)
    values = interaction[x, y]
    elsewhere = np.count_nonzero(interaction != 0) - np.count_nonzero(np.diag(interaction))
    elsewhere -= len(np.unique(x * lattice.nx + y))
    return float(values[0]) if values.size and values[0] and not np.ptp(values) and not elsewhere else None


def single_coupling_notes(lattice: Sites) -> list[str]:
    """For a V that is one number or a potential: says where it stands for several bonds of one pair."""
    x, y = lattice.neighbours()[:2]
    bonds = np.unique((x * lattice.nx + y)[x < y], return_counts=True)[1]
    if not (bonds > 1).any():
        return []
    return [
        f"This small crystal joins {counted(int((bonds > 1).sum()), 'pair')} of sites by more than one bond. "
        f"Their hopping is doubled (the bonds add, or cancel across an antiperiodic boundary), but their V "
        f"is not. To count V for every bond, give it as a matrix."
    ]


def _coupled_pairs(lattice: Sites) -> tuple[IntArray, IntArray]:
    x, y = lattice.neighbours()[:2]
    hops = lattice.hopping[x, y] != 0
    return x[hops], y[hops]


def _numbers(key: str, value: ArrayLike) -> RealArray:
    try:
        array = np.asarray(value)
    except ValueError:
        raise InputError(f"{key} has rows of different lengths.") from None
    if array.dtype.kind not in "iuf" or not np.isfinite(array).all():
        raise InputError(f"{key} must hold finite real numbers, not {value!r}.")
    return array.astype(float)


def _checked_matrix(between: RealArray, on_site: RealArray) -> RealArray:
    nx = len(on_site)
    if between.shape != (nx, nx):
        raise InputError(f"V must be one number or a {nx}×{nx} matrix; its shape is {between.shape}.")
    if not np.allclose(between, between.T, rtol=0, atol=1e-12):
        x, y = np.unravel_index(np.abs(between - between.T).argmax(), between.shape)
        raise InputError(
            f"V must be symmetric, but V[{x},{y}]={between[x, y]:g}, V[{y},{x}]={between[y, x]:g}."
        )
    if np.diag(between).any() and not np.allclose(np.diag(between), on_site):
        raise InputError("The diagonal of V differs from U. U sets the on-site coupling: make them agree.")
    return (between + between.T) / 2
