"""The action from the dense (Nt·Nx)² fermion matrix, as in the paper. Slow; tests compare with it."""

import numpy as np
from scipy.optimize import minimize_scalar

from learnifold.action.hubbard import Hubbard
from learnifold.arrays import ComplexArray, RealArray


def fermion_matrix(hopping_exponential: RealArray, exponent: ComplexArray) -> ComplexArray:
    """M_(t'x'),(tx) = δ_t't δ_x'x − B_t' E_x'x e^{exponent_tx} δ_t',t+1, with B_0 = −1 and +1 otherwise."""
    nt, nx = exponent.shape
    matrix = np.eye(nt * nx, dtype=complex).reshape(nt, nx, nt, nx)
    for t in range(nt):
        boundary = -1 if t == nt - 1 else 1
        matrix[(t + 1) % nt, :, t, :] -= boundary * hopping_exponential * np.exp(exponent[t])
    return matrix.reshape(nt * nx, nt * nx)


def evaluate(model: Hubbard, field: ComplexArray) -> tuple[complex, ComplexArray]:
    """S and dS/dφ of one field. An integrated zero mode is summed by the trapezoidal rule."""
    channels, nt, nx = model.channels, model.system.nt, model.system.nx
    gaussian_gradient = field @ model.gaussian.precision
    gaussian = np.sum(field * gaussian_gradient) / 2
    if model.zero_mode == "sampled":
        log_weight, force = _fermions(model, field)
        return gaussian - log_weight, gaussian_gradient - force

    width = np.sqrt(channels.zero_mode_variance)
    step = 2 * np.pi / (2 * nx + 9 / width)
    own = channels.charge_coupling * np.sum(field[:, :nx] @ channels.zero_mode_weights)
    direction = (np.arange(field.shape[1]) < nx) / (nt * channels.charge_coupling)

    def term(theta: complex) -> tuple[complex, ComplexArray]:
        log_weight, force = _fermions(model, field + (theta - own) * direction)
        return log_weight - theta**2 / (2 * width**2), force

    # Along the line through the saddle point, the terms cancel least.
    reach = (-nx * width**2, nx * width**2)
    height = minimize_scalar(lambda c: term(1j * c)[0].real, bounds=reach, options={"xatol": 0.1}).x
    terms = [term(node + 1j * height) for node in np.arange(-9 * width, 9 * width, step)]
    log_weights = np.array([log_weight for log_weight, _ in terms])
    scale = log_weights.real.max()
    weights = np.exp(log_weights - scale) * step / (np.sqrt(2 * np.pi) * width)
    force = np.tensordot(weights / weights.sum(), [force for _, force in terms], 1)
    force[:, :nx] -= channels.zero_mode_weights * force[:, :nx].sum() / nt
    return gaussian - scale - np.log(weights.sum()), gaussian_gradient - force


def _fermions(model: Hubbard, field: ComplexArray) -> tuple[complex, ComplexArray]:
    """The logarithm of all but the Gaussian factor of the weight, and its gradient."""
    channels, nx = model.channels, model.system.nx
    log_weight, occupations = -channels.spin_coupling * field[:, nx:].sum(), []
    for hopping, exponent in zip(channels.hopping_exponentials, channels.exponents(field), strict=True):
        matrix = fermion_matrix(hopping, exponent)
        sign, log_modulus = np.linalg.slogdet(matrix)
        log_weight += log_modulus + np.log(sign)
        occupations.append(1 - np.diag(np.linalg.inv(matrix)).reshape(exponent.shape))
    particles, holes = occupations
    forces = [
        1j * channels.charge_coupling * (particles - holes),
        channels.spin_coupling * (particles + holes - 1),
    ]
    return log_weight, np.hstack(forces[: channels.count])
