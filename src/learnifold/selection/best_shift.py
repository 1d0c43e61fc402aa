"""The constant shift that maximises Σ.

Z does not depend on the shift c, so Σ = Z/Z_R is largest where Z_R(c) = ∫|e^{−S(x+ic)}| is smallest.
log Z_R is convex, and with g = Σ_t dS/dφ_t its gradient is ⟨Im g⟩ and its Hessian Cov(Re g) + Cov(Im g).
These averages have no sign problem, so Newton's method finds the best shift even where Σ is too small to see.
"""

import numpy as np

from learnifold.action import Hubbard
from learnifold.arrays import ComplexArray, RealArray
from learnifold.contours.shift import ConstantShift
from learnifold.progress import progress_bar
from learnifold.sampling import Sampler
from learnifold.settings.hmc import HmcSettings

_REVERSALS, _MOST_STEPS = 7, 60
_LARGEST_TURN = 1.0
"""Of a step, in Σ_t √α Im φ. A longer one strands chains near zeros of the determinant."""
_OUTLIER = 20.0
_SWEEPS_PER_STEP = 4
_THERMALISATION, _USUAL_STEPS = 16, 12
_STREAM = 0x5417F7


def best_shift(model: Hubbard, seed: int, progress: bool = False, chains: int | None = None) -> RealArray:
    """Im φ for each column of the field.

    The search covers the uniform shift and, where the sites differ, the tangent plane's pattern over them.
    """
    shift, directions = model.tangent_shift, _directions(model)
    if not len(directions):
        return np.zeros_like(shift)
    settings = HmcSettings(chains=chains, thermalization=_THERMALISATION)
    state = Sampler(model, ConstantShift(shift), settings, seed, _STREAM).start()
    reach = _LARGEST_TURN / (model.system.nt * model.channels.charge_coupling)
    reversals, previous = 0, np.zeros_like(shift)
    with progress_bar("best shift", _REVERSALS, "step", enabled=progress) as bar:
        for _ in range(_MOST_STEPS):
            sampler = Sampler(model, ConstantShift(shift), settings, seed, _STREAM)
            state, block = sampler.advance(state, _SWEEPS_PER_STEP, keep_every=1)
            g = model.gradient(block.fields[1:]).sum(axis=-2).reshape(-1, len(shift)) @ directions.T
            step = _newton_step(g) @ directions
            step *= min(1.0, reach / (np.abs(step).max() + 1e-300))
            # Kesten's rule: steps shrink only once they turn back, which noise makes them do near the goal.
            reversals += bool(step @ previous <= 0)
            shift, previous = shift + step / reversals, step
            bar.update(reversals - bar.n)
            if reversals == _REVERSALS:
                break
    return shift


def search_sweeps(model: Hubbard) -> int:
    """About how many sweeps `best_shift` takes."""
    return _THERMALISATION + _USUAL_STEPS * _SWEEPS_PER_STEP if len(_directions(model)) else 0


def _newton_step(g: ComplexArray) -> RealArray:
    """From samples [n, directions]. g has poles, so a few chains near them must not decide."""
    centre = np.median(g.real, axis=0) + 1j * np.median(g.imag, axis=0)
    distance = np.linalg.norm(g - centre, axis=1, keepdims=True) + 1e-300
    g = centre + (g - centre) * np.minimum(1, _OUTLIER * np.median(distance) / distance)
    return -np.linalg.lstsq(np.atleast_2d(np.cov(g.T).real), g.imag.mean(axis=0))[0]


def _directions(model: Hubbard) -> RealArray:
    """Unit shifts [directions, columns]. By symmetry χ needs none, nor does an integrated zero mode."""
    nx = model.system.nx
    uniform = (np.arange(model.shape[1]) < nx).astype(float)
    pattern = model.tangent_shift
    pattern -= uniform * (pattern[:nx] @ model.channels.zero_mode_weights)
    candidates = [pattern, uniform] if model.zero_mode == "sampled" else [pattern]
    return np.array([v / np.linalg.norm(v) for v in candidates if np.linalg.norm(v) > 1e-6])
