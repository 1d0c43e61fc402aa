"""The `sample` job: HMC on a contour, saved and measured as it goes."""

from learnifold.runs.sample.job import sample
from learnifold.runs.sample.request import stored_arguments

__all__ = ["sample", "stored_arguments"]
