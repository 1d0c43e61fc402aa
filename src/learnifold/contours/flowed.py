"""The flowed manifold itself: the slow contour that a learnifold imitates."""

import math

import numpy as np

from learnifold.action import Hubbard
from learnifold.arrays import BoolArray, ComplexArray, RealArray
from learnifold.contours.protocol import PullBack
from learnifold.errors import InputError
from learnifold.flow.jacobian import flowed_jacobian, pull_back
from learnifold.flow.runge_kutta import Step, flow
from learnifold.memory import require_free
from learnifold.parallel import thread_count
from learnifold.settings.flow import FlowSettings

_MATRICES = 24
"""The Hessians of one step, the propagators behind them, and the Jacobian's stages."""


class FlowedManifold:
    """The plane Im φ = `shift` after upward flow for `time`.

    A start that runs into a zero of the determinant earlier has no weight: its log det J is −∞. So that a
    trajectory can cross such a region, it is steered there by the force on the plane.
    """

    cost = 500.0
    reach = 0.25

    def __init__(
        self, model: Hubbard, shift: RealArray, time: float, tolerance: float = FlowSettings.tolerance
    ) -> None:
        if model.zero_mode != "sampled":
            raise InputError("contour=flow needs zero_mode=sampled.")
        needed = _MATRICES * 16 * math.prod(model.shape) ** 2 * thread_count()
        require_free(needed, f"contour=flow on {model.system}", "Use contour=auto, which needs no Jacobian.")
        self._model, self._shift, self._time, self._tolerance = model, shift, time, tolerance

    def embed(self, x: RealArray) -> tuple[ComplexArray, PullBack]:
        field, arrived, path = self._flow(x)
        field[~arrived] = x[~arrived] + 1j * self._shift

        def force(gradient: ComplexArray) -> RealArray:
            return np.where(arrived[:, None, None], pull_back(self._model, path, gradient), gradient.real)

        return field, force

    def log_det(self, x: RealArray) -> ComplexArray:
        _, arrived, path = self._flow(x)
        log_dets = np.full(len(x), -np.inf, dtype=complex)
        for row in np.flatnonzero(arrived):
            sign, log_modulus = np.linalg.slogdet(flowed_jacobian(self._model, path, int(row)))
            log_dets[row] = log_modulus + np.log(sign)
        return log_dets

    def _flow(self, x: RealArray) -> tuple[ComplexArray, BoolArray, list[Step]]:
        path: list[Step] = []
        field, reached = flow(self._model, x + 1j * self._shift, self._time, self._tolerance, path)
        return field, reached == self._time, path
