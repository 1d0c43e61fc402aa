"""The chemical potential that gives a filling."""

import numpy as np
from scipy.optimize import brentq
from scipy.special import logsumexp

from learnifold.errors import InputError
from learnifold.exact.eigenstates import Eigenstates
from learnifold.settings.checks import require_finite
from learnifold.system import System


def at_filling(system: System, filling: float, continuum: bool = False) -> System:
    """`system` with the μ at which it has `filling` electrons per site.

    The sectors above and below the filling are balanced in logarithms, so μ is sharp inside a charge gap too.
    """
    require_finite("filling", filling)
    if not 0 < filling < 2:
        raise InputError(f"filling={filling:g} cannot be reached: a site holds between 0 and 2 electrons.")
    blocks = Eigenstates(system, continuum).blocks
    excess = np.array([sum(counts) for counts in blocks]) - filling * system.nx
    logarithms = np.array([logsumexp(-system.beta * block.energies) for block in blocks.values()])
    above, below = excess > 1e-12, excess < -1e-12

    def imbalance(step: float) -> float:
        terms = logarithms + system.beta * step * excess
        return float(logsumexp(terms[above], b=excess[above]) - logsumexp(terms[below], b=-excess[below]))

    reach = (np.ptp(logarithms) + 50) / system.beta
    step = brentq(imbalance, -reach, reach, xtol=1e-14)
    return system.replace(mu=system.mu + step)
