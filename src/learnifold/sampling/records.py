"""What the sampler hands out: the state of its chains, and the record of some sweeps."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from learnifold.arrays import BoolArray, ComplexArray, IntArray, RealArray
from learnifold.phases import Phases
from learnifold.sampling.counts import MoveCounts


@dataclass(frozen=True)
class Chains:
    """All that is needed to go on with a run, besides its settings and seed.

    Random numbers are drawn from streams keyed by the sweep, so no generator state is kept.

    Attributes:
        x: The real coordinates, or the discrete field, [chains, *shape].
        sweep: Sweeps done since thermalisation.
        steps: The integrator's tuned step count; 0 without HMC.
        evaluated: The action and the like at x. Computing them anew would round differently, since the
            kernel stabilises eight chains together. They are ignored once the contour has changed.
        memory: What the updates keep, as in `State`.
        target: On which they were `evaluated`, where that is known.
    """

    x: np.ndarray
    sweep: int
    steps: int
    evaluated: Mapping[str, np.ndarray] = field(default_factory=dict)
    memory: Mapping[str, np.ndarray] = field(default_factory=dict)
    moves: MoveCounts | None = None
    target: object = None


@dataclass(frozen=True)
class Block:
    """Consecutive sweeps of all chains. The weight of a configuration is e^{i·phase}.

    Attributes:
        phase: θ = −Im(S − log det J) in [−π, π], [sweeps, chains]. On a contour with a guide it is complex,
            and Im θ = −ln ρ gives the weight its modulus ρ.
        action: S, [sweeps, chains].
        log_det: log det J, [sweeps, chains].
        accepted: Whether the main update moved the chain, [sweeps, chains].
        kept: The rows of this block whose fields were kept, [kept].
        fields: φ on the contour at those rows, [kept, chains, *shape].
        measured, weight: As in `Record`, [sweeps, chains, ...], where an update measures on its way.
    """

    phase: Phases
    action: ComplexArray
    log_det: ComplexArray
    accepted: BoolArray
    kept: IntArray
    fields: np.ndarray
    measured: RealArray | None = None
    weight: RealArray | None = None


class Trace(NamedTuple):
    """What groups of chains fill in as they run. The first four are [sweeps, chains]."""

    action: ComplexArray
    log_det: ComplexArray
    log_modulus: RealArray  # of the weight, on a contour with a guide
    accepted: BoolArray
    counts: RealArray  # the sums of `MoveCounts`
    slots: IntArray  # where in `fields` each sweep is kept, or −1
    fields: np.ndarray  # flat, [kept, chains, size]

    @classmethod
    def empty(cls, sweeps: int, kept: list[int], x: np.ndarray, counts: RealArray) -> "Trace":
        """For the chains at `x`, keeping the fields of the rows `kept`, and adding to the `counts`."""
        slots = np.full(sweeps, -1, dtype=np.int64)
        slots[kept] = range(len(kept))
        tables = [np.zeros((sweeps, len(x)), dtype=kind) for kind in (complex, complex, float, bool)]
        fields = np.empty((len(kept), len(x), x[0].size), dtype=complex if x.dtype == float else x.dtype)
        return cls._make([*tables, counts, slots, fields])
