"""The Fock space of electrons on a small lattice, cut into sectors of fixed (N↑, N↓)."""

from functools import cache
from itertools import combinations

import numpy as np
from scipy import sparse

from learnifold.arrays import IntArray, RealArray
from learnifold.errors import InputError
from learnifold.system import System

MAX_SITES = 7
QUICK_SITES = 6


def require_small(system: System) -> None:
    if system.nx > MAX_SITES:
        raise InputError(
            f"Exact diagonalisation is limited to {MAX_SITES} sites, and {system.lattice.name} has "
            f"{system.nx}: its Fock space has 4^{system.nx} states, and thermal averages need all of them. "
            f"Use `sample` for this lattice."
        )


@cache
def occupied_sites(nx: int, count: int) -> IntArray:
    """The basis for `count` electrons of one spin, [states, count]: c†_x c†_y …|0⟩ with x < y < …"""
    return np.array(list(combinations(range(nx), count)), dtype=np.int64)


@cache
def occupations(nx: int, count: int) -> RealArray:
    """n_x of each basis state, [states, nx]."""
    return np.eye(nx)[occupied_sites(nx, count)].sum(axis=1)


@cache
def creators(nx: int, count: int) -> RealArray:
    """c†_x from `count` electrons of one spin to one more, [nx, states after, states before]."""
    before, after = occupations(nx, count), occupations(nx, count + 1)
    adds = after[:, None] - before[None]
    passed = np.cumsum(before, axis=1) - before
    return np.moveaxis((adds == 1) * (adds >= 0).all(axis=-1, keepdims=True) * (-1.0) ** passed, -1, 0)


def hops(nx: int, count: int) -> RealArray:
    """c†_x c_y on `count` electrons of one spin, [nx, nx, states, states]."""
    if count == 0:
        return np.zeros((nx, nx, 1, 1))
    create = creators(nx, count - 1)
    return create[:, None] @ create.swapaxes(1, 2)


def one_body(matrix: RealArray, count: int) -> RealArray:
    """Σ matrix_xy c†_x c_y on `count` electrons of one spin."""
    return np.tensordot(matrix, hops(len(matrix), count))


def permuted(permutations: IntArray, count: int) -> tuple[IntArray, RealArray]:
    """Where c†_x → c†_g(x) takes each basis state of one spin, and its sign, both [permutations, states]."""
    nx = permutations.shape[1]
    sites = occupied_sites(nx, count)
    index = np.zeros(2**nx, dtype=np.int64)
    index[(2**sites).sum(axis=-1)] = np.arange(len(sites))
    images = permutations[:, sites]
    swaps = np.triu(images[..., :, None] > images[..., None, :]).sum(axis=(-2, -1))
    return index[(2**images).sum(axis=-1)], (-1.0) ** swaps


def both_spins(up: RealArray, down: RealArray) -> sparse.csr_array:
    """The product of an operator on each spin, up to a sign that depends on the sector alone."""
    return sparse.csr_array(sparse.kron(sparse.csr_array(up), sparse.csr_array(down), format="csr"))
