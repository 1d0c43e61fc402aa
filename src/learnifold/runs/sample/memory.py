"""The memory that a sampling run needs, known before it starts."""

import math

from learnifold.analysis.streaming import measuring_bytes
from learnifold.measure import Measurement
from learnifold.memory import require_free
from learnifold.runs.sample.production import BLOCK_BYTES
from learnifold.sampling.sampler import Sampler

# Positions, momenta, fields and gradients, before and after a trajectory, and their temporaries.
_BYTES_PER_FIELD_ENTRY = 250
# A discrete field and its random numbers, and its four equal-time correlators on their way into the sums.
_BYTES_PER_SPIN, _BYTES_PER_PAIR = 30, 160
_BYTES_PER_CHAIN = 2000
_LIBRARIES = 2e8


def require_room(sampler: Sampler, measurement: Measurement) -> None:
    """Refuses a run that cannot fit, and names the setting behind its largest part."""
    chains, model = sampler.chains, sampler.model
    smaller = "a smaller nt"
    if (settings := measurement.settings).time_displaced:
        smaller = "measure.time_displaced=false" if settings.matrices == "none" else "measure.matrices=none"
    size, pairs = math.prod(model.shape), model.system.nx**2
    fields = (
        _BYTES_PER_SPIN * size + _BYTES_PER_PAIR * pairs
        if measurement.is_discrete
        else _BYTES_PER_FIELD_ENTRY * size
    )
    parts = {
        f"Most is for {chains} chains: lower hmc.chains, and run replicas for more statistics.": (
            chains * (fields + _BYTES_PER_CHAIN) + 2 * BLOCK_BYTES
        ),
        f"Most is for the correlators: use {smaller}, or fewer threads.": measuring_bytes(measurement),
    }
    require_free(
        _LIBRARIES + sum(parts.values()), f"Sampling {model.system!r}", max(parts, key=parts.__getitem__)
    )
