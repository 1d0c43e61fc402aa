"""Chooses how to sample a system, and rates contours by short runs."""

from learnifold.selection.best_shift import best_shift
from learnifold.selection.by_name import choose
from learnifold.selection.choice import Choice, options_of
from learnifold.selection.pilot import Pilot, pilot_run

__all__ = ["Choice", "Pilot", "best_shift", "choose", "options_of", "pilot_run"]
