"""The Gaussian part of an action."""

import numpy as np

from learnifold.arrays import RealArray


class Gaussian:
    """exp(−½ Σ_t x_tᵀ C⁻¹ x_t) on fields [n, nt, columns], with the covariance C of one time slice."""

    def __init__(self, covariance: RealArray, nt: int) -> None:
        self.covariance = covariance
        self.precision = np.asarray(np.linalg.inv(covariance), dtype=float)
        self.shape = (nt, len(covariance))
        self._root = np.asarray(np.linalg.cholesky(covariance).T, dtype=float)
        self._is_scalar = np.array_equal(covariance, covariance[0, 0] * np.eye(len(covariance)))

    @property
    def blocks(self) -> tuple[RealArray, RealArray]:
        """C and C⁻¹ of a time slice, or 1×1 matrices where they are multiples of the identity."""
        size = 1 if self._is_scalar else None
        return self.covariance[:size, :size].copy(), self.precision[:size, :size].copy()

    def draw(self, rng: np.random.Generator, n: int) -> RealArray:
        return self._apply(rng.standard_normal((n, *self.shape)), self._root)

    def energy(self, x: RealArray) -> RealArray:
        """½ xᵀ C⁻¹ x of each field."""
        return 0.5 * np.einsum("ntx,ntx->n", x, self._apply(x, self.precision))

    def times_covariance(self, x: RealArray) -> RealArray:
        return self._apply(x, self.covariance)

    def _apply(self, x: RealArray, matrix: RealArray) -> RealArray:
        if self._is_scalar:
            return x * matrix[0, 0]
        return (np.ascontiguousarray(x).reshape(-1, len(matrix)) @ matrix).reshape(x.shape)
