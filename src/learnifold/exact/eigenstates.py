"""Every eigenstate of the Hamiltonian or the transfer matrix, and matrix elements between them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from scipy import sparse

from learnifold.arrays import RealArray
from learnifold.exact.fock import both_spins, creators, occupations, require_small
from learnifold.exact.sector import Sector
from learnifold.parallel import map_in_threads
from learnifold.settings.checks import require_flag
from learnifold.system import System

_LARGEST_SERIAL = 4

Counts = tuple[int, int]
_Result = TypeVar("_Result")


@dataclass(frozen=True)
class Block:
    """Eigenstates within one sector. The columns of `vectors` are those of `Sector.generator`."""

    sector: Sector
    energies: RealArray
    vectors: RealArray

    def up_to(self, energy: float) -> "Block":
        kept = self.energies <= energy
        return Block(self.sector, self.energies[kept], self.vectors[:, kept])


class Eigenstates:
    """Those of the transfer matrix at the system's Nt, or with `continuum` those of H.

    Attributes:
        blocks: By (N↑, N↓).
        ground: The lowest energy, −μQ included.
    """

    def __init__(self, system: System, continuum: bool) -> None:
        require_small(system)
        require_flag("continuum", continuum)
        self.system, self.continuum = system, continuum
        self._counts = [(up, down) for up in range(system.nx + 1) for down in range(system.nx + 1)]
        self.blocks = dict(zip(self._counts, self.map(self._diagonalise), strict=True))
        self.ground = min(block.energies.min() for block in self.blocks.values())

    def map(self, function: Callable[[Counts], _Result]) -> list[_Result]:
        """`function` of every (N↑, N↓), on all threads."""
        return map_in_threads(function, self._counts, serial=self.system.nx <= _LARGEST_SERIAL)

    def boltzmann(self, block: Block) -> RealArray:
        """e^{−β(E − E_0)}."""
        return np.exp(-self.system.beta * (block.energies - self.ground))

    def creators(self, up: int, down: int) -> list[sparse.csr_array]:
        """c†_x↑ on the sector (up, down), for every site."""
        untouched = np.eye(len(occupations(self.system.nx, down)))
        return [both_spins(creator, untouched) for creator in creators(self.system.nx, up)]

    def matrix_elements(
        self, operators: Sequence[sparse.csr_array], target: Block, origin: Block
    ) -> tuple[list[RealArray], list[RealArray]]:
        """⟨n|O†|m⟩ and ⟨m|O|n⟩, both [n, m], from the matrices of O†. At finite Nt they may differ."""

        def gauged(operator: sparse.csr_array, sign: int) -> RealArray:
            matrix = operator.tocoo(copy=True)
            matrix.eliminate_zeros()
            matrix.data *= np.exp(sign * (target.sector.gauge[matrix.row] - origin.sector.gauge[matrix.col]))
            return target.vectors.T @ (matrix.tocsr() @ origin.vectors)

        create = [gauged(operator, -1) for operator in operators]
        if self.continuum or target.sector is origin.sector:
            return create, create
        return create, [gauged(operator, +1) for operator in operators]

    def _diagonalise(self, counts: Counts) -> Block:
        sector = Sector(self.system, *counts, self.continuum)
        values, vectors = np.linalg.eigh(sector.generator())
        return Block(sector, sector.energies(values), vectors)


def densities(diagonals: RealArray) -> list[sparse.csr_array]:
    """The operators of `Sector.charge` or `Sector.spin`."""
    return [sparse.diags_array(diagonal, format="csr") for diagonal in diagonals.T]
