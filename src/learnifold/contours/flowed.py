"""The flowed manifold itself: the slow, exact contour that a learnifold imitates."""


from learnifold.action import Hubbard
from learnifold.arrays import RealArray

_TOLERANCE = 1e-5


class FlowedManifold:
    """The plane Im φ = `shift` after upward flow for `time`."""

    def __init__(self, model: Hubbard, shift: RealArray, time: float) -> None:
        self._model, self._shift, self._time = model, shift, time
