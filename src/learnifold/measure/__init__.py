"""Propagators, their Wick contractions, and the observables that are made of them."""

from learnifold.measure.exact_results import exact_results
from learnifold.measure.measurement import Measurement
from learnifold.measure.operators import CORRELATORS
from learnifold.measure.plan import checked, scalar_names

__all__ = ["CORRELATORS", "Measurement", "checked", "exact_results", "scalar_names"]
