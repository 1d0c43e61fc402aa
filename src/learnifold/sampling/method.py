"""What a sampler runs: a target, a schedule of updates, and what they cost."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from learnifold.contours.protocol import Contour, guide_of
from learnifold.contours.shift import is_plane
from learnifold.sampling.checks import require_updates
from learnifold.sampling.protocol import Action, DiscreteModel
from learnifold.sampling.schedule import Schedule
from learnifold.sampling.state import DiscreteTarget, Target, Update
from learnifold.sampling.updates import Hmc, Jumps, RadialUpdate, default_updates
from learnifold.settings.hmc import HmcSettings

_GROUP_WORK = 8e6
"""A group of chains costs about this much per gradient: enough to hide Python, and still in cache."""
SMALLEST_GROUP, _LARGEST_GROUP = 8, 128

Updates = Sequence[Update | str] | None


class ContinuousMethod:
    """A holomorphic action on a contour.

    Attributes:
        passes: The trajectories that one main update counts for.
        group_size: How many chains one call should take.
        target: What the chains sample: the contour or, if it has one, its guide.
        reweighted: In the latter case, the contour.
    """

    passes = 1

    def __init__(self, model: Action, contour: Contour, settings: HmcSettings, updates: Updates) -> None:
        guide = guide_of(contour)
        sampled = contour if guide is None else guide
        self.reweighted: Contour | None = None if guide is None else contour
        self.target, self._length = Target(model, sampled), settings.length
        self._cost, self._reach = (getattr(sampled, key, 1.0) for key in ("cost", "reach"))
        delayed = settings.thin > 1 and not is_plane(sampled)
        self.schedule = Schedule.of(
            _listed(updates, default_updates(model, settings)), settings.thin, delayed
        )
        size = 2 ** round(math.log2(_GROUP_WORK / (self._cost * model.work)))
        self.group_size: int = min(max(size, SMALLEST_GROUP), _LARGEST_GROUP)

    def draw(self, rng: np.random.Generator, n: int, attempt: int) -> np.ndarray:
        """Starts from the Gaussian, narrowed with each `attempt`."""
        return 0.9**attempt * self.target.model.gaussian.draw(rng, n)

    def tuned(self, steps: int) -> Schedule:
        return self.schedule.tuned(self._length, self._reach, steps)

    def work_per_sweep(self, steps: int) -> float:
        """In evaluations of the action."""
        schedule = self.tuned(steps)
        lengths = [each.steps or steps if isinstance(each, Hmc) else 1 for each in schedule.updates]
        jacobian, reweighting = (
            getattr(each, "jacobian_work", 0.0) / self.target.model.work
            for each in (self.target.contour, self.reweighted)
        )
        work = int(np.dot(lengths, schedule.repeats)) * self._cost
        work += jacobian * (1 if schedule.delayed else sum(schedule.repeats))
        return work if self.reweighted is None else work + 2 + reweighting

    def is_essential(self, update: Update) -> bool:
        """Jumps and radial updates are so only where the weight has regions that HMC does not leave."""
        model = self.target.model
        if isinstance(update, Jumps | RadialUpdate):
            needed = model.needs_jumps if isinstance(update, Jumps) else model.has_walls
            return needed and getattr(model, "has_rival_peaks", True)
        return getattr(update, "essential", True)


class DiscreteMethod:
    """A discrete field. The attributes are those of `ContinuousMethod`."""

    reweighted = None

    def __init__(self, model: DiscreteModel, settings: HmcSettings, updates: Updates) -> None:
        self.target, self.group_size, own = (
            DiscreteTarget(model),
            model.chains_per_group,
            model.updates(settings),
        )
        self.schedule = Schedule.of(_listed(updates, own), settings.thin, delayed=False)
        self.passes = model.passes if type(self.schedule.updates[0]) is type(own[0]) else 1

    def draw(self, rng: np.random.Generator, n: int, attempt: int) -> np.ndarray:
        return self.target.model.draw(rng, n)

    def tuned(self, steps: int) -> Schedule:
        return self.schedule

    def work_per_sweep(self, steps: int) -> float:
        """In passes. An update beside the main one may state its own with a method `work`."""
        others = zip(self.schedule.updates[1:], self.schedule.repeats[1:], strict=True)
        extra = sum(
            repeats * each.work(self.target.model) for each, repeats in others if hasattr(each, "work")
        )
        return self.schedule.thin * self.passes + extra

    def is_essential(self, update: Update) -> bool:
        return getattr(update, "essential", True)


Method = ContinuousMethod | DiscreteMethod


def _listed(updates: Any, defaults: Sequence[Update]) -> list[Update]:
    if updates is None:
        return list(defaults)
    require_updates(updates)
    return [each for update in updates for each in (defaults if isinstance(update, str) else [update])]
