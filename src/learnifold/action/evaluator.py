"""Runs the compiled kernel for one model, on all threads."""

import threading
from functools import cached_property
from typing import Any

import numpy as np
from numba import typeof, types

from learnifold.action import kernel, zero_mode
from learnifold.action.channels import Channels
from learnifold.arrays import ComplexArray, RealArray
from learnifold.parallel import is_in_pool, map_in_threads, thread_count
from learnifold.simd.lane_types import LANES
from learnifold.simd.matrices import in_panels, site_token

_THREAD_WORTHY_WORK = 1_000_000
_OFF_CENTRE = 0.25 + 0.4j
"""Added to the tangent plane's iθ, so that 1 + A is not singular where a symmetry would make it so."""


class Evaluator:
    """S, dS/dφ, and the Im θ around which the zero mode was integrated, of fields [n, nt, columns]."""

    def __init__(self, channels: Channels, integrated: bool) -> None:
        system = channels.system
        nt, nx, species = system.nt, system.nx, channels.count
        height = channels.tangent_shift[:nx] @ channels.zero_mode_weights if integrated else 0.0
        hopping_log_det = system.beta * (np.trace(system.lattice.hopping) + nx * system.mu)
        self._constants = kernel.Constants(
            hopping=np.stack([in_panels(matrix) for matrix in channels.hopping_exponentials[:species]]),
            precision=in_panels(channels.gaussian.precision),
            charge_coupling=channels.charge_coupling,
            spin_coupling=channels.spin_coupling,
            offset=float(hopping_log_det if species == 1 else 0),
            integrated=integrated,
            zero_mode_weights=channels.zero_mode_weights,
            zero_mode_variance=channels.zero_mode_variance,
            centre=complex(_OFF_CENTRE - nt * channels.charge_coupling * height),
            fourier=zero_mode.fourier_matrix(nx),
        )
        self._sites = site_token(nx)
        self._workspace_shape = (nt, nx, species, integrated)
        self._smallest_piece = _THREAD_WORTHY_WORK // (nt * nx**3) + 1
        self._this_thread = threading.local()

    def __call__(self, fields: ComplexArray) -> tuple[ComplexArray, ComplexArray, RealArray]:
        n = len(fields)
        rows = np.require(fields, complex, ("C", "W")).reshape(n, fields.shape[1] * fields.shape[2])
        actions, gradients, centres = np.empty(n, dtype=complex), np.empty_like(rows), np.empty(n)

        def run(piece: slice) -> None:
            kernel.evaluate(*self._arguments(centres[piece]), rows[piece], actions[piece], gradients[piece])

        if is_in_pool() or n <= max(LANES, self._smallest_piece):
            run(slice(None))
        else:
            # Pieces start at multiples of LANES, so a field shares its vector with the same others always.
            size = LANES * -(-max(self._smallest_piece, -(-n // thread_count())) // LANES)
            map_in_threads(run, [slice(start, start + size) for start in range(0, n, size)])
        return actions, gradients.reshape(fields.shape), -centres

    def compiled(self) -> tuple[Any, tuple[Any, ...], int]:
        """The kernel as a first-class function, its leading arguments, and the fields it takes at once."""
        return self._function, self._arguments(np.empty(LANES)), LANES

    @cached_property
    def _function(self) -> Any:
        """Callers reach it by its address, so Numba can cache them apart from it."""
        rows, actions = np.empty((0, 0), dtype=complex), np.empty(0, dtype=complex)
        signature = tuple(map(typeof, (*self._arguments(np.empty(0)), rows, actions, rows)))
        kernel.evaluate.compile(signature)
        return types.CompileResultWAP(kernel.evaluate.overloads[signature])

    def _arguments(self, centres: RealArray) -> tuple[Any, ...]:
        if not hasattr(self._this_thread, "workspace"):
            self._this_thread.workspace = kernel.make_workspace(*self._workspace_shape)
        return self._sites, self._constants, self._this_thread.workspace, centres
