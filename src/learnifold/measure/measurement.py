"""Measures configurations of one model, on all threads."""

import math
import threading
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from learnifold.action.hubbard import Hubbard
from learnifold.arrays import ComplexArray, RealArray
from learnifold.errors import InputError
from learnifold.measure import kernel
from learnifold.measure.contractions import kinds_for
from learnifold.measure.quadrature import Quadrature
from learnifold.measure.reduction import Reduction
from learnifold.measure.reduction_kernel import real_parts
from learnifold.measure.schedule import LONGEST_INTERVAL, counted_work, source_times
from learnifold.parallel import map_in_threads
from learnifold.settings.measure import MeasureSettings
from learnifold.simd.lane_types import LANES
from learnifold.simd.lanes import allocate
from learnifold.simd.matrices import in_panels, site_token

_PIECE_BYTES, _MOST_VECTORS = 2**23, 16
_WORK_PER_BYTE = 15
_OPPOSITE = (False, True, True, False)
"""Whether the fermion of P, H, P' and H' moves as a hole does."""


class Measurement:
    """Every observable and correlator on each configuration, averaged over source times.

    Reweighting an entry with the configurations' phases, ⟨wO⟩/⟨w⟩, gives its expectation value.

    Attributes:
        shapes: The keys of the results, each with its shape on one configuration.
        irreps: The labels of the rows of `irreps/…`.
        sources: The source times that are averaged over.
        work: The cost of one configuration, in the units of `Hubbard.work`.
        bytes_per_configuration: The size of the results.
        piece: The configurations that one thread should take at a time, a multiple of LANES.
        workspace_bytes: What each thread needs besides.
    """

    def __init__(self, model: Hubbard, settings: MeasureSettings | None = None) -> None:
        self.model, self.settings = model, settings or MeasureSettings()
        system, channels = model.system, model.channels
        kinds = kinds_for(channels.count)
        self._quadrature = Quadrature(model)
        nodes, opposite = self._quadrature.nodes, _OPPOSITE[: 2 * channels.count]
        anchors, runs = source_times(model, self.settings.sources, len(nodes))
        self._constants = kernel.Constants(
            hopping=np.stack([in_panels(channels.hopping_exponentials[int(hole)]) for hole in opposite]),
            boundaries=np.stack([nodes.conj() if hole else nodes for hole in opposite], axis=1),
            charges=kinds.charges,
            anchors=anchors,
            runs=runs,
            sources=int(runs.sum()),
        )
        self._reduction = Reduction(system, self.settings.matrices, kinds.basis)
        self._this_thread = threading.local()

        self.shapes = self._reduction.shapes
        self.irreps = self._reduction.irreps
        self.sources = sorted(
            int(a - j) % system.nt for a, run in zip(anchors, runs, strict=True) for j in range(run)
        )
        self.bytes_per_configuration = 16 * self._reduction.size
        self.work = counted_work(model, len(anchors), len(self.sources), len(nodes))
        self.work += _WORK_PER_BYTE * self.bytes_per_configuration
        vector_bytes = LANES * self.bytes_per_configuration
        self.piece = LANES * min(_MOST_VECTORS, max(1, _PIECE_BYTES // vector_bytes))
        shapes = kernel.workspace_shapes(self._constants, system.nt, system.nx).values()
        self.workspace_bytes = 16 * LANES * sum(map(math.prod, [*shapes, *self._reduction.workspace_shapes]))

    def interval(self, gradients_per_sweep: float = 8.0) -> int:
        """Sweeps between measurements: `every`, or else as many as cost about one measurement."""
        balanced = round(self.work / (gradients_per_sweep * self.model.work))
        return self.settings.every or min(max(balanced, 1), LONGEST_INTERVAL)

    def __call__(self, fields: ArrayLike) -> dict[str, ComplexArray]:
        """The results [n, ...] for `fields` [n, nt, columns] on the contour."""
        checked = np.asarray(fields, dtype=complex)
        if checked.shape[1:] != self.model.shape:
            nt, columns = self.model.shape
            raise InputError(
                f"Fields to measure must have the shape [n, {nt}, {columns}]; got {list(checked.shape)}."
            )
        results = np.empty((len(checked), self._reduction.size), dtype=complex)

        def measure(piece: slice) -> None:
            for rows, lanes in self._vectors(checked[piece]):
                out = results[piece][rows]
                out.real, out.imag = lanes[..., : len(out)].transpose(1, 2, 0)

        # Pieces start at multiples of LANES, so a field shares its vector with the same others always.
        map_in_threads(measure, [slice(i, i + self.piece) for i in range(0, len(checked), self.piece)])
        return self._reduction.named(results)

    def weighted(self, fields: ComplexArray, phase: RealArray) -> RealArray:
        """Re(e^{iθ}O) of all results side by side, [n, size], on this thread alone."""
        values, factors = np.empty((len(fields), self._reduction.size)), np.exp(1j * phase)
        for rows, lanes in self._vectors(fields):
            real_parts(values[rows], lanes, factors[rows])
        return values

    def _vectors(self, fields: ComplexArray) -> Iterator[tuple[slice, RealArray]]:
        """Each eight rows of the fields, with their results in lanes, which the next overwrite."""
        offsets, weights = self._quadrature(fields)
        work, exponents = self._workspace(), self._exponents(fields, offsets)
        sites = site_token(self.model.system.nx)
        for first in range(0, len(fields), LANES):
            kernel.contract(sites, self._constants, work, exponents, weights, first)
            yield slice(first, first + LANES), self._reduction(work.contractions)

    def _exponents(self, fields: ComplexArray, offsets: ComplexArray) -> ComplexArray:
        """What each fermion sees, [n, fermions·nt·nx], once the zero mode θ is moved by `offsets`."""
        channels, shift = self.model.channels, 1j * offsets[:, None, None] / self.model.system.nt
        particles, holes = channels.exponents(fields)
        particles, holes = particles + shift, holes - shift
        backward = [-particles, -holes] if channels.count == 2 else []
        return np.ascontiguousarray(np.stack([particles, holes, *backward], axis=1).reshape(len(fields), -1))

    def _workspace(self) -> kernel.Workspace:
        if not hasattr(self._this_thread, "workspace"):
            system = self.model.system
            shapes = kernel.workspace_shapes(self._constants, system.nt, system.nx)
            normalised = np.empty((len(self._constants.hopping), system.nt), dtype=bool)
            arrays = {name: allocate(*shape) for name, shape in shapes.items()}
            self._this_thread.workspace = kernel.Workspace(normalised, **arrays)
        return self._this_thread.workspace
