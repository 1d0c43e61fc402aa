"""Importance sampling of a contour from its guide.

The chains run on the guide alone, and the contour is evaluated once in a sweep. Nothing is accepted or
rejected for it, so no chain can stick where its weight has a spike.
"""

import numpy as np

from learnifold.contours.protocol import Contour, field_and_log_det
from learnifold.sampling.records import Trace
from learnifold.sampling.state import State

_NO_WEIGHT = -700.0
"""ln ρ of a field whose weight cannot be computed. An accept step, too, takes that for zero."""


def record_on(contour: Contour, state: State, trace: Trace, row: int, group: slice) -> None:
    """Puts the values on the `contour` into the `trace`, in place of those of the `state` on its guide."""
    field, log_det = field_and_log_det(contour, state.x)
    action = state.model.evaluate(field)[0]
    log_modulus = (state.effective_action - action + log_det).real
    known = np.isfinite(action - log_det)
    trace.action[row, group] = np.where(known, action, state.action)
    trace.log_det[row, group] = np.where(known, log_det, state.log_det)
    trace.log_modulus[row, group] = np.where(known, log_modulus, _NO_WEIGHT)
    if (slot := trace.slots[row]) >= 0:
        flat = (len(field), -1)
        trace.fields[slot, group] = np.where(known[:, None], field.reshape(flat), state.field.reshape(flat))
