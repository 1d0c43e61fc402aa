"""Large moves between the peaks of the weight. The Gaussian resists static ones least."""

import math

import numpy as np

from learnifold.action.channels import Channels
from learnifold.arrays import RealArray

_WEAK_BOND = 0.3


def is_nearly_bipartite(hopping: RealArray) -> bool:
    """Whether the lattice is bipartite but for its site energies and its weak bonds.

    On a bipartite lattice the determinant is real up to a smooth phase, so its zeros are walls. A small
    change of h moves them only a little way off the real plane, and the walls stay nearly as high.
    """
    sizes = np.abs(hopping - np.diag(np.diag(hopping)))
    levels = np.linalg.eigvalsh(1.0 * (sizes > _WEAK_BOND * sizes.max()))
    return np.allclose(levels, -levels[::-1])  # A graph is bipartite just if its spectrum is symmetric.


def draw_jumps(channels: Channels, rng: np.random.Generator, n: int, charge_rate: float) -> RealArray:
    """Static displacements [n, 1, columns] of either sign, on one site or on all.

    A charge jump changes Σ_t √α φ_tx by 2π. A spin jump moves χ by its mean per unit of N↑ − N↓.
    Where there is a spin field, the share `charge_rate` of them are charge jumps.
    """
    nt, nx = channels.system.nt, channels.system.nx
    site = rng.integers(-nx, nx, (n, 1))
    signs = rng.choice([-1, 1], (n, 1)) * ((np.arange(nx) == site) | (site < 0))
    jumps = signs * math.tau / (nt * channels.charge_coupling)
    if channels.count == 2:
        moments = signs / np.where(site < 0, nx, 1)
        spin = moments * channels.spin_coupling * np.diag(channels.gaussian.covariance)[nx:]
        moves_charge = rng.random((n, 1)) < charge_rate
        jumps = np.hstack([jumps * moves_charge, spin * ~moves_charge])
    return jumps[:, None]
