"""Exact thermal averages of all that is measured, from the spectral decomposition.

    ⟨O_x(τ) O†_y(0)⟩ = Σ_mn e^{−(β−τ)E_m − τE_n} ⟨m|O_x|n⟩ ⟨n|O†_y|m⟩ / Z

Spin rotations are a symmetry at any Nt, so four such sums give every correlator.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import sparse

from learnifold.arrays import RealArray
from learnifold.exact.eigenstates import Block, Counts, Eigenstates, densities
from learnifold.exact.fock import both_spins, creators, hops
from learnifold.measure import exact_results
from learnifold.measure.observables import Observable
from learnifold.settings.measure import MeasureSettings
from learnifold.system import System

_LARGEST_EXPONENT = 300


@dataclass(frozen=True)
class Solution:
    """Exact values under the keys of a `Measurement`, the labels of the irreps, and the eigenstates."""

    values: dict[str, RealArray]
    irreps: list[str]
    states: Eigenstates


def solve(
    system: System,
    continuum: bool = False,
    matrices: str = "single_particle",
    observables: Iterable[Observable] = (),
    time_displaced: bool = True,
) -> Solution:
    """Exact values from the transfer matrix at the system's Nt, or with `continuum` from e^{−βH}.

    Args:
        matrices, time_displaced: What to keep, as in `MeasureSettings`.
        observables: A user's own. A product of more than two propagators gets no value.
    """
    settings = MeasureSettings(matrices=matrices, time_displaced=time_displaced)
    states = Eigenstates(system, continuum)
    partition = sum(states.boltzmann(block).sum() for block in states.blocks.values())
    correlators, opposite_spins = (
        np.sum(states.map(partial(shares, states)), axis=0) / partition
        for shares in (_correlators, _opposite_spins)
    )
    return Solution(*exact_results(system, correlators, opposite_spins, settings, observables), states)


def _correlators(states: Eigenstates, counts: Counts) -> RealArray:
    """One sector's share of Z times ⟨c↑ c†↑⟩, ⟨S⁻⁻ S⁺⁺⟩, ⟨ρρ⟩ and ⟨S³S³⟩, [4, nx, nx, nt + 1]."""
    system, block, (up, down) = states.system, states.blocks[counts], counts
    nx, times = system.nx, system.delta * np.arange(system.nt + 1)

    def decay(block: Block) -> RealArray:
        """e^{−τ(E − E_0)} for τ = 0 … β, without the subnormal numbers that slow products down."""
        exponent = np.outer(block.energies - states.ground, times)
        return np.where(exponent < _LARGEST_EXPONENT, np.exp(-np.minimum(exponent, _LARGEST_EXPONENT)), 0.0)

    def correlate(operators: Sequence[sparse.csr_array], target: Block) -> RealArray:
        create, destroy = states.matrix_elements(operators, target, block)
        later, earlier = decay(target), decay(block)[:, ::-1]
        return np.array([[(((x * y) @ earlier) * later).sum(axis=0) for y in create] for x in destroy])

    shares = np.zeros((4, nx, nx, system.nt + 1))
    # Flipping all spins maps this sector to (down, up), and keeps all but the first correlator.
    copies = 0 if up > down else 1 if up == down else 2
    if up < nx:
        shares[0] = correlate(states.creators(up, down), states.blocks[up + 1, down])
    if copies and down < nx:
        pairs = list(map(both_spins, creators(nx, up), creators(nx, down)))
        shares[1] = copies * correlate(pairs, states.blocks[up + 1, down + 1])
    if copies:
        shares[2] = copies * correlate(densities(block.sector.charge), block)
        shares[3] = copies * correlate(densities(block.sector.spin), block)
    return shares


def _opposite_spins(states: Eigenstates, counts: Counts) -> RealArray:
    """One sector's share of Z times ⟨c†_a↑ c_b↑ c†_c↓ c_d↓⟩, [a, b, c, d]."""
    block, gauge = states.blocks[counts], states.blocks[counts].sector.gauge
    up, down = (hops(states.system.nx, count) for count in counts)
    density = (block.vectors * states.boltzmann(block)) @ block.vectors.T
    density *= np.exp(np.minimum(gauge[:, None] - gauge, _LARGEST_EXPONENT))
    density = density.reshape(2 * (up.shape[-1], down.shape[-1]))
    return np.einsum("ikjl,abji,cdlk->abcd", density, up, down, optimize=True)
