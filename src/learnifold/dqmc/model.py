"""The Hubbard model with a discrete spin field."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from learnifold.arrays import ComplexArray, RealArray
from learnifold.dqmc import stabilisation
from learnifold.dqmc.hopping import kronecker_sum
from learnifold.dqmc.splicing import Splicing
from learnifold.dqmc.updates import LineFlips, LocalFlips
from learnifold.errors import InputError
from learnifold.sampling import Update
from learnifold.settings.hmc import HmcSettings
from learnifold.system import System

if TYPE_CHECKING:
    from learnifold.dqmc.engine import Engine

_CALL_WORK = 5e7
"""One call for a group of chains costs about this much: enough to hide Python."""
_STICKY, _LOCKED = 2.0, 5.0
"""The `barrier` from which lines are flipped, and that from which rings are spliced."""
_MOST_SPLICED_SITES = 10
"""The chance that a seam fits falls exponentially with the sites."""
_SLOW_LADDER = 16.0
"""Above this barrier the splices set the pace, and further passes between them are wasted."""
_RELAXING_PASSES = 20


class SpinField:
    """The weight Π_σ det(1 + B_{Nt−1} ⋯ B_0) of fields s = ±1, which are int8 arrays [n, nt, nx].

    With cosh λ = e^{δ|U|/2} on each site (Hirsch, Phys. Rev. B 28, 4059 (1983)),

        e^{−δU(n↑ − ½)(n↓ − ½)} ∝ Σ_s e^{λs(n↑ − n↓)}  for U ≥ 0,  and  Σ_s e^{λs(n↑ + n↓ − 1)}  for U < 0.

    That is exact, so the transfer matrix is the one that `Hubbard` and `exact` have.

    Attributes:
        coupling: λ, [nx].
        mirror: Where one determinant follows from the other and the weight is positive, the symmetry behind
            that: "particle-hole" on a half-filled bipartite lattice, "spin" where no U is positive. Else
            None.
    """

    zero_mode = "sampled"
    charge_share = 0.0

    def __init__(self, system: System) -> None:
        require_supported(system)
        on_site = np.diag(system.interaction)
        self.system, self.shape = system, (system.nt, system.nx)
        self.coupling = np.arccosh(np.exp(system.delta * np.abs(on_site) / 2))
        self._shortened: dict[int, SpinField] = {}
        self.mirror = None
        if (on_site <= 0).all():
            self.mirror = "spin"
        elif (on_site >= 0).all() and system.mu == 0 and system.lattice.is_bipartite:
            self.mirror = "particle-hole"

    @cached_property
    def generators(self) -> tuple[RealArray, RealArray]:
        """δ(h + μ) as a Kronecker sum."""
        system = self.system
        return kronecker_sum(system.delta * (system.lattice.hopping + system.mu * np.eye(system.nx)))

    @cached_property
    def longest_segment(self) -> int:
        """The most slices between two stabilisations that rounding errors are expected to allow."""
        outer, inner = map(np.linalg.eigvalsh, self.generators)
        return stabilisation.longest_segment(np.add.outer(outer, inner), self.coupling.max())

    @cached_property
    def barrier(self) -> float:
        """An estimate of the action that it costs to turn over a moment, or to add or remove an electron.

        On a lone site it is β|U|/8. An electron that spreads over many sites feels less of that, and it
        spreads while U is small beside the bandwidth.
        """
        system = self.system
        coupling = np.abs(np.diag(system.interaction)).max()
        width = np.ptp(np.linalg.eigvalsh(system.lattice.hopping))
        held = max(2 / system.nx, coupling**2 / 2 / width**2) if width else 1.0
        return float(system.beta * coupling / 8 * min(held, 1.0))

    @property
    def work(self) -> float:
        """The cost of one pass over one field, in the units of `Hubbard.work`."""
        nt, nx = self.shape
        return self._spins * nt * nx * (2 * nx**2 + 3.5 * nx * self._hopping_width + 20 * nx + 40)

    @property
    def passes(self) -> int:
        """In one sweep: up and down in time, and several times where a pass is quick."""
        if self._is_spliced and self.barrier > _SLOW_LADDER:
            return 2
        return 2 * min(4, max(1, round(math.sqrt(5e6 / self.work))))

    @property
    def chains_per_group(self) -> int:
        """Few where they stick, so that each runs long."""
        most = 3 if self._is_spliced else 4 if self.barrier >= _STICKY else 7
        return 2 ** min(most, max(3, round(math.log2(_CALL_WORK / (self.passes * self.work)))))

    def draw(self, rng: np.random.Generator, n: int) -> np.ndarray:
        """Random fields. Where flips stick these relax slowly, so they get passes to make up for it."""
        fields = 2 * rng.integers(0, 2, (n, *self.shape), dtype=np.int8) - 1
        for _ in range(int(_RELAXING_PASSES * self.barrier / 4) if self.barrier >= _STICKY else 0):
            fields = self.engine.passes(fields, 4, self.longest_segment, rng).fields
        return fields

    def action(self, fields: np.ndarray) -> ComplexArray:
        """S = −log weight up to a constant, [n]. Its imaginary part is π where the weight is negative."""
        return self.engine.passes(fields, 0, self.longest_segment).action

    def updates(self, settings: HmcSettings) -> list[Update]:
        """Single flips, and global moves where those stick. `hmc.jumps` turns the latter on or off."""
        updates: list[Update] = [LocalFlips()]
        if self.barrier >= _STICKY if settings.jumps is None else settings.jumps:
            updates.append(LineFlips())
        if self._is_spliced if settings.jumps is None else settings.jumps:
            updates.append(Splicing())
        return updates

    def diagnostics(self, memory: Mapping[str, np.ndarray]) -> tuple[dict[str, Any], list[str]]:
        """The summary's entry on rounding errors, and warnings about them and about sticking."""
        entry, warnings = stabilisation.report(memory)
        if self._is_locked and "hotter" not in memory:
            warnings.append(
                "At this βU single flips hardly change the number of electrons, so all chains may be stuck "
                "at a wrong one. Compare with a smaller beta, or run with hmc.jumps=true and see that "
                "the move 'splices' is accepted."
            )
        return entry, warnings

    def equal_time(self, fields: np.ndarray) -> RealArray:
        """The particle, pair, charge and spin correlators, averaged over all slices, [n, 4, nx, nx]."""
        swept = self.engine.passes(fields, 1, self.longest_segment)
        return swept.measured / swept.sign[:, None, None, None]

    def greens(self, fields: np.ndarray, slices: int) -> RealArray:
        """⟨c_x c†_y⟩ of each spin on so many evenly spaced `slices`, [n, slices, 2, nx, nx]."""
        return self.engine.greens(fields, np.arange(slices) * self.system.nt // slices)

    def displaced(
        self, fields: np.ndarray, projectors: RealArray, whole: int, sources: int | None
    ) -> tuple[RealArray, RealArray]:
        """The four correlators at τ = 0 … β, averaged over evenly spaced source times.

        Returns:
            Their traces with the symmetric `projectors` [p, nx, nx], as [n, 4, p, nt + 1], and the first
            `whole` of them as matrices [n, whole, nx, nx, nt + 1].
        """
        count = self._sources(sources)
        return self.engine.displaced(fields, projectors, whole, np.arange(count) * self.system.nt // count)

    def displaced_work(self, projectors: int, whole: int, sources: int | None) -> float:
        nt, nx = self.shape
        carrying = self._spins * (2 * nx + 7 * self._hopping_width + 20)
        return self._sources(sources) * nt * nx**2 * (carrying + 8 * projectors + 20 * whole + 20)

    def measuring_bytes(self, projectors: int, whole: int) -> float:
        """What one thread needs for eight fields, besides the results."""
        nt, nx = self.shape
        frames = 8 * (nt / self.longest_segment + 2)
        return 64.0 * ((nx + 4) ** 2 * (2 * frames + 20 + whole * (nt + 1)) + 8 * (nt + 1) * (projectors + 4))

    @cached_property
    def engine(self) -> "Engine":
        from learnifold.dqmc.engine import Engine  # Numba is slow to import

        return Engine(self.system, self.coupling, self.mirror, self.generators, self.longest_segment)

    def shortened(self, nt: int) -> "SpinField":
        """The same model with the same time step, on `nt` slices."""
        system = self.system
        if nt != system.nt and nt not in self._shortened:
            shorter = System(system.lattice, np.diag(system.interaction), nt * system.delta, nt, system.mu)
            self._shortened.setdefault(nt, SpinField(shorter))
        return self._shortened.get(nt, self)

    def __repr__(self) -> str:
        return f"SpinField({self.system})"

    def __getstate__(self) -> dict[str, object]:
        """A copy for another process makes its own workspaces."""
        return {name: value for name, value in vars(self).items() if name != "engine"}

    @property
    def _is_locked(self) -> bool:
        """Whether the charge may stick at a wrong value. Particle-hole symmetry keeps it at the right one."""
        return self.barrier >= _LOCKED and self.mirror != "particle-hole"

    @property
    def _is_spliced(self) -> bool:
        return self._is_locked and self.system.nx <= _MOST_SPLICED_SITES

    @property
    def _spins(self) -> int:
        return 1 if self.mirror else 2

    @property
    def _hopping_width(self) -> int:
        return sum(map(len, self.generators))

    def _sources(self, asked: int | None) -> int:
        """One by default: a further field lowers the error more than a further source, and costs no more."""
        return min(self.system.nt, asked or 1)


def require_supported(system: System) -> None:
    if not system.is_on_site:
        raise InputError(
            "charge_share=0 takes on-site interactions only: its field on each site cannot carry a V "
            "between sites. Leave out charge_share, or set it above 0, so that a charge field carries V."
        )
    stabilisation.require_representable_slices(system)
