"""The constant shift that maximises Σ.

Z does not depend on the shift c, so Σ = Z/Z_R is largest where Z_R(c) = ∫|e^{−S(x+ic)}| is smallest.
log Z_R is convex, and with g = Σ_t dS/dφ_t its gradient is ⟨Im g⟩ and its Hessian Cov(Re g) + Cov(Im g).
These averages have no sign problem, so Newton's method finds the best shift even where Σ is too small to see.
"""

import numpy as np

from learnifold.action import Hubbard
from learnifold.arrays import RealArray
from learnifold.contours.shift import ConstantShift
from learnifold.progress import progress_bar
from learnifold.sampling import Sampler
from learnifold.settings.hmc import HmcSettings

_FREE_STEPS, _AVERAGED_STEPS = 5, 7
_SWEEPS_PER_STEP = 4
_SETTINGS = HmcSettings(thermalization=16)
_STREAM = 0x5417F7


def best_shift(model: Hubbard, seed: int, progress: bool = False) -> RealArray:
    """Im φ for each column of the field.

    The search covers the uniform shift and, where the sites differ, the tangent plane's pattern over them.
    """
    shift, directions = model.tangent_shift, _directions(model)
    if not len(directions):
        return np.zeros_like(shift)
    chains = Sampler(model, ConstantShift(shift), _SETTINGS, seed, _STREAM).start()
    with progress_bar("best shift", _FREE_STEPS + _AVERAGED_STEPS, "step", enabled=progress) as bar:
        for step in range(_FREE_STEPS + _AVERAGED_STEPS):
            sampler = Sampler(model, ConstantShift(shift), _SETTINGS, seed, _STREAM)
            chains, block = sampler.advance(chains, _SWEEPS_PER_STEP, keep_every=1)
            g = model.gradient(block.fields[1:]).sum(axis=-2).reshape(-1, len(shift)) @ directions.T
            hessian = np.atleast_2d(np.cov(g.T).real)
            gain = 1 / max(1, step + 1 - _FREE_STEPS)
            shift = shift - gain * np.linalg.solve(hessian, g.imag.mean(axis=0)) @ directions
            bar.update()
    return shift


def _directions(model: Hubbard) -> RealArray:
    """Unit shifts [directions, columns]. By symmetry χ needs none, nor does an integrated zero mode."""
    nx = model.system.nx
    uniform = (np.arange(model.shape[1]) < nx).astype(float)
    pattern = model.tangent_shift
    pattern -= uniform * (pattern[:nx] @ model.channels.zero_mode_weights)
    candidates = [pattern, uniform] if model.zero_mode == "sampled" else [pattern]
    return np.array([v / np.linalg.norm(v) for v in candidates if np.linalg.norm(v) > 1e-6])
