"""How each kind of move has fared, summed chain by chain."""

import math
from dataclasses import dataclass

import numpy as np

from learnifold.arrays import RealArray
from learnifold.sampling.state import DIVERGENCE, Record
from learnifold.simd.compiler import inlined, kernel

PROPOSED, ACCEPTED, CHANCE, BOLTZMANN, BOLTZMANN_SQUARED, DIVERGENT = COLUMNS = range(6)
"""The sums of 1, accepted, min(1, e^{−ΔH}), e^{−ΔH}, e^{−2ΔH} and divergent, over the proposals."""
_LARGEST_EXPONENT = 300.0


@dataclass(frozen=True)
class MoveCounts:
    """The moves since thermalisation.

    Attributes:
        names: Of the kinds. The first is the main one, which `hmc.trajectories` counts.
        essential: Those of them without which the chains may not be ergodic.
        sums: [kinds, chains, COLUMNS].
    """

    names: tuple[str, ...]
    essential: tuple[str, ...]
    sums: RealArray

    def chance(self, kind: int) -> RealArray:
        """Each chain's mean probability of accepting a move of this `kind`."""
        return self.sums[kind, :, CHANCE] / self.sums[kind, :, PROPOSED]


def count_record(sums: RealArray, record: Record) -> None:
    """Adds to the `sums` [n, COLUMNS] of one kind."""
    accepted = np.array(record.accepted, dtype=float)
    if record.delta_h is not None:
        _count_each(sums, accepted, np.array(record.delta_h, dtype=float))
        return
    sums[:, PROPOSED] += 1
    sums[:, ACCEPTED : CHANCE + 1] += accepted[:, None]
    sums[:, BOLTZMANN : BOLTZMANN_SQUARED + 1] = np.nan


@inlined
def count(sums: RealArray, accepted: float, delta_h: float) -> None:
    """Adds one chain's proposal."""
    sums[PROPOSED] += 1
    sums[ACCEPTED] += accepted
    if not delta_h <= DIVERGENCE:
        sums[DIVERGENT] += 1
        return
    factor = math.exp(min(-delta_h, _LARGEST_EXPONENT))
    sums[CHANCE] += min(factor, 1.0)
    sums[BOLTZMANN] += factor
    sums[BOLTZMANN_SQUARED] += factor**2


@kernel
def _count_each(sums: RealArray, accepted: RealArray, delta_h: RealArray) -> None:
    for chain in range(len(sums)):
        count(sums[chain], accepted[chain], delta_h[chain])
