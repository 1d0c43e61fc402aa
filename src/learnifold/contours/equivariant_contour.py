"""An equivariant network as the sampler uses it: in compiled code, with its derivatives written out."""

import numpy as np

from learnifold.arrays import ComplexArray, RealArray
from learnifold.contours import equivariant_kernel as kernel
from learnifold.contours.determinant import log_det_one_plus_i
from learnifold.contours.force_features import ForceFeatures
from learnifold.contours.protocol import Contour, PullBack

JACOBIANS_AT_ONCE = 8


class EquivariantContour:
    """φ = x + i·(shift + y(z(x)) @ synthesis). Only slow modes move, so det J is a determinant among them.

    The chains run on the `guide`. On the contour itself they can stick where the network, far from any field
    of its training, has a huge |det J|. The pull-back serves stored runs that began without a guide.
    """

    cost = 4.0

    def __init__(
        self, features: ForceFeatures, weights: kernel.Weights, shift: RealArray, guide: Contour | None
    ) -> None:
        self._features, self._weights, self._shift, self.guide = features, weights, shift, guide
        self._synthesis = features.modes.synthesis
        self.jacobian_work = 3 * features.size * features.action.work
        self._y_shape = (len(weights.outer), features.modes.count)

    def embed(self, x: RealArray) -> tuple[ComplexArray, PullBack]:
        z, to_field = self._features(x)
        y, state = self._forward(z)
        field = np.empty(x.shape, dtype=complex)
        field.real = x
        field.imag = self._shift + (y @ self._synthesis).reshape(x.shape)

        def pull_back(gradient: ComplexArray) -> RealArray:
            seed = np.ascontiguousarray(gradient.imag).reshape(len(x), -1) @ self._synthesis.T
            return gradient.real - to_field(self._backward(state, seed[:, None])[:, 0])

        return field, pull_back

    def log_det(self, x: RealArray) -> ComplexArray:
        results = np.empty(len(x), dtype=complex)
        for first in range(0, len(x), JACOBIANS_AT_ONCE):
            rows = slice(first, first + JACOBIANS_AT_ONCE)
            z, slopes = self._features.with_slopes(x[rows])
            seeds = np.tile(np.eye(self._features.size), (len(z), 1, 1))
            results[rows] = log_det_one_plus_i(self._backward(self._forward(z)[1], seeds) @ slopes)
        return results

    def _forward(self, z: RealArray) -> tuple[RealArray, tuple[RealArray, ...]]:
        """y, flat, and what `_backward` needs."""
        (fields, modes), n = self._y_shape, len(z)
        hidden, gains = np.empty((n, len(self._weights.inner))), np.empty((n, fields, 3 * fields, modes))
        y = np.empty((n, fields, modes))
        kernel.forward(self._weights, z, hidden, gains, y)
        return y.reshape(n, -1), (z, hidden, gains)

    def _backward(self, state: tuple[RealArray, ...], seeds: RealArray) -> RealArray:
        """seeds·∂y/∂z, for `seeds` [n, count, len(y)]."""
        out = np.empty((*seeds.shape[:2], state[0].shape[1]))
        kernel.backward(self._weights, *state, seeds.reshape(*seeds.shape[:2], *self._y_shape), out)
        return out
