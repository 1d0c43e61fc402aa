"""The analytic second derivative of the action.

For a species with the exponents u and the propagator P = M⁻¹, ∂² log det M/∂u_i∂u_j = δ_ij P_ii − P_ij P_ji.
"""

import numpy as np

from learnifold.action.channels import Channels
from learnifold.action.propagator_matrix import all_to_all
from learnifold.arrays import ComplexArray


def hessian(channels: Channels, fields: ComplexArray) -> ComplexArray:
    """∂²S/∂φ∂φ of fields [n, nt, columns], as [n, nt·columns, nt·columns]."""
    n, nt, nx, count = len(fields), channels.system.nt, channels.system.nx, channels.count
    propagators = all_to_all(channels, fields).reshape(n, count, nt * nx, nt * nx)
    loops = propagators * propagators.swapaxes(2, 3)
    diagonal = np.arange(nt * nx)
    loops[:, :, diagonal, diagonal] -= propagators[:, :, diagonal, diagonal]
    # With one field, the holes' loop equals the particles'.
    particles, holes = (loops[:, species].reshape(n, nt, nx, nt, nx) for species in (0, -1))

    charge, spin = 1j * channels.charge_coupling, channels.spin_coupling
    result = np.empty((n, nt, count, nx, nt, count, nx), dtype=complex)
    result[:, :, 0, :, :, 0] = charge**2 * (particles + holes)
    if count == 2:
        result[:, :, 1, :, :, 1] = spin**2 * (particles + holes)
        result[:, :, 0, :, :, 1] = result[:, :, 1, :, :, 0] = charge * spin * (particles - holes)
    size = nt * count * nx
    return result.reshape(n, size, size) + np.kron(np.eye(nt), channels.gaussian.precision)
