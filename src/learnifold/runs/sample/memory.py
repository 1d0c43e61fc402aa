"""The memory that a sampling run needs, known before it starts."""

import math

from learnifold.action import Hubbard
from learnifold.contours.shift import ConstantShift
from learnifold.measure import Measurement
from learnifold.memory import require_free
from learnifold.runs.measuring import measuring_bytes
from learnifold.runs.sample.production import BLOCK_BYTES
from learnifold.runs.sample.request import Request
from learnifold.sampling.sampler import Sampler

# Positions, momenta, fields and gradients, before and after a trajectory, and their temporaries.
_BYTES_PER_FIELD_ENTRY = 250
_BYTES_PER_CHAIN = 2000
_LIBRARIES = 2e8


def require_room(model: Hubbard, request: Request) -> None:
    """Refuses a run that cannot fit, and names the setting behind its largest part."""
    chains = request.hmc.chains or Sampler(model, ConstantShift(), request.hmc, request.seed).chains
    smaller = "measure.matrices=none" if request.measure.matrices != "none" else "a smaller nt"
    parts = {
        f"Most is for {chains} chains: lower hmc.chains, and run replicas for more statistics.": (
            chains * (_BYTES_PER_FIELD_ENTRY * math.prod(model.shape) + _BYTES_PER_CHAIN) + 2 * BLOCK_BYTES
        ),
        f"Most is for the correlators: use {smaller}, or fewer threads.": measuring_bytes(
            Measurement(model, request.measure)
        ),
    }
    require_free(
        _LIBRARIES + sum(parts.values()), f"Sampling {model.system!r}", max(parts, key=parts.__getitem__)
    )
