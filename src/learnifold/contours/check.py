"""Checks of a user's contour. One that fails them can have a fine Σ and wrong answers."""

from typing import Any

import numpy as np

from learnifold.action import Hubbard
from learnifold.arrays import ComplexArray, RealArray
from learnifold.contours.protocol import Contour, guide_of
from learnifold.errors import InputError
from learnifold.memory import require_free
from learnifold.system import System

_FIELDS = 3
_STEP, _TOLERANCE = 1e-5, 1e-4
_NEAR, _FAR = 30.0, 300.0
"""Distances at which the decay is compared, in units of a typical field."""
_SEARCH_STEPS = 3
_AT_ONCE = 256


def check_contour(contour: Contour, system: System | Hubbard, seed: int = 0) -> dict[str, float]:
    """Raises an InputError unless log det J is that of `embed`, and the weight decays at infinity.

    The Jacobian is taken by central differences, at O((Nt·Nx)³): use a small system.

    Args:
        system: A `Hubbard` where the contour is for `charge_share` below 1.

    Returns:
        `log_det_error`: the largest relative error of det J that was found. `slope_at_infinity`: the largest
        |Im φ|/|Re φ| far out, with lengths as the Gaussian measures them. It must be below 1.
    """
    model = system if isinstance(system, Hubbard) else Hubbard.from_system(system)
    size = model.shape[0] * model.shape[1]
    require_free(100 * size**2, f"A numerical Jacobian on {model.system!r}", "Check a smaller system.")
    require_contour(contour, model)
    x = model.gaussian.draw(np.random.default_rng(seed), _FIELDS)
    with np.errstate(all="ignore"):
        return {"log_det_error": _log_det_error(contour, x), "slope_at_infinity": _slope(contour, model, x)}


def require_methods(contour: Any) -> None:
    if isinstance(contour, type):
        raise InputError(f"contour is the class {contour.__name__}. Make one: {contour.__name__}().")
    if missing := [name for name in ("embed", "log_det") if not callable(getattr(contour, name, None))]:
        raise InputError(
            f"contour must be a name, or an object with the methods embed(x) and log_det(x). This "
            f"{type(contour).__name__} has no {' and no '.join(missing)}."
        )


def require_contour(contour: Any, model: Hubbard) -> None:
    """The quick part of `check_contour`: the types and shapes of what a contour returns."""
    require_methods(contour)
    x = model.gaussian.draw(np.random.default_rng(0), _FIELDS)
    given = x.copy()
    result, log_det = contour.embed(given), contour.log_det(given)
    if not (isinstance(result, tuple) and len(result) == 2 and callable(result[1])):
        raise InputError(
            "A contour's embed(x) must return two things: the field φ, and the function that takes dS/dφ to "
            f"d Re S/dx. This one returned a {type(result).__name__}."
        )
    _require_array("field from embed(x)", result[0], x.shape, "c")
    if guide_of(contour) is None:
        _require_array("pull-back of a gradient", result[1](x + 1j * x), x.shape, "f")
    _require_array("log_det(x)", log_det, (len(x),), "cf")
    if not np.array_equal(given, x):
        raise InputError("The contour changed x in place. It must leave its argument as it is.")
    if not np.allclose(contour.embed(x[-1:])[0], result[0][-1:], rtol=1e-5, atol=1e-6, equal_nan=True):
        raise InputError(
            "The contour's φ(x) depends on the other fields in the batch, or is random. The first axis of x "
            "counts independent fields."
        )


def _require_array(what: str, value: Any, shape: tuple[int, ...], kinds: str) -> None:
    if not (isinstance(value, np.ndarray) and value.shape == shape and value.dtype.kind in kinds):
        found = (
            f"{value.dtype} {list(value.shape)}" if isinstance(value, np.ndarray) else type(value).__name__
        )
        kind = "complex" if "c" in kinds else "real"
        raise InputError(
            f"For {shape[0]} fields, a contour's {what} must be a {kind} NumPy array {list(shape)}; "
            f"got {found}."
        )


def _jacobian(contour: Contour, x: RealArray) -> ComplexArray:
    """Row j is dφ/dx_j, at the one field `x`."""
    step, rows = _STEP * max(1.0, float(x.std())), []
    for first in range(0, x.size, _AT_ONCE):
        offsets = step * np.eye(min(_AT_ONCE, x.size - first), x.size, first).reshape(-1, *x.shape)
        rows.append((contour.embed(x + offsets)[0] - contour.embed(x - offsets)[0]) / (2 * step))
    return np.concatenate(rows).reshape(x.size, x.size)


def _log_det_error(contour: Contour, x: RealArray) -> float:
    errors = []
    for field, claimed in zip(x, contour.log_det(x), strict=True):
        if claimed.real == -np.inf:  # The contour gives this field no weight.
            continue
        sign, log_modulus = np.linalg.slogdet(_jacobian(contour, field))
        numerical = log_modulus + np.log(sign)
        errors.append(float(abs(np.exp(claimed - numerical) - 1)))
        if not errors[-1] < _TOLERANCE:
            raise InputError(
                f"The contour's log_det is {claimed:.5g} on a field where the numerical Jacobian of embed "
                f"gives {numerical:.5g}. They must agree, up to a multiple of 2πi, or all results are wrong."
            )
    return max(errors, default=0.0)


def _slope(contour: Contour, model: Hubbard, starts: RealArray) -> float:
    """Along random rays, and along those on which the Jacobian far out promises the least decay."""
    gaussian, slope = model.gaussian, 0.0
    root = np.kron(np.eye(model.shape[0]), np.linalg.cholesky(gaussian.covariance).T)
    whiten = np.linalg.inv(root)
    for ray in starts:
        for _ in range(_SEARCH_STEPS):
            field = contour.embed(np.multiply.outer([_NEAR, _FAR, -_NEAR, -_FAR], ray))[0]
            real, imaginary = (gaussian.energy(part).reshape(2, 2).T for part in (field.real, field.imag))
            near, far = real - imaginary
            slope = max(slope, float(np.sqrt(imaginary[1] / real[1]).max()))
            if not (far > 2 * np.maximum(near, 0)).all():
                raise InputError(
                    f"The weight does not decay at infinity on this contour, so its integral is not the "
                    f"model's. Re φ must grow without bound, and faster than Im φ; far out, |Im φ|/|Re φ| "
                    f"reaches {slope:.3g}. Bound Im φ, for instance by tanh."
                )
            jacobian = np.nan_to_num(root @ _jacobian(contour, _FAR * ray) @ whiten)
            weakest = np.linalg.eigh((jacobian @ jacobian.T).real)[1][:, 0]
            ray = np.sqrt(ray.size) * (weakest @ root).reshape(ray.shape)
    return slope
