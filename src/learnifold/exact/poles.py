"""Exact spectral functions, as the poles of the correlators in each multiplet of the lattice.

    A(ω) = Σ_mn (e^{−βE_m} + e^{−βE_n}) |⟨n|O†|m⟩|² δ(ω − E_n + E_m) / Z
    C(τ) = ∫ dω A(ω) e^{−τω} / (1 + e^{−βω})

O† is c†↑, ρ or S³, projected on the multiplet. For the last two, A is even in ω.
"""

from dataclasses import dataclass

import numpy as np

from learnifold.arrays import RealArray
from learnifold.exact.eigenstates import Block, Counts, Eigenstates, densities
from learnifold.lattice.symmetry import irreps

_LARGEST_EXPONENT = 22.0
# In units of the largest hopping or coupling: energies that count as equal, and the width of a thermal bin.
_DEGENERATE, _BIN = 1e-8, 1e-4


@dataclass(frozen=True)
class Poles:
    """Ascending energies [poles], −μQ included, and their weights [multiplets, poles]."""

    energies: RealArray
    weights: RealArray


def poles(states: Eigenstates, name: str, *, ground_only: bool = False) -> Poles:
    """Of `single_particle`, `charge` or `spin`: at the system's β, or from its ground state alone."""
    system = states.system
    multiplets = irreps(system.lattice.hopping, system.interaction)
    scale = max(np.abs(system.lattice.hopping).max(), np.abs(system.interaction).max()) or 1.0
    highest = states.ground + (_DEGENERATE * scale if ground_only else _LARGEST_EXPONENT / system.beta)
    width = scale * (_DEGENERATE if ground_only else _BIN)
    populated = {counts: block.up_to(highest) for counts, block in states.blocks.items()}
    partition = sum(states.boltzmann(block).sum() for block in populated.values())

    def of_sector(counts: Counts) -> list[Poles]:
        up, down = counts
        after = (up + 1, down) if name == "single_particle" else counts
        if after not in populated or not populated[counts].energies.size + populated[after].energies.size:
            return []
        sector = states.blocks[counts].sector
        operators = densities(getattr(sector, name)) if after == counts else states.creators(up, down)

        def between(target: Block, origin: Block, boltzmann: RealArray) -> Poles:
            create, destroy = map(np.array, states.matrix_elements(operators, target, origin))
            strengths = [
                (np.tensordot(each.vectors.T, create, 1) * np.tensordot(each.vectors.T, destroy, 1)).mean(0)
                for each in multiplets
            ]
            weights = (np.array(strengths) * boltzmann / partition).reshape(len(multiplets), -1)
            return _merged([Poles((target.energies[:, None] - origin.energies).ravel(), weights)], width)

        parts = []
        if (origin := populated[counts]).energies.size:
            parts.append(between(states.blocks[after], origin, states.boltzmann(origin)))
        if (target := populated[after]).energies.size:
            parts.append(between(target, states.blocks[counts], states.boltzmann(target)[:, None]))
        return parts

    return _merged([part for parts in states.map(of_sector) for part in parts], width)


def _merged(parts: list[Poles], width: float) -> Poles:
    """Joins the poles within each bin at their centre of weight, and drops those without weight."""
    energies = np.concatenate([part.energies for part in parts])
    weights = np.concatenate([part.weights for part in parts], axis=1)
    sizes = np.abs(weights).sum(axis=0)
    kept = sizes > 1e-16
    bins = np.unique(np.rint(energies[kept] / width), return_inverse=True)[1]
    centres = np.bincount(bins, (sizes * energies)[kept]) / np.bincount(bins, sizes[kept])
    return Poles(centres, np.array([np.bincount(bins, row[kept]) for row in weights]))
