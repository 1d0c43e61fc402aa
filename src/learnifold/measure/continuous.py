"""Measuring the continuous fields of `Hubbard`, with the compiled kernels."""

import math
import threading
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from learnifold.action.hubbard import Hubbard
from learnifold.arrays import ComplexArray, RealArray
from learnifold.measure import displaced_kernel, equal_time_kernel, schedule
from learnifold.measure.contractions import kinds_for
from learnifold.measure.linear_map import LinearMap
from learnifold.measure.observables import Correlators, Propagators
from learnifold.measure.plan import Part
from learnifold.measure.quadrature import Quadrature
from learnifold.measure.reduction import Reduction
from learnifold.measure.reduction_kernel import real_parts
from learnifold.phases import Phases
from learnifold.simd.lane_types import LANES
from learnifold.simd.lanes import allocate
from learnifold.simd.matrices import in_panels, site_token

_OPPOSITE = (False, True, True, False)
"""Whether the fermion of P, H, P' and H' moves as a hole does."""


class ContinuousFields:
    """Gives Re(e^{iθ}O) for the observables of `parts`.

    Attributes:
        sources: The source times of the time-displaced correlators.
        work: The cost of one configuration's contractions, in the units of `Hubbard.work`.
        bytes_per_configuration: What a piece needs for each, besides the results.
        workspace_bytes: What each thread needs.
    """

    def __init__(self, model: Hubbard, parts: Mapping[str, Part], sources: int | None) -> None:
        self.model, self._parts = model, parts
        system, channels, needed = model.system, model.channels, {part.source for part in parts.values()}
        nx, nt, self._kinds = system.nx, system.nt, kinds_for(channels.count)
        self._quadrature, self._this_thread = Quadrature(model), threading.local()
        nodes, opposite = self._quadrature.nodes, _OPPOSITE[: 2 * channels.count]
        hopping = np.stack([in_panels(channels.hopping_exponentials[int(hole)]) for hole in opposite])
        boundaries = np.stack([nodes.conj() if hole else nodes for hole in opposite], axis=1)
        kinds = len(self._kinds.charges)
        shapes: list[tuple[int, ...]] = []
        self.sources: list[int] = []
        self.work, self._displaced, self._equal_time = 0.0, None, None

        if "time_displaced" in needed:
            anchors, runs = schedule.source_times(model, sources, len(nodes))
            charges, count = self._kinds.charges, int(runs.sum())
            self._displaced = displaced_kernel.Constants(hopping, boundaries, charges, anchors, runs, count)
            self.sources = sorted(
                int(a - j) % nt for a, run in zip(anchors, runs, strict=True) for j in range(run)
            )
            self.work += schedule.displaced_work(model, len(anchors), count, len(nodes))
            shapes += displaced_kernel.workspace_shapes(self._displaced, nt, nx).values()
        if "time_displaced" in parts:
            self._reduction = Reduction(system, parts["time_displaced"], self._kinds.basis)
            shapes += self._reduction.workspace_shapes

        # With all source times, τ = 0 of the time-displaced contractions has every slice already.
        slices = schedule.propagator_slices(system, len(nodes)) if "propagators" in needed else 0
        if slices or ("equal_time" in needed and len(self.sources) < nt):
            slots = np.full(nt, -1)
            slots[np.arange(slices) * nt // max(slices, 1)] = np.arange(slices)
            own = hopping[: channels.count].copy(), boundaries[:, :2].copy()
            self._equal_time = equal_time_kernel.Constants(*own, slots)
            self.work += schedule.equal_time_work(model, len(nodes), slices)
            shapes += equal_time_kernel.workspace_shapes(self._equal_time, nx, kinds).values()

        self._shapes = {"equal_time": (nx, nx, kinds), "propagators": (len(nodes), slices, 2, nx, nx)}
        if "added_time_displaced" in parts:
            self._shapes["time_displaced"] = (nx, nx, nt, kinds)
        self._maps = {
            name: LinearMap(partial(self._evaluate, part), self._shapes[part.source])
            for name, part in parts.items()
            if name != "time_displaced" and part.source != "propagators"
        }
        entries = {source: math.prod(shape) for source, shape in self._shapes.items()}
        self.bytes_per_configuration = 16 * sum(entries.values()) + 32 * entries["propagators"]
        self.workspace_bytes = 16 * LANES * sum(math.prod(shape) for shape in shapes)

    def __call__(self, fields: ComplexArray, phase: Phases) -> dict[str, RealArray]:
        """The values of each part side by side, [n, size], on this thread alone."""
        n, factors, sites = len(fields), np.exp(1j * phase), site_token(self.model.system.nx)
        offsets, weights = self._quadrature(fields)
        exponents, own = self._exponents(fields, offsets), self._workspaces()
        if self._equal_time is not None:
            forward = np.ascontiguousarray(exponents[:, : len(own.equal_time.factors)])
            on_nodes = np.ascontiguousarray(weights.reshape(n, len(self._quadrature.nodes), -1)[..., 0])
        raw = {
            source: np.empty((n, math.prod(self._shapes[source])))
            for source in self._shapes.keys() - {"propagators"}
        }
        fused = np.empty((n, self._parts["time_displaced"].size if "time_displaced" in self._parts else 0))
        kept = np.empty((n, *self._shapes["propagators"]), dtype=complex)
        shares = np.empty(kept.shape[:2], dtype=complex)

        for first in range(0, n, LANES):
            rows = slice(first, first + LANES)
            if self._displaced is not None:
                displaced_kernel.contract(sites, self._displaced, own.displaced, exponents, weights, first)
                lanes = own.displaced.contractions
                if fused.size:
                    real_parts(fused[rows], self._reduction(lanes), factors[rows])
                if "time_displaced" in raw:
                    real_parts(raw["time_displaced"][rows], lanes.reshape(-1, 2, LANES), factors[rows])
                lanes = lanes[:, :, 0]
            if self._equal_time is not None:
                equal_time_kernel.contract(sites, self._equal_time, own.equal_time, forward, on_nodes, first)
                lanes = own.equal_time.contractions
                _unpack(kept[rows], own.equal_time.kept)
                _unpack(shares[rows], own.equal_time.shares)
            real_parts(
                raw["equal_time"][rows], np.ascontiguousarray(lanes).reshape(-1, 2, LANES), factors[rows]
            )

        values = {}
        for name, part in self._parts.items():
            if name in self._maps:
                values[name] = self._maps[name](
                    raw[part.source].reshape(n, *self._shapes[part.source]), factors.real
                )
            else:
                values[name] = (
                    fused
                    if name == "time_displaced"
                    else self._contracted(part, kept, shares * factors[:, None])
                )
        return values

    def _evaluate(self, part: Part, contractions: RealArray) -> RealArray:
        return part(Correlators(self.model.system, list(np.moveaxis(contractions, -1, 0)), self._kinds.basis))

    def _contracted(self, part: Part, kept: ComplexArray, shares: ComplexArray) -> RealArray:
        """Re Σ_nodes share·O, averaged over the slices of `kept` [n, nodes, slices, 2, nx, nx]."""
        nx = self.model.system.nx
        particle, hole = kept.reshape(-1, 2, nx, nx).swapaxes(0, 1)
        values = part(Propagators(self.model.system, particle.copy(), np.eye(nx) - hole.mT))
        return np.einsum("nz,nzk->nk", shares, values.reshape(*kept.shape[:3], -1).mean(axis=2)).real.copy()

    def _exponents(self, fields: ComplexArray, offsets: ComplexArray) -> ComplexArray:
        """What each fermion sees, [n, fermions·nt·nx], once the zero mode θ is moved by `offsets`."""
        channels, shift = self.model.channels, 1j * offsets[:, None, None] / self.model.system.nt
        particles, holes = channels.exponents(fields)
        particles, holes = particles + shift, holes - shift
        backward = [-particles, -holes] if channels.count == 2 else []
        return np.ascontiguousarray(np.stack([particles, holes, *backward], axis=1).reshape(len(fields), -1))

    def _workspaces(self) -> Any:
        """This thread's `displaced` and `equal_time` workspaces, as far as they are used."""
        own, (nt, nx), species = (
            self._this_thread,
            (self.model.system.nt, self.model.system.nx),
            self.model.channels.count,
        )
        if self._displaced is not None and not hasattr(own, "displaced"):
            arrays = _allocated(displaced_kernel.workspace_shapes(self._displaced, nt, nx))
            own.displaced = displaced_kernel.Workspace(np.empty((2 * species, nt), dtype=bool), **arrays)
        if self._equal_time is not None and not hasattr(own, "equal_time"):
            arrays = _allocated(
                equal_time_kernel.workspace_shapes(self._equal_time, nx, len(self._kinds.charges))
            )
            normalised, segments = np.empty((species, nt), dtype=bool), np.empty(species, dtype=np.int64)
            own.equal_time = equal_time_kernel.Workspace(normalised, segments=segments, **arrays)
        return own


def _allocated(shapes: Mapping[str, tuple[int, ...]]) -> dict[str, RealArray]:
    return {name: allocate(*shape) for name, shape in shapes.items()}


def _unpack(out: ComplexArray, lanes: RealArray) -> None:
    """out [n, ...] = the first n of `lanes` [..., 2, LANES]."""
    out.real, out.imag = np.moveaxis(lanes[..., : len(out)], (-2, -1), (0, 1))
