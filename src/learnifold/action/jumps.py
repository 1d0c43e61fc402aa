"""Large moves between the peaks of the weight. The Gaussian resists static ones least."""

import math

import numpy as np

from learnifold.action.channels import Channels
from learnifold.arrays import RealArray


def draw_jumps(channels: Channels, rng: np.random.Generator, n: int, has_walls: bool) -> RealArray:
    """Static displacements [n, 1, columns] of either sign, on one site or on all.

    A charge jump changes Σ_t √α φ_tx by 2π. A spin jump moves χ by its mean per unit of N↑ − N↓.
    Where there is a spin field, charge jumps are drawn only if the weight `has_walls`.
    """
    nt, nx = channels.system.nt, channels.system.nx
    site = rng.integers(-nx, nx, (n, 1))
    signs = rng.choice([-1, 1], (n, 1)) * ((np.arange(nx) == site) | (site < 0))
    jumps = signs * math.tau / (nt * channels.charge_coupling)
    if channels.count == 2:
        moments = signs / np.where(site < 0, nx, 1)
        spin = moments * channels.spin_coupling * np.diag(channels.gaussian.covariance)[nx:]
        moves_charge = rng.random((n, 1)) < (0.5 if has_walls else 0)
        jumps = np.hstack([jumps * moves_charge, spin * ~moves_charge])
    return jumps[:, None]
