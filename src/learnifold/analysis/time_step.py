"""Whether the time step δ = β/Nt is fine enough for results at one Nt to stand for the continuum.

A hop changes the interaction energy by some ΔV, and on a time slice it counts cosh(δ·ΔV/2) times. So the
energy comes out too low by about (δ·ΔV)²/8 of the kinetic energy. For on-site couplings ΔV is U.
"""

import math

import numpy as np

from learnifold.system import System

# Bounds on `coarseness`. Their biases are 8% and 3% of the kinetic energy.
_COARSE, _FINE = 0.8, 0.5


def coarseness(system: System) -> float:
    """δ·ΔV, as the root mean square over the bonds. At weak coupling, √(ΔV·hopping) takes the place of ΔV."""
    interaction, on_site = system.interaction, np.diag(system.interaction)
    x, y = np.nonzero(np.triu(system.lattice.hopping, 1))
    if not len(x):
        return 0.0
    weights = system.lattice.hopping[x, y] ** 2
    own = ((on_site[x] - interaction[x, y]) ** 2 + (on_site[y] - interaction[x, y]) ** 2) / 2
    squares = interaction @ interaction
    all_sites = squares[x, x] + squares[y, y] - 2 * squares[x, y]
    # The charge on each of the other sites has a variance of at most ½.
    change = math.sqrt(np.average(own + (all_sites - 2 * own) / 2, weights=weights))
    hopping = math.sqrt(2 * weights.sum() / system.nx)
    return system.delta * math.sqrt(change * max(change, hopping))


def time_step_warnings(system: System) -> list[str]:
    """One sentence that names the nt to use, or none."""
    step = coarseness(system)
    if step <= _COARSE:
        return []
    needed = 8 * math.ceil(system.nt * step / _FINE / 8 - 1e-9)
    size = f"about {step**2 / 8:.0%}" if step < 2 else "half or more"
    return [
        f"The time step beta/nt = {system.delta:.3g} is coarse: the energy may differ from that of the "
        f"continuum by {size} of the kinetic energy. Use nt={needed} or more, or extrapolate in nt."
    ]
