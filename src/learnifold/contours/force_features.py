"""What an equivariant network is told about a field: its slow modes, and the fermions' force on them."""

from collections.abc import Callable

import numpy as np

from learnifold.action import Hubbard
from learnifold.arrays import ComplexArray, RealArray
from learnifold.contours.slow_modes import SlowModes
from learnifold.parallel import map_in_threads

_STEP = 1e-4
"""Of the differences that give the force's derivative, in widths of the Gaussian."""
_FIELD_RANGE = 8.0
_FORCE_RANGE = 0.1


class ForceFeatures:
    """z = (ξ·d(ξ), Re f·d(f), Im f·d(f), d(f)), flat, with the damping d(u) = 1/(1 + |u|²/range).

    ξ are the slow amplitudes of x, and f = ∂ log W/∂ξ is the force of the fermions' weight W on the tangent
    plane. f has poles at the zeros of W, but f·d(f) is smooth there. All of z is bounded.

    Attributes:
        size: The number of amplitudes. z has 3·size + 1 entries.
    """

    def __init__(self, action: Hubbard, highest: int) -> None:
        self.action, self.modes = action, SlowModes(action, highest)
        self.size = len(self.modes.synthesis)
        self.shift = action.tangent_shift
        self._offset = self.modes.analysis @ np.tile(self.shift, action.system.nt)
        self._overlap = self.modes.synthesis @ self.modes.analysis.T
        nudges = _STEP * self.modes.synthesis.reshape(self.size, *action.shape)
        self._nudges = np.concatenate([nudges, -nudges, [np.zeros(action.shape)]]) + 1j * self.shift
        coupling = action.system.beta * np.trace(action.system.interaction)
        self._field_range, self._force_range = _FIELD_RANGE * self.size, _FORCE_RANGE * coupling

    def __call__(self, x: RealArray) -> tuple[RealArray, Callable[[RealArray], RealArray]]:
        """z, and the function that takes a gradient in z to one in x, to about four digits."""
        amplitudes, gradient, force = self._undamped(x)
        field, pull = _Damped(amplitudes, self._field_range), _Damped(force, self._force_range)

        def pull_back(seed: RealArray) -> RealArray:
            of_field = field.pull_back(seed[:, : self.size], 0.0)
            real, imag = np.split(pull.pull_back(seed[:, self.size : -1], seed[:, -1:]), 2, axis=1)
            # S is holomorphic and its Hessian symmetric, so one complex direction serves both parts.
            direction = (real @ self.modes.synthesis) - 1j * (imag @ self.modes.synthesis)
            step = _STEP / np.sqrt((real**2 + imag**2).sum(axis=1) + 1e-30)[:, None, None]
            moved = self._gradient(x + step * direction.reshape(x.shape))
            return ((of_field + real) @ self.modes.analysis).reshape(x.shape) - (moved - gradient).real / step

        return np.hstack([field.value, pull.value, pull.damping]), pull_back

    def with_slopes(self, x: RealArray) -> tuple[RealArray, RealArray]:
        """z, and its derivative along each slow mode, [n, 3·size + 1, size]."""
        amplitudes, _, force = self._undamped(x)
        field, pull = _Damped(amplitudes, self._field_range), _Damped(force, self._force_range)
        slopes = np.empty((len(x), 3 * self.size + 1, self.size))

        def fill(n: int) -> None:
            slopes[n, : self.size] = field.push_forward(n, self._overlap)[0]
            slopes[n, self.size : -1], slopes[n, -1] = pull.push_forward(n, self._force_slopes(x[n]))

        map_in_threads(fill, range(len(x)))
        return np.hstack([field.value, pull.value, pull.damping]), slopes

    def _gradient(self, x: RealArray | ComplexArray) -> ComplexArray:
        return self.action.gradient(x + 1j * self.shift)

    def _undamped(self, x: RealArray) -> tuple[RealArray, ComplexArray, RealArray]:
        """ξ, dS/dφ, and (Re f, Im f)."""
        amplitudes, gradient = x.reshape(len(x), -1) @ self.modes.analysis.T, self._gradient(x)
        real, imag = self._projected(gradient)
        return amplitudes, gradient, np.hstack([amplitudes - real, self._offset - imag])

    def _force_slopes(self, x: RealArray) -> RealArray:
        """∂(Re f, Im f)/∂ξ of one field, to about seven digits.

        These are central differences of e^{−S}·dS/dφ, which has no poles: so they hold next to a zero too.
        """
        actions, gradients = self.action.evaluate(x + self._nudges)
        gradients *= np.exp(actions[-1] - actions)[:, None, None]
        changes = gradients[: self.size]
        changes -= gradients[self.size : -1]
        centre = np.dot([1, 1j], self._projected(gradients[-1:])[:, 0])
        real, imag = self._projected(changes) / (2 * _STEP)
        square = np.outer(centre, centre)
        return np.vstack([self._overlap - real - square.real, -imag - square.imag])

    def _projected(self, gradient: ComplexArray) -> RealArray:
        """The real and the imaginary part of dS/dξ, [2, n, size]."""
        parts = np.concatenate([gradient.real, gradient.imag]).reshape(2 * len(gradient), -1)
        return (parts @ self.modes.synthesis.T).reshape(2, len(gradient), -1)


class _Damped:
    """The `value` u·d and the `damping` d = 1/(1 + |u|²/`reach`) of rows u, with their derivatives."""

    def __init__(self, u: RealArray, reach: float) -> None:
        self._u = u
        self.damping = 1 / (1 + np.square(u).sum(axis=1, keepdims=True) / reach)
        self.value = u * self.damping
        self._damping_gradient = -2 / reach * self.damping * self.value

    def pull_back(self, of_value: RealArray, of_damping: RealArray | float) -> RealArray:
        total = of_damping + (of_value * self._u).sum(axis=1, keepdims=True)
        return self.damping * of_value + total * self._damping_gradient

    def push_forward(self, row: int, slopes: RealArray) -> tuple[RealArray, RealArray]:
        """The slopes of one row's value and damping, from those of its u, [len(u), directions]."""
        of_damping = self._damping_gradient[row] @ slopes
        return self.damping[row] * slopes + np.outer(self._u[row], of_damping), of_damping
