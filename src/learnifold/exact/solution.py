"""Exact thermal averages of all that is measured, from the spectral decomposition.

    ⟨O_x(τ) O†_y(0)⟩ = Σ_mn e^{−(β−τ)E_m − τE_n} ⟨m|O_x|n⟩ ⟨n|O†_y|m⟩ / Z

Spin rotations are a symmetry at any Nt, so four such sums give every correlator.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from learnifold.arrays import RealArray
from learnifold.exact.fock import both_spins, creators, occupations, require_small
from learnifold.exact.sector import Sector
from learnifold.measure.operators import PRIMITIVES
from learnifold.measure.reduction import Reduction
from learnifold.parallel import map_in_threads
from learnifold.settings.checks import require_flag
from learnifold.settings.measure import MeasureSettings
from learnifold.system import System

_LARGEST_SERIAL = 4


@dataclass(frozen=True)
class Solution:
    """Exact values under the keys of a `Measurement`, and the labels of the rows of `irreps/…`."""

    values: dict[str, RealArray]
    irreps: list[str]


@dataclass(frozen=True)
class _Eigenstates:
    sector: Sector
    energies: RealArray
    vectors: RealArray


def solve(system: System, continuum: bool = False, matrices: str = "single_particle") -> Solution:
    """Exact values from the transfer matrix at the system's Nt, or with `continuum` from e^{−βH}.

    Args:
        matrices: Which whole correlator matrices to keep, as in `MeasureSettings`.
    """
    require_small(system)
    require_flag("continuum", continuum)
    reduction = Reduction(system, MeasureSettings(matrices=matrices).matrices, np.eye(len(PRIMITIVES)))
    nx, is_tiny = system.nx, system.nx <= _LARGEST_SERIAL

    def diagonalise(counts: tuple[int, int]) -> _Eigenstates:
        sector = Sector(system, *counts, continuum)
        values, vectors = np.linalg.eigh(sector.generator())
        return _Eigenstates(sector, sector.energies(values), vectors)

    counts = [(up, down) for up in range(nx + 1) for down in range(nx + 1)]
    states = dict(zip(counts, map_in_threads(diagonalise, counts, serial=is_tiny), strict=True))
    ground = min(block.energies.min() for block in states.values())
    steps = system.delta * np.arange(system.nt + 1)

    def decay(block: _Eigenstates) -> RealArray:
        """e^{−τ(E − E_0)} for τ = 0 … β, without the subnormal numbers that slow products down."""
        exponent = np.outer(block.energies - ground, steps)
        return np.where(exponent < 300, np.exp(-np.minimum(exponent, 300)), 0.0)

    def sums(counts: tuple[int, int]) -> RealArray:
        """This sector's share of Z times ⟨c↑ c†↑⟩, ⟨S⁻⁻ S⁺⁺⟩, ⟨ρρ⟩ and ⟨S³S³⟩."""
        up, down = counts
        block = states[counts]
        shares = np.zeros((4, nx, nx, system.nt + 1))
        # Flipping all spins maps this sector to (down, up), and keeps all but the first correlator.
        copies = 0 if up > down else 1 if up == down else 2

        def correlate(operators: Sequence[sparse.csr_array], target: _Eigenstates) -> RealArray:
            create = _matrix_elements(operators, target, block, -1)
            same = continuum or target is block
            destroy = create if same else _matrix_elements(operators, target, block, +1)
            later, earlier = decay(target), decay(block)[:, ::-1]
            return np.array([[(((x * y) @ earlier) * later).sum(axis=0) for y in create] for x in destroy])

        if up < nx:
            untouched = np.eye(len(occupations(nx, down)))
            shares[0] = correlate([both_spins(c, untouched) for c in creators(nx, up)], states[up + 1, down])
        if copies and down < nx:
            pairs = list(map(both_spins, creators(nx, up), creators(nx, down)))
            shares[1] = copies * correlate(pairs, states[up + 1, down + 1])
        if copies:
            for row, density in ((2, block.sector.charge), (3, block.sector.spin)):
                shares[row] = copies * correlate(
                    [sparse.diags_array(d, format="csr") for d in density.T], block
                )
        return shares

    partition = sum(decay(block)[:, -1].sum() for block in states.values())
    particle, pair, charge, spin = np.sum(map_in_threads(sums, counts, serial=is_tiny), axis=0) / partition

    def reverse(correlator: RealArray) -> RealArray:
        return correlator.swapaxes(0, 1)[..., ::-1]

    primitives = {
        ("a", "a†"): particle,
        ("b", "b†"): reverse(particle),
        ("S+", "S-"): 2 * spin,
        ("S-", "S+"): 2 * spin,
        ("S++", "S--"): reverse(pair),
        ("S--", "S++"): pair,
        ("rho", "rho"): charge,
        ("rho", "S3"): 0 * spin,
        ("S3", "rho"): 0 * spin,
        ("S3", "S3"): spin,
    }
    contractions = np.stack([primitives[key][..., :-1] for key in PRIMITIVES], axis=-1)
    return Solution(reduction.of_averages(contractions), reduction.irreps)


def _matrix_elements(
    operators: Sequence[sparse.csr_array], target: _Eigenstates, origin: _Eigenstates, sign: int
) -> list[RealArray]:
    """⟨n|O†|m⟩ for sign = −1 and ⟨m|O|n⟩ for sign = +1, both [n, m], from the matrices of O†."""
    elements = []
    for operator in operators:
        gauged = operator.tocoo(copy=True)
        gauged.eliminate_zeros()
        gauged.data *= np.exp(sign * (target.sector.gauge[gauged.row] - origin.sector.gauge[gauged.col]))
        elements.append(target.vectors.T @ (gauged.tocsr() @ origin.vectors))
    return elements
