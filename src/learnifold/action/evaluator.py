"""Runs the compiled kernel for one model, on all threads."""

import threading

import numpy as np

from learnifold.action import kernel, zero_mode
from learnifold.action.channels import Channels
from learnifold.action.lane_types import LANES
from learnifold.action.matrices import in_panels, site_token
from learnifold.arrays import ComplexArray
from learnifold.parallel import map_in_threads, thread_count

_THREAD_WORTHY_WORK = 1_000_000
_OFF_CENTRE = 0.4 - 0.25j
"""Added to the θ at which A is built, so that 1 + A is not singular where a symmetry would make it so."""


class Evaluator:
    """S and dS/dφ of fields [n, nt, columns]."""

    def __init__(self, channels: Channels, integrated: bool) -> None:
        system = channels.system
        nt, nx, species = system.nt, system.nx, channels.count
        one_field = species == 1
        centre, pairing, scale = 0j, np.zeros((0, 0), dtype=complex), 0.0
        if integrated:
            centre = (
                1j * nt * channels.charge_coupling * channels.tangent_shift[:nx] @ channels.zero_mode_weights
            )
            centre += _OFF_CENTRE
            pairing, scale = zero_mode.pairing(nx, channels.zero_mode_variance, centre, one_field)
        hopping_log_det = system.beta * (np.trace(system.lattice.hopping) + nx * system.mu)
        self._constants = kernel.Constants(
            hopping=np.stack([in_panels(matrix) for matrix in channels.hopping_exponentials[:species]]),
            precision=in_panels(channels.gaussian.precision),
            charge_coupling=channels.charge_coupling,
            spin_coupling=channels.spin_coupling,
            offset=float(hopping_log_det if one_field else 0) - scale,
            integrated=integrated,
            zero_mode_weights=channels.zero_mode_weights,
            centre=complex(centre),
            roots=zero_mode.roots_of_unity(nx),
            pairing=pairing,
        )
        self._sites = site_token(nx)
        self._workspace_shape = (nt, nx, species, integrated)
        self._smallest_piece = _THREAD_WORTHY_WORK // (nt * nx**3) + 1
        self._this_thread = threading.local()

    def __call__(self, fields: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
        n = len(fields)
        rows = np.require(fields, complex, "CW").reshape(n, fields.shape[1] * fields.shape[2])
        actions, gradients = np.empty(n, dtype=complex), np.empty_like(rows)

        def run(piece: slice) -> None:
            if not hasattr(self._this_thread, "workspace"):
                self._this_thread.workspace = kernel.make_workspace(*self._workspace_shape)
            work = self._this_thread.workspace
            kernel.evaluate(self._sites, self._constants, work, rows[piece], actions[piece], gradients[piece])

        if n <= max(LANES, self._smallest_piece):
            run(slice(None))
        else:
            # Pieces start at multiples of LANES, so a field shares its vector with the same others always.
            size = LANES * -(-max(self._smallest_piece, -(-n // thread_count())) // LANES)
            map_in_threads(run, [slice(start, start + size) for start in range(0, n, size)])
        return actions, gradients.reshape(fields.shape)
