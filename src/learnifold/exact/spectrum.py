"""The energy levels, from one diagonalisation for each charge, spin and irrep of the lattice symmetry."""

from dataclasses import dataclass

import numpy as np

from learnifold.arrays import IntArray, RealArray
from learnifold.exact.characters import representations
from learnifold.exact.fock import both_spins, creators, permuted, require_small
from learnifold.exact.sector import Sector
from learnifold.lattice.symmetry import automorphisms
from learnifold.parallel import map_in_threads
from learnifold.settings.checks import require_flag
from learnifold.system import System

_IRREP_SPACING = 100
_RESOLVED = 1e-9


@dataclass(frozen=True)
class Level:
    """One multiplet of spin rotations and lattice symmetries.

    Attributes:
        energy: The eigenvalue of H = K + V − μQ.
        charge: Q, the number of electrons minus the number of sites.
        spin: S.
        spin_z: The values of S_z in the multiplet.
        symmetry: The irrep of the site permutations that keep H. A, E, T, G, H and Dn have the
            dimensions 1 to 5 and n.
        degeneracy: 2S + 1 times the irrep's dimension.
        energy_without_mu: The eigenvalue of K + V, whose average is the observable `energy`.
    """

    energy: float
    charge: int
    spin: float
    spin_z: tuple[float, ...]
    symmetry: str
    degeneracy: int
    energy_without_mu: float


def spectrum(system: System, continuum: bool = True) -> list[Level]:
    """All levels by rising energy: those of H, or without `continuum` those of −log(T)/δ at the system's Nt.

    T does not resolve levels more than about 20/δ above the lowest of their charge; those are left out.
    """
    require_small(system)
    require_flag("continuum", continuum)
    group = np.asarray(automorphisms(system.lattice.hopping, system.interaction))
    irreps = representations(group)
    irrep_number = np.sum([number * irrep.projector for number, irrep in enumerate(irreps)], axis=0)

    def levels(electrons: int) -> list[Level]:
        # Every spin multiplet has a member in the sector of least |S_z|.
        sector = Sector(system, (electrons + 1) // 2, electrons // 2, continuum)
        tags, basis = np.linalg.eigh(
            _IRREP_SPACING * _group_sum(sector, group, irrep_number) + 4 * _spin_squared(sector, system.nx)
        )
        tags, generator = np.rint(tags).astype(int), sector.generator()
        blocks = {
            tag: np.linalg.eigvalsh(basis[:, tags == tag].T @ generator @ basis[:, tags == tag])
            for tag in np.unique(tags).tolist()
        }
        floor = -np.inf if continuum else _RESOLVED * max(values[-1] for values in blocks.values())
        found = []
        for tag, values in blocks.items():
            irrep, multiplicity = irreps[tag // _IRREP_SPACING], round((tag % _IRREP_SPACING + 1) ** 0.5)
            spin = (multiplicity - 1) / 2
            spin_z = tuple(step - spin for step in range(multiplicity))
            values = values[:: irrep.dimension]
            charge, degeneracy = electrons - system.nx, multiplicity * irrep.dimension
            found += [
                Level(energy, charge, spin, spin_z, irrep.label, degeneracy, energy + system.mu * charge)
                for energy in sector.energies(values[values > floor]).tolist()
            ]
        return found

    found = [level for part in map_in_threads(levels, range(2 * system.nx + 1)) for level in part]
    return sorted(found, key=lambda level: (round(level.energy, 9), level.charge, level.spin, level.symmetry))


def _group_sum(sector: Sector, group: IntArray, coefficients: RealArray) -> RealArray:
    """The matrix of Σ_g coefficient(g)·g."""
    (ups, up_signs), (downs, down_signs) = permuted(group, sector.up), permuted(group, sector.down)
    size = len(sector.charge)
    matrix, columns = np.zeros((size, size)), np.arange(size)
    for g, coefficient in enumerate(coefficients):
        rows = np.add.outer(ups[g] * downs.shape[1], downs[g]).ravel()
        matrix[rows, columns] += coefficient * np.outer(up_signs[g], down_signs[g]).ravel()
    return matrix


def _spin_squared(sector: Sector, nx: int) -> RealArray:
    """S² = R†R + S_z(S_z + 1), where R = Σ c†↑ c↓ raises S_z."""
    spin_z = (sector.up - sector.down) / 2
    matrix = spin_z * (spin_z + 1) * np.eye(len(sector.charge))
    if sector.up < nx and sector.down > 0:
        ups, downs = creators(nx, sector.up), creators(nx, sector.down - 1)
        raising = sum((both_spins(ups[x], downs[x].T) for x in range(1, nx)), both_spins(ups[0], downs[0].T))
        matrix += (raising.T @ raising).toarray()
    return matrix
