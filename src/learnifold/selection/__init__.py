"""Chooses how to sample a system, and rates methods by short runs."""

from learnifold.selection.best_shift import best_shift
from learnifold.selection.by_name import choose
from learnifold.selection.candidates import Wishes
from learnifold.selection.choice import Choice, model_for, options_of
from learnifold.selection.cost import Cost, best_untrained, rate
from learnifold.selection.filling import at_filling
from learnifold.selection.pilot import Pilot, pilot_run

__all__ = [
    "Choice",
    "Cost",
    "Pilot",
    "Wishes",
    "at_filling",
    "best_shift",
    "best_untrained",
    "choose",
    "model_for",
    "options_of",
    "pilot_run",
    "rate",
]
