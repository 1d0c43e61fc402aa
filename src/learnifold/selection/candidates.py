"""The untrained methods that can sample a system, the likeliest winner first."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from learnifold.action.jumps import is_nearly_bipartite
from learnifold.dqmc import LineFlips, LocalFlips, Splicing
from learnifold.sampling import SpinJumps
from learnifold.sampling.method import Updates
from learnifold.settings.goal import GoalSettings
from learnifold.settings.hmc import UNSTATED_HMC, HmcSettings
from learnifold.settings.measure import MeasureSettings
from learnifold.system import System

SMALL_LATTICE = 12
"""Up to so many sites, integrating the zero mode costs little and gains much."""
_LITTLE_TO_SHARE = 0.3
_SMALL_MOLECULE = 32
"""Likewise, where V leaves the spin field little of U."""

Fields = tuple[str, float]
"""A zero mode and a charge share."""
DISCRETE: Fields = "sampled", 0.0


@dataclass(frozen=True)
class Wishes:
    """What the user has fixed, and the run for which a method is sought. The names are those of `sample`."""

    zero_mode: str | None = None
    charge_share: float | None = None
    hmc: HmcSettings = UNSTATED_HMC
    measure: MeasureSettings = field(default_factory=MeasureSettings)
    updates: Updates = None
    observables: Sequence[Any] = ()
    goal: GoalSettings = field(default_factory=GoalSettings)

    @property
    def asks_for_flips(self) -> bool:
        return any(isinstance(update, LocalFlips | LineFlips | Splicing) for update in self.updates or ())

    @property
    def asks_for_hmc(self) -> bool:
        """Whether something is stated that has a meaning for a continuous field alone."""
        keys = "steps", "length", "target_acceptance"
        is_tuned = any(getattr(self.hmc, key) != getattr(UNSTATED_HMC, key) for key in keys)
        return any((self.zero_mode, self.charge_share, self.updates, self.hmc.radial, is_tuned))


def candidates(system: System, wishes: Wishes) -> list[Fields]:
    is_repulsive = np.diag(system.interaction).min() > 0
    must_flip = wishes.asks_for_flips or (system.is_on_site and not is_repulsive)
    if wishes.charge_share == 0 or (must_flip and wishes.charge_share is None):
        return [(wishes.zero_mode or "sampled", 0.0)]
    continuous = _continuous(system, wishes)
    if wishes.asks_for_hmc or not system.is_on_site:
        return continuous
    # Where the sign of the spin field alone fails, the fields that differ most from it have the best chance.
    return [DISCRETE, *sorted(continuous, key=lambda fields: -fields[1])]


def _continuous(system: System, wishes: Wishes) -> list[Fields]:
    """A spin field doubles the work. It raises Σ and calms the estimators, if V leaves it enough of U."""
    system.require_positive_interaction()
    shares, is_small = [0.15, 1.0, 0.05], system.nx <= SMALL_LATTICE
    if wishes.charge_share is not None:
        shares = [wishes.charge_share]
    elif any(isinstance(update, SpinJumps) for update in wishes.updates or ()):
        shares = [0.15, 0.05]
    elif _shareable(system) < _LITTLE_TO_SHARE:
        is_small = system.nx <= _SMALL_MOLECULE
        shares = [0.15, 1.0] if is_small else [1.0, 0.15]
    if wishes.zero_mode is not None:
        return [(wishes.zero_mode, share) for share in shares]

    # At half filling, the charge field's real zeros block HMC and give bilinears an infinite variance.
    has_walls = system.mu == 0 and is_nearly_bipartite(system.lattice.hopping)
    found = [
        ("integrated" if is_small or (has_walls and share == 1) else "sampled", share) for share in shares
    ]
    if found[0][0] == "sampled":
        found.append(("integrated", min(shares[:2])))
    elif len(found) == 1 and not has_walls:
        found.append(("sampled", shares[0]))
    return found


def _shareable(system: System) -> float:
    """The share λ of U that leaves V − λU positive."""
    scale = np.sqrt(np.diag(system.interaction))
    return float(np.linalg.eigvalsh(system.interaction / np.outer(scale, scale))[0])
