"""Measuring the discrete spin field of determinant QMC, in real arithmetic.

The model delivers four spin-symmetric primitives: ⟨c c†⟩, ⟨S⁻⁻S⁺⁺⟩, ⟨ρρ⟩ and ⟨S³S³⟩. All the rest is linear
in them, or in the propagators' Wick contractions.
"""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from learnifold.arrays import RealArray
from learnifold.measure import schedule
from learnifold.measure.linear_map import LinearMap
from learnifold.measure.observables import Correlators, Propagators
from learnifold.measure.operators import PRIMITIVES, SPIN_SYMMETRIC, STATIC, coefficients
from learnifold.measure.plan import Part
from learnifold.measure.reduction import matrices_in, projectors_of

_MIXING, _STATIC = (coefficients(PRIMITIVES) @ SPIN_SYMMETRIC).real, coefficients(STATIC).real


class DiscreteFields:
    """Gives sign × O for the observables of `parts`. The attributes are those of `ContinuousFields`."""

    def __init__(self, model: Any, parts: Mapping[str, Part], sources: int | None) -> None:
        self.model, self._parts, self._sources = model, parts, sources
        system, needed = model.system, {part.source for part in parts.values()}
        nx, nt = system.nx, system.nt
        self._slices = schedule.propagator_slices(system, 1) if "propagators" in needed else 0
        self._matrices = matrices_in(parts["time_displaced"]) if "time_displaced" in parts else 0
        self._whole = 4 if self._matrices > 2 or "added_time_displaced" in parts else int(self._matrices > 0)
        self.work, self.workspace_bytes = schedule.greens_work(model, self._slices), 0
        self._projectors = None
        if "time_displaced" in needed:
            self._reported = projectors_of(system)
            self._projectors, self._row_sums = _with_diagonals(self._reported)
            self.work += model.displaced_work(len(self._projectors), self._whole, sources)
            self.workspace_bytes = model.measuring_bytes(len(self._projectors), self._whole)
        shapes = {"equal_time": (4, nx, nx), "time_displaced": (4, nx, nx, nt + 1)}
        self._maps = {
            name: LinearMap(partial(self._evaluate, part), shapes[part.source])
            for name, part in parts.items()
            if part.source != "propagators" and (name != "time_displaced" or self._matrices > 2)
        }
        self.bytes_per_configuration = 8 * nx**2 * (self._whole * (nt + 1) + 6 * self._slices + 12)

    def __call__(
        self, fields: np.ndarray, phase: RealArray, with_equal_time: bool = True
    ) -> dict[str, RealArray]:
        """The values of each part side by side, [n, size], on this thread alone."""
        signs, system = np.cos(phase), self.model.system
        values: dict[str, RealArray] = {}
        if with_equal_time and any(part.source == "equal_time" for part in self._parts.values()):
            values |= self.of_equal_time(signs[:, None, None, None] * self.model.equal_time(fields), signs)
        if self._slices:
            greens = self.model.greens(fields, self._slices).reshape(-1, 2, system.nx, system.nx)
            propagators = Propagators(system, greens[:, 0].copy(), greens[:, 1].copy())
        if self._projectors is not None:
            projected, whole = self.model.displaced(fields, self._projectors, self._whole, self._sources)
            projected *= signs[:, None, None, None]
            whole *= signs[:, None, None, None, None]
        for name, part in self._parts.items():
            if part.source == "propagators":
                by_slice = part(propagators).real.reshape(len(fields), self._slices, -1)
                values[name] = signs[:, None] * by_slice.mean(axis=1)
            elif part.source == "time_displaced":
                linear = self._maps.get(name)
                values[name] = linear(whole, signs) if linear else self._standard(projected, whole, signs)
        return values

    def of_equal_time(self, weighted: RealArray, weights: RealArray) -> dict[str, RealArray]:
        """The equal-time parts, from sign-weighted means [n, 4, nx, nx] and their mean signs [n]."""
        names = [name for name, part in self._parts.items() if part.source == "equal_time"]
        return {name: self._maps[name](weighted, weights) for name in names}

    @property
    def is_tabulated(self) -> bool:
        """Whether no bit that `of_equal_time` gives depends on the batch."""
        return all(
            self._maps[name].is_tabulated for name, p in self._parts.items() if p.source == "equal_time"
        )

    def _evaluate(self, part: Part, primitives: RealArray) -> RealArray:
        return part(Correlators.spin_symmetric(self.model.system, primitives))

    def _standard(self, projected: RealArray, whole: RealArray, signs: RealArray) -> RealArray:
        """The fast path of the `standard_correlators`. `projected` is [n, 4, projectors, nt + 1]."""
        (n, _, _, times), count, nx = projected.shape, len(self._reported), self.model.system.nx
        nt, correlators = times - 1, len(_MIXING)
        # The projectors are symmetric, so the holes and the reverse pair are only reversed in time.
        kinds = np.empty((n, 8, count, nt))
        kinds[:, [0, 3, 4, 5]], kinds[:, 1:3] = projected[:, :, :count, :-1], projected[:, :2, :count, :0:-1]
        kinds[:, 6] = np.multiply.outer(signs, self._reported.sum(axis=(1, 2)))[..., None]
        kinds[:, 7] = ((projected[:, 0, :, -1] - projected[:, 0, :, 0]) @ self._row_sums)[..., None]
        mixing = np.column_stack([_MIXING, _STATIC[:, 0], _STATIC[:, 1] + _STATIC[:, 3]])

        values = np.empty((n, self._parts["time_displaced"].size))
        averages, irreps, matrices = np.split(values, [correlators * nt, correlators * count * nt], axis=1)
        np.matmul(mixing, kinds[:, :, 0], out=averages.reshape(n, correlators, nt))
        np.matmul(mixing, kinds[:, :, 1:].reshape(n, 8, -1), out=irreps.reshape(n, correlators, -1))
        if self._matrices:
            particle, hole = matrices.reshape(n, 2, nx, nx, nt).swapaxes(0, 1)
            particle[:], hole[:] = whole[:, 0, ..., :-1], whole[:, 0, ..., :0:-1].swapaxes(1, 2)
        return values


def _with_diagonals(projectors: RealArray) -> tuple[RealArray, RealArray]:
    """More projectors, and the matrix that combines them into diag(Σ_y P_xy) of each P that was given.

    Those pick out the densities in the terms ⟨ρ_x·1⟩. The first P is the site average, and where all sites
    are alike no other is needed.
    """
    (count, nx, _), row_sums = projectors.shape, projectors.sum(axis=2)
    means = row_sums.mean(axis=1)
    left, sizes, patterns = np.linalg.svd(row_sums - means[:, None], full_matrices=False)
    rank = int((sizes > 1e-10).sum())
    combination = np.zeros((count + rank, count))
    combination[0], combination[count:] = nx * means, (left[:, :rank] * sizes[:rank]).T
    return np.concatenate([projectors, patterns[:rank, :, None] * np.eye(nx)]), combination
