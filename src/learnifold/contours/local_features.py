"""What a local network is told about a field. None of it depends on the weights."""

import math
from collections.abc import Callable

import numpy as np

from learnifold.action import Hubbard
from learnifold.arrays import ComplexArray, RealArray
from learnifold.contours.coarse_fermions import CoarseFermions, density
from learnifold.contours.local_modes import LocalModes, mean_field
from learnifold.simd.compiler import kernel_with

_SLICES_PER_MODE, _BOND_VARIANCE, _WORTHY_SAVING = 2, 1.5, 0.7
_OWN_DAMPING, _POOLED_DAMPING = 1.0, 1.0


class LocalFeatures:
    """Six densities on the grid of slow times and sites, as amplitudes [n, frequencies, parity, 3, nx].

    With u the slow part of the fermions' density on the plane, less its average, they are

        odd under x → −x:    K·v,       d·Im u,    d₀·Im u₀,
        even:                d·Re u,    1 − d,     d₀·Re u₀,        d = 1/(1 + a|u|² + b·mean|u|²),

    where v = √α·x/δ is the field as a potential. u has poles at the zeros of the fermions' weight, but d·u is
    smooth there, and bounded.

    u₀ is the density without the slow modes of x, so it adds nothing to the Jacobian. It is needed because a
    term of the phase with k slow factors is cancelled by 1/k of its force: u alone cannot serve every k.

    Attributes:
        synthesis: [frequencies, nt]. Takes the amplitudes of a potential to the charge field.
    """

    def __init__(self, action: Hubbard, modes: LocalModes, shift: RealArray) -> None:
        system, coupling = action.system, action.channels.charge_coupling
        self.action, self.modes, self.shift = action, modes, shift
        self.fermions = CoarseFermions(action, _slice_count(action, modes), mean_field(action))
        self.synthesis = modes.waves(system.nt) * (system.delta / coupling)
        self._analysis = modes.waves(system.nt) * (coupling / system.beta)
        self._to_slices = modes.waves(system.nt) @ self.fermions.sharing.T * system.delta
        self._waves = modes.waves(system.nt)
        self._unfelt = action.channels.zero_mode_weights * (action.zero_mode == "integrated")
        self.work = self.fermions.work + action.work + 400 * (modes.count * system.nx) ** 2
        # ⟨dS/dφ⟩ = 0 ties the average density to the shift.
        self._average = (action.gaussian.precision @ shift)[: system.nx] / coupling

    def __call__(self, x: RealArray) -> tuple[RealArray, Callable[[int], np.ndarray]]:
        """The features, and a function that gives the slopes of one field's, in single precision.

        These are those of d·Im u, d·Re u and 1 − d by v's amplitudes, [frequencies, 3·nx, amplitudes].
        """
        modes, nx, beta = self.modes, self.action.system.nx, self.action.system.beta
        coarse = self.fermions.coarsened(x + 1j * self.shift)
        excess = self._felt(density(self.fermions.model, coarse) - self._average)
        u, d = _with_damping(modes.grid.T @ self._to_slices @ excess / beta)
        background = self._background(x)
        parts = d * u.imag, background.imag, d * u.real, 1 - d, background.real
        damped = [modes.grid @ part / modes.count for part in parts]
        field = (modes.stiffness @ (self._analysis @ x[..., :nx])[..., None])[..., 0]

        def slopes_of(n: int) -> np.ndarray:
            response = self.fermions.response(coarse[n], self._to_slices)
            if self.action.zero_mode == "integrated":
                response[:, :, modes.count // 2] = self._felt(response[:, :, modes.count // 2])
            by_mode = response.view(float).reshape(modes.count, -1).astype(np.float32)
            changes = ((modes.grid.T / beta).astype(np.float32) @ by_mode).reshape(modes.count, nx, -1, 2)
            slopes = np.empty((modes.count, 3, nx, modes.count * nx), dtype=np.float32)
            _damp(
                u[n], d[n], changes, self._unfelt.astype(np.float32), (_OWN_DAMPING, _POOLED_DAMPING), slopes
            )
            slopes = (modes.grid / modes.count).astype(np.float32) @ slopes.reshape(modes.count, -1)
            return slopes.reshape(modes.count, 3 * nx, -1)

        return np.stack([field, *damped], axis=2).reshape(len(x), modes.count, 2, -1, nx), slopes_of

    def _background(self, x: RealArray) -> ComplexArray:
        """d₀·u₀, from the model's own fermions."""
        nt, nx, field = self.action.system.nt, self.action.system.nx, x + 1j * self.shift
        field[..., :nx] -= self._waves.T @ (self._waves @ x[..., :nx]) / nt
        u = self.modes.grid.T @ self._waves @ self._felt(density(self.action, field) - self._average) / nt
        return np.multiply(*_with_damping(u))

    def _felt(self, values: ComplexArray) -> ComplexArray:
        return values - values.sum(axis=-1, keepdims=True) * self._unfelt


def _with_damping(u: ComplexArray) -> tuple[ComplexArray, RealArray]:
    """u and d. A u that overflowed, as under a huge spin field, counts as a pole, where d·u and d vanish."""
    size = np.abs(u) ** 2
    d = 1 / (1 + _OWN_DAMPING * size + _POOLED_DAMPING * size.mean(axis=(1, 2), keepdims=True))
    return np.where(np.isfinite(u), u, 0), np.nan_to_num(d)


def _slice_count(action: Hubbard, modes: LocalModes) -> int:
    """Too few slices misplace the zeros of the weight. So in one, the field's phase across a bond has a
    limited variance, and slices are merged only where that halves the Hessian's cost.
    """
    system = action.system
    on_site = np.diag(system.interaction)
    rates = (np.add.outer(on_site, on_site) - 2 * system.interaction)[system.lattice.hopping != 0]
    slices = max(
        _SLICES_PER_MODE * modes.count, math.ceil(system.beta * rates.max(initial=0) / _BOND_VARIANCE)
    )
    return slices if slices <= _WORTHY_SAVING * system.nt else system.nt


@kernel_with(fastmath={"contract"})
def _damp(
    u: ComplexArray,
    d: RealArray,
    changes: np.ndarray,
    unfelt: np.ndarray,
    strengths: tuple[float, float],
    out: np.ndarray,
) -> None:
    """The slopes of the damped features [t, 3, x, ·], from those of u by iψ, `changes` [t, x, ·, 2]."""
    times, nx, size = changes.shape[:3]
    pooled, total = np.zeros(size, dtype=np.float32), np.empty(2 * size, dtype=np.float32)
    for t in range(times):
        total[:] = 0
        for x in range(nx):
            row = changes[t, x].reshape(-1)
            for j in range(2 * size):
                total[j] += row[j]
        for x in range(nx):
            row, re, im = changes[t, x].reshape(-1), np.float32(u[t, x].real), np.float32(u[t, x].imag)
            of_imag, of_real, part = out[t, 0, x], out[t, 1, x], unfelt[x]
            for j in range(size):
                of_imag[j] = row[2 * j] - part * total[2 * j]
                of_real[j] = part * total[2 * j + 1] - row[2 * j + 1]
            for j in range(size):
                pooled[j] += re * of_real[j] + im * of_imag[j]
    for t in range(times):
        for x in range(nx):
            re, im, damping = np.float32(u[t, x].real), np.float32(u[t, x].imag), np.float32(d[t, x])
            own = np.float32(2 * damping**2 * strengths[0])
            shared = np.float32(2 * damping**2 * strengths[1] / (times * nx))
            of_imag, of_real, fall = out[t, 0, x], out[t, 1, x], out[t, 2, x]
            for j in range(size):
                fall[j] = own * (re * of_real[j] + im * of_imag[j]) + shared * pooled[j]
            for j in range(size):
                of_imag[j] = damping * of_imag[j] - im * fall[j]
            for j in range(size):
                of_real[j] = damping * of_real[j] - re * fall[j]
