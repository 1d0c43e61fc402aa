"""Trained coupling layers as a contour for the sampler."""

import numpy as np

from learnifold.arrays import ComplexArray, RealArray
from learnifold.contours.coupling_kernel import HOPS, Weights, transform, transform_back
from learnifold.contours.protocol import PullBack
from learnifold.simd.lane_types import LANES
from learnifold.simd.lanes import allocate


class CouplingContour:
    """`limit` is the L of u(z) = L·tanh(z/L), and `shift` has one entry per column of the field."""

    def __init__(self, weights: Weights, limit: float, shift: RealArray) -> None:
        self._weights, self._limit, self._shift = weights, limit, shift
        self._nx = weights.neighbours.shape[1]

    def embed(self, x: RealArray) -> tuple[ComplexArray, PullBack]:
        z, diagonal, level, units = self._transform(x)
        field = x + 1j * self._shift
        field[..., : self._nx] = z + 1j * self._shift[: self._nx]

        def pull_back(gradient: ComplexArray) -> RealArray:
            moved, force = gradient[..., : self._nx].copy(), gradient.real.copy()
            transform_back(self._weights, moved, level, diagonal, units, self._workspace(x))
            force[..., : self._nx] = moved.real
            return force

        return field, pull_back

    def log_det(self, x: RealArray) -> ComplexArray:
        diagonal = self._transform(x)[1]
        return np.log(np.abs(diagonal)).sum((1, 2)) + 1j * np.angle(diagonal).sum((1, 2))

    def _transform(self, x: RealArray) -> tuple[ComplexArray, ComplexArray, ComplexArray, RealArray]:
        """z, the diagonal 1 + s·du/dz, u, and each hidden unit's cosine and sine."""
        start = x[..., : self._nx]
        tanh = np.tanh(start / self._limit)
        z, level = start.astype(complex, "C"), (self._limit * tanh).astype(complex, "C")
        units = allocate(-(-len(x) // LANES), *z.shape[1:], len(self._weights.typical), 2)
        scale = np.empty_like(z)
        transform(self._weights, z, level, scale, units, self._workspace(x))
        return z, 1 + scale * (1 - tanh**2), level, units

    def _workspace(self, x: RealArray) -> tuple[RealArray, ...]:
        nt, nx, width = x.shape[1], self._nx, len(self._weights.typical)
        return allocate(3, nt * nx), allocate(nt, HOPS, nx), allocate(2, HOPS, nx), allocate(nx, width)
