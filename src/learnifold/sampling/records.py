"""What the sampler hands out: the state of its chains, and the record of some sweeps."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from learnifold.arrays import BoolArray, ComplexArray, IntArray, RealArray


@dataclass(frozen=True)
class Chains:
    """All that is needed to go on with a run, besides its settings and seed.

    Random numbers are drawn from streams keyed by the sweep, so no generator state is kept.

    Attributes:
        x: The real coordinates, [chains, *shape].
        sweep: Sweeps done since thermalisation.
        steps: The integrator's tuned step count.
        evaluated: The action and the like at x. Computing them anew would round differently, since the
            kernel stabilises eight chains together. They are ignored once the contour has changed.
    """

    x: RealArray
    sweep: int
    steps: int
    evaluated: Mapping[str, np.ndarray] = field(default_factory=dict)


@dataclass(frozen=True)
class Block:
    """Consecutive sweeps of all chains. The weight of a configuration is e^{i·phase}.

    Attributes:
        phase: θ = −Im(S − log det J) in [−π, π], [sweeps, chains].
        action: S, [sweeps, chains].
        log_det: log det J, [sweeps, chains].
        accepted: Whether HMC moved the chain, [sweeps, chains].
        kept: The rows of this block whose fields were kept, [kept].
        fields: φ on the contour at those rows, [kept, chains, *shape].
    """

    phase: RealArray
    action: ComplexArray
    log_det: ComplexArray
    accepted: BoolArray
    kept: IntArray
    fields: ComplexArray
