"""The integral of weight × observable over the zero mode η of the spin field.

No measured bilinear changes M = N↑ − N↓, so the rule that is exact for the weight is exact for them too. A
single particle or hole adds the factor e^{ητ/Nt}, which moves the Gaussian of each sector to σ²(M + τ/Nt).
It takes the same nodes, with other weights at each τ.
"""

from collections.abc import Iterator

import numpy as np

from learnifold.action.hubbard import Hubbard
from learnifold.arrays import ComplexArray


class SpinQuadrature:
    def __init__(self, model: Hubbard) -> None:
        assert model.spin_mode is not None
        self._model, self._mode = model, model.spin_mode
        nt, nx = model.system.nt, model.system.nx
        variance = model.channels.spin_coupling**2 * nt / np.diag(model.gaussian.precision)[nx:].sum()
        self.nodes, weights = self._mode.for_weight
        self._by_time = np.ones((len(weights), nt))
        for tau in range(1, nt):
            centres = variance * (np.arange(-nx, nx) + tau / nt)
            gaussians = np.exp(-(np.subtract.outer(centres, self.nodes) ** 2) / (2 * variance))
            self._by_time[:, tau] += np.linalg.lstsq(gaussians, 1 - gaussians @ weights, 1e-6)[0] / weights

    def __call__(self, fields: ComplexArray) -> Iterator[tuple[ComplexArray, ComplexArray]]:
        """For each node, `fields` moved there and its shares [n, nt]. Bilinears take the share at τ = 0."""
        actions = [self._model.evaluate_at_node(self._mode.moved(fields, node))[0] for node in self.nodes]
        shares, _ = self._mode.shares(np.array(actions), self._mode.for_weight)
        for node, share, by_time in zip(self.nodes, shares, self._by_time, strict=True):
            yield self._mode.moved(fields, node), np.outer(share, by_time)
