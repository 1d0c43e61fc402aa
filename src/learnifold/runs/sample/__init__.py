"""The `sample` job: HMC on a contour, saved and measured as it goes."""

from learnifold.runs.sample.contour import checkpoint_hmc
from learnifold.runs.sample.job import sample
from learnifold.runs.sample.request import stored_arguments

__all__ = ["checkpoint_hmc", "sample", "stored_arguments"]
