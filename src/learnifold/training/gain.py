"""By what factor a contour raises Σ over a plane's. That can be measured where Σ itself cannot.

Z is the same on both, and Σ = Z/∫|w| with w = e^{−S} det J. So the gain is ∫|w_plane| / ∫|w_contour|, a ratio
of two positive integrals over the same x. With d(x) = ln|w_contour/w_plane| and the logistic function f,

    gain = e^{−c} ⟨f(c − d)⟩_contour / ⟨f(d − c)⟩_plane

for any c, and the error is least where the two means are equal (Bennett, J. Comput. Phys. 22, 245 (1976)).
f is bounded, so a spike of |det J| cannot dominate. A contour with a guide has no chains of its own, and its
gain over the guide is 1/⟨e^d⟩_guide.
"""

import math
from functools import partial

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit

from learnifold.action import Hubbard
from learnifold.analysis import Estimate
from learnifold.analysis.power import chain_mean
from learnifold.arrays import RealArray
from learnifold.contours.protocol import Contour, field_and_log_det, guide_of
from learnifold.contours.shift import ConstantShift, is_plane
from learnifold.parallel import map_in_threads
from learnifold.phases import moduli
from learnifold.selection import Pilot, pilot_run
from learnifold.settings.hmc import HmcSettings

_CHAINS, _THERMALIZATION = 8, 30
_STREAM = 4_000_000
_LARGEST_LOG = 200.0


def measure_gain(
    action: Hubbard, contour: Contour, run: Pilot, shift: RealArray, seed: int, fields: int
) -> Estimate:
    """From about this many `fields` of a `run` on `contour`, and as many new ones on the plane `shift`.

    Each costs a Jacobian. So a short run gives fewer, and the gain costs at most about half as much as it.
    """
    if (guide := guide_of(contour)) is not None:
        modulus, gain = chain_mean(moduli(run.phase)), Estimate(1.0, 0.0)
        if not (is_plane(guide) and np.allclose(guide.shift, shift)):
            gain = measure_gain(action, guide, run, shift, seed, fields)
        value = gain.value / modulus.value
        return Estimate(value, value * math.hypot(gain.error / gain.value, modulus.error / modulus.value))
    sweeps, chains = run.phase.shape
    kept = max(4, min(sweeps // 4, fields // chains))
    x, plane = run.x[:: math.ceil(len(run.x) / kept)], ConstantShift(shift)
    hmc = HmcSettings(trajectories=len(x) * chains, chains=_CHAINS, thermalization=_THERMALIZATION)
    on_plane = pilot_run(action, plane, hmc, seed, _STREAM + fields).x
    ratio = partial(log_ratio, action, contour, plane)
    return bennett(*(np.array(map_in_threads(ratio, draws)) for draws in (on_plane, x)))


def bennett(on_plane: RealArray, on_contour: RealArray) -> Estimate:
    """The gain, from d [sweeps, chains] on each of the two."""

    def terms(c: float) -> tuple[RealArray, RealArray]:
        return expit(c - on_contour), expit(on_plane - c)

    c = brentq(
        lambda c: np.subtract(*(term.mean() for term in terms(c))), -_LARGEST_LOG - 1, _LARGEST_LOG + 1
    )
    relative_error = math.hypot(*(mean.error / mean.value for mean in map(chain_mean, terms(c))))
    return Estimate(math.exp(-c), math.exp(-c) * relative_error)


def log_ratio(action: Hubbard, contour: Contour, plane: Contour, x: RealArray) -> RealArray:
    """d. Where the contour's weight cannot be computed, its sampler takes it for zero, and so does this."""
    with np.errstate(all="ignore"):
        field, log_det = field_and_log_det(contour, x)
        change = (log_det - action.action(field) + action.action(plane.embed(x)[0])).real
        return np.nan_to_num(change, nan=-np.inf).clip(-_LARGEST_LOG, _LARGEST_LOG)
