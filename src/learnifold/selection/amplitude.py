"""How far to follow a deformation that was learned on another system.

Where zeros of the weight lie closer together, as at a lower temperature, the whole deformation overshoots.
As for the best shift, Σ is largest where ∫|w| is smallest, and that has no sign problem.
"""

from typing import Any

import numpy as np
from scipy.special import logsumexp

from learnifold.action import Hubbard
from learnifold.arrays import RealArray
from learnifold.parallel import map_in_threads
from learnifold.selection.pilot import pilot_run
from learnifold.settings.hmc import HmcSettings

_FACTORS = (1.0, 0.85, 0.7, 0.6, 0.5, 0.4, 0.3, 0.15)
_HMC = HmcSettings(trajectories=128, chains=8, thermalization=16)
_STREAM = 0xA3B1


def best_amplitude(model: Hubbard, contour: Any, seed: int) -> float:
    """The factor on the distance from `contour.guide` that maximises Σ. ln|det J| goes as its square."""

    def log_moduli(x: RealArray) -> RealArray:
        plane, (field, log_det) = contour.guide.embed(x)[0], contour.field_and_log_det(x)
        actions = [model.action(plane + factor * (field - plane)) for factor in _FACTORS]
        return (model.action(plane) - actions + np.outer(np.square(_FACTORS), log_det)).real

    log_ratios = map_in_threads(log_moduli, pilot_run(model, contour.guide, _HMC, seed, _STREAM).x)
    return _FACTORS[int(np.argmin(logsumexp(np.nan_to_num(log_ratios, nan=-np.inf), axis=(0, 2))))]
