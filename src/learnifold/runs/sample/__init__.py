"""The `sample` job: Markov chains, saved and measured as they go."""

from learnifold.runs.sample.contour import checkpoint_hmc
from learnifold.runs.sample.job import sample
from learnifold.runs.sample.resuming import stored_arguments

__all__ = ["checkpoint_hmc", "sample", "stored_arguments"]
