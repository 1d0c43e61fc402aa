"""Propagators, their Wick contractions, and all that is reported of them."""

from learnifold.measure.measurement import Measurement
from learnifold.measure.operators import CORRELATORS
from learnifold.measure.reduction_kernel import OBSERVABLES

__all__ = ["CORRELATORS", "OBSERVABLES", "Measurement"]
