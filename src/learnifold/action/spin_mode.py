"""The exact integral over the zero mode η of the spin field.

The fermions' weight is Σ_M c_M e^{Mη}, where M = N↑ − N↓. Times the Gaussian of η, whose variance is σ², each
term is a Gaussian about σ²M. So the weight at the 2Nx + 1 points σ²M fixes the integral. Each point is
evaluated by itself, where its own sector dominates, so no digits are lost at low temperature.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from learnifold.action.channels import Channels
from learnifold.arrays import ComplexArray, RealArray

Evaluation = tuple[ComplexArray, ComplexArray]

_TAIL_WIDTHS = 6.0


class Rule(NamedTuple):
    """Σ weights·f(nodes) is the integral of f over √(2π)·σ."""

    nodes: RealArray
    weights: RealArray


class SpinMode:
    """η = √(1−α) Σ_tx r_x χ_tx, which is independent of the other modes under the Gaussian.

    Attributes:
        for_weight: A rule that is exact for the weight.
        for_observables: The trapezoidal rule, good to 10⁻⁸. An operator that changes M moves the Gaussians to
            any place between the σ²M.
    """

    def __init__(self, channels: Channels) -> None:
        nt, nx, coupling = channels.system.nt, channels.system.nx, channels.spin_coupling
        is_spin = np.arange(2 * nx) >= nx
        stiffness = np.diag(channels.gaussian.precision) * is_spin
        self._reading = coupling * stiffness / stiffness.sum()  # dη/dχ
        self._direction = is_spin / (coupling * nt)  # Raises η by 1.
        self._variance = float(coupling**2 * nt / stiffness.sum())

        width = math.sqrt(self._variance)
        reach = math.ceil(width * nx + _TAIL_WIDTHS)
        nodes = width * np.arange(-reach, reach + 1)
        self.for_observables = self.for_weight = Rule(nodes, np.full(len(nodes), 1 / math.sqrt(math.tau)))
        if width >= 1:  # Narrower Gaussians overlap too much to be told apart.
            sectors = np.arange(-nx, nx + 1)
            overlap = np.exp(-self._variance * np.subtract.outer(sectors, sectors) ** 2 / 2)
            self.for_weight = Rule(self._variance * sectors, np.linalg.solve(overlap, np.ones(len(sectors))))

    def moved(self, fields: ComplexArray, node: float) -> ComplexArray:
        """`fields` [n, nt, columns] with η = `node`."""
        return fields + (node - self._value(fields))[:, None, None] * self._direction

    def shares(self, actions: ComplexArray, rule: Rule) -> tuple[ComplexArray, ComplexArray]:
        """From S at the nodes [nodes, n]: each node's share of the integral, and −log of the integral."""
        lowest = actions.real.min(axis=0)
        terms = rule.weights[:, None] * np.exp(lowest - actions)
        total = terms.sum(axis=0)
        return terms / total, lowest - np.log(total)

    def integrate(self, evaluate: Callable[[ComplexArray], Evaluation], fields: ComplexArray) -> Evaluation:
        """S and its gradient with the fermions averaged over η, from an `evaluate` that leaves η alone."""
        actions, gradients = zip(
            *(evaluate(self.moved(fields, n)) for n in self.for_weight.nodes), strict=True
        )
        shares, action = self.shares(np.array(actions), self.for_weight)
        gradient = sum(share[:, None, None] * part for share, part in zip(shares, gradients, strict=True))
        value = self._value(fields)
        along = value / self._variance - (gradient.sum(axis=1) * self._direction).sum(axis=1)
        return action + value**2 / (2 * self._variance), gradient + along[:, None, None] * self._reading

    def _value(self, fields: ComplexArray) -> ComplexArray:
        return (fields.sum(axis=1) * self._reading).sum(axis=1)
