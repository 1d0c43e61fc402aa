"""Which energy levels are reported, in which rows, and their exact values.

The operators are c†, c, ρ and S³ in the multiplets of the lattice, and each multiplet has one row. A level is
the transition out of the ground state that dominates an operator's correlator at the `telling_time`. That is
the lowest one, unless it is so weak that no fit could find it.
"""

from collections.abc import Sequence

import numpy as np

from learnifold.arrays import RealArray
from learnifold.exact import Poles
from learnifold.lattice.symmetry import Multiplet
from learnifold.system import System

KINDS = {"addition": "single_particle", "removal": "single_particle", "charge": "charge", "spin": "spin"}
"""Each kind of level, and the correlator that shows it."""

ZERO = 1e-7
"""Exact energies and weights below this are rounding."""
# An electron is added only to multiplets that are at least this empty, and removed likewise.
_LEAST_ROOM = 0.25


def energy_scale(system: System) -> float:
    """The spread of the free levels or, without hopping, the coupling."""
    spread = np.linalg.eigvalsh(system.lattice.hopping).std()
    return float(spread or np.abs(system.interaction).max() or 1.0)


def telling_time(scale: float) -> float:
    """The τ by which the states that lie one `energy_scale` higher have fallen behind fourfold."""
    return np.log(4) / scale


def mixing_rows(multiplets: Sequence[Multiplet], kind: str, weights: RealArray) -> list[list[int]]:
    """For each irrep, the rows of its copies that take part, in the order of the levels that they get.

    Args:
        weights: Of each multiplet's operator, C(0).
    """
    groups: dict[str, list[int]] = {}
    for row, multiplet in enumerate(multiplets):
        if KINDS[kind] != "single_particle" or weights[row] >= _LEAST_ROOM:
            groups.setdefault(multiplet.irrep, []).append(row)
    return [rows[::-1] if kind == "removal" else rows for rows in groups.values()]


def exact_levels(
    poles: Poles,
    multiplets: Sequence[Multiplet],
    kind: str,
    scale: float,
    groups: list[list[int]] | None = None,
) -> RealArray:
    """The level of each row, or NaN. Charge and spin have one for each irrep, in the row of its first copy.

    Args:
        poles: Those of the ground state.
        groups: As from `mixing_rows`; by default those of the ground state.
    """
    energies = -poles.energies if kind == "removal" else poles.energies
    energies, weights = energies[energies > ZERO], poles.weights[:, energies > ZERO]
    levels = np.full(len(multiplets), np.nan)
    for rows in mixing_rows(multiplets, kind, weights.sum(axis=1)) if groups is None else groups:
        strengths = weights[rows].sum(axis=0)
        seen = np.flatnonzero(strengths > ZERO)
        order = np.argsort(energies[seen] * telling_time(scale) - np.log(strengths[seen]))
        strongest = np.sort(energies[seen[order]][: len(rows) if KINDS[kind] == "single_particle" else 1])
        levels[rows[: len(strongest)]] = strongest
    return levels
