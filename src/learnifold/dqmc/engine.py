"""Runs the compiled kernels for one model, on the calling thread."""

import threading
from typing import NamedTuple

import numpy as np

from learnifold.arrays import ComplexArray, IntArray, RealArray
from learnifold.dqmc import displaced, passes
from learnifold.dqmc.slices import hopping_table
from learnifold.dqmc.stabilisation import segment_bounds
from learnifold.dqmc.workspace import LONGEST_DELAY, Constants, Workspace, workspace_shapes
from learnifold.errors import InputError
from learnifold.simd.lane_types import LANES
from learnifold.simd.lanes import allocate_real
from learnifold.simd.real_products import padded
from learnifold.system import System

_CAUTIOUS_BELOW = 0.7
"""At a smaller λ Metropolis's rule accepts nearly all flips, and the next pass undoes them."""


class Swept(NamedTuple):
    """Where some passes end, and the last four entries of `passes.Outcome`."""

    fields: np.ndarray
    action: ComplexArray
    measured: RealArray
    sign: RealArray
    acceptance: RealArray
    error: RealArray


class Engine:
    """The arguments are the attributes of a `SpinField`."""

    def __init__(
        self,
        system: System,
        coupling: RealArray,
        mirror: str | None,
        generators: tuple[RealArray, RealArray],
        longest_segment: int,
    ) -> None:
        self._shape, self._bounds = (system.nt, system.nx), segment_bounds(system.nt, longest_segment)
        is_attractive = np.diag(system.interaction) < 0
        couplings = [coupling] if mirror else [coupling, np.where(is_attractive, coupling, -coupling)]
        # Either mirror makes the weight det↑²·e^{−Σλs}.
        self._linear = coupling if mirror else coupling * is_attractive
        self.caution = np.clip(_CAUTIOUS_BELOW - coupling, 0.0, 1.0)
        self._constants = Constants(
            nt=system.nt,
            nx=system.nx,
            size=padded(system.nx),
            spins=len(couplings),
            exchanges=mirror == "particle-hole",
            inner=len(generators[1]),
            hopping=hopping_table(generators),
            factors=np.exp([[each, -each] for each in couplings]),
            prefactors=np.exp([2 * self._linear, -2 * self._linear]),
            sublattice=1.0 - 2.0 * system.lattice.sides,
            caution=self.caution,
            delay=LONGEST_DELAY if system.nx > 24 else LONGEST_DELAY // 2,
        )
        self._this_thread = threading.local()

    def passes(
        self, fields: np.ndarray, count: int, longest_segment: float, rng: np.random.Generator | None = None
    ) -> Swept:
        """Without `rng` nothing is flipped. The action is right where `count` is even."""
        fields, (nt, nx), spins = self._checked(fields), self._shape, self._constants.spins
        n, bounds = len(fields), segment_bounds(nt, longest_segment)
        thresholds = self._thresholds(-(-n // LANES) if rng else 0, count)
        if rng:
            rng.random(out=thresholds)
        measured = np.empty((n if count else 0, 4, nx, nx))
        out = passes.Outcome(np.empty((n, spins, len(bounds), nx)), measured, *np.empty((3, n)))
        passes.make_passes(self._constants, self._workspace(bounds), bounds, count, thresholds, fields, out)

        scales = out.scales.reshape(n, -1)
        log_weight = 2 / spins * np.log(np.abs(scales)).sum(axis=1)
        if self._linear.any():
            log_weight -= (fields.sum(axis=1) * self._linear).sum(axis=1)
        is_negative = (scales < 0).sum(axis=1) % 2 if spins == 2 else 0
        return Swept(fields, 1j * np.pi * is_negative - log_weight, *out[1:])

    def greens(self, fields: np.ndarray, times: IntArray) -> RealArray:
        fields, nx, bounds = self._checked(fields), self._shape[1], np.union1d(self._bounds, times)
        out = allocate_real(-(-len(fields) // LANES), len(times), 2, nx, nx)
        wanted = np.searchsorted(bounds, times)
        displaced.greens_at(self._constants, self._workspace(bounds), bounds, wanted, fields, out)
        return np.moveaxis(out, -1, 1).reshape(-1, len(times), 2, nx, nx)[: len(fields)]

    def displaced(
        self, fields: np.ndarray, projectors: RealArray, whole: int, sources: IntArray
    ) -> tuple[RealArray, RealArray]:
        fields, (nt, nx), count = self._checked(fields), self._shape, len(projectors)
        n, vectors = len(fields), -(-len(fields) // LANES)
        table = np.zeros((nx, nx, padded(count)))
        table[..., :count] = projectors.transpose(1, 2, 0)
        projected = allocate_real(vectors, nt + 1, displaced.KINDS, padded(count))
        matrices = allocate_real(vectors, whole, nt + 1, nx, nx)
        work = self._workspace(self._bounds)
        displaced.correlate(self._constants, work, self._bounds, sources, table, fields, projected, matrices)

        traces = (projected[:, :, :4, :count] + projected[:, ::-1, 4:, :count]) / (2 * len(sources))
        matrices /= 2 * len(sources)
        return (
            traces.transpose(0, 4, 2, 3, 1).reshape(vectors * LANES, 4, count, nt + 1)[:n],
            matrices.transpose(0, 5, 1, 3, 4, 2).reshape(vectors * LANES, whole, nx, nx, nt + 1)[:n],
        )

    def _checked(self, fields: np.ndarray) -> np.ndarray:
        """A copy that a kernel may write to."""
        if np.shape(fields)[1:] != self._shape or (np.abs(fields) != 1).any():
            raise InputError(
                f"A spin field holds only +1 and −1, in the shape [n, nt, nx] = n×{self._shape}."
            )
        return np.array(fields, dtype=np.int8, order="C")

    def _thresholds(self, vectors: int, passes: int) -> RealArray:
        """Room for the uniform numbers. It is kept, since fresh pages would cost a tenth of a small pass."""
        room = getattr(self._this_thread, "thresholds", None)
        if room is None or len(room) < vectors * passes:
            room = self._this_thread.thresholds = allocate_real(vectors * passes, *self._shape)
        return room[: vectors * passes].reshape(vectors, passes, *room.shape[1:])

    def _workspace(self, bounds: IntArray) -> Workspace:
        """This thread's, which grows to the most segments that it has been asked for."""
        work = getattr(self._this_thread, "workspace", None)
        if work is None or len(work.frames) < len(bounds):
            shapes = workspace_shapes(*self._shape, self._constants.spins, len(bounds) - 1)
            work = Workspace(**{name: allocate_real(*shape) for name, shape in shapes.items()})
            self._this_thread.workspace = work
        return work
