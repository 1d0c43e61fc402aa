"""How long a run is: `hmc.trajectories`, or as long as `goal.error` needs.

A run that stopped as soon as its error dipped below the goal would favour stretches that miss the rare large
values, and so be biased. Here the error is looked at only a few times, at sweeps that were fixed beforehand,
and each look plans with a margin. So the length is settled by early data, as in Stein's two-stage rule: Ann.
Math. Stat. 16, 243 (1945). What bias remains is of order 1/N, like that of reweighting itself.
"""

import math
from dataclasses import dataclass

from learnifold.analysis import Estimate
from learnifold.analysis.diagnostics import has_signal
from learnifold.sampling import Sampler
from learnifold.settings.goal import GoalSettings

_FIRST_SWEEPS, _FIRST_ROWS, _FIRST_SAMPLES = 32, 16, 512
_MARGIN, _GROWTH = 1.2, 4
_MOST_WORK = 1e16
"""About ten days of one core. A goal that needs more is pursued only with a stated `hmc.trajectories`."""


@dataclass
class Length:
    """All lengths are in sweeps.

    Attributes:
        planned: Where the run ends or, with a goal, where its error is looked at next.
        limit: Beyond which it does not go.
        usual: The length of a run without a goal.
        needed: What the goal was last expected to take; without a signal, at the least.
        is_hopeless: Whether the usual length has shown no signal, and no longer one is stated.
    """

    goal: GoalSettings
    planned: int
    limit: float
    usual: int
    needed: float = 0.0
    is_reached: bool = False
    has_signal: bool = True
    is_stated: bool = False
    is_hopeless: bool = False

    @classmethod
    def of(cls, sampler: Sampler, goal: GoalSettings, every: int, sweep_work: float) -> "Length":
        """For a goal that is measured `every` so many sweeps."""
        if goal.error is None:
            return cls(goal, sampler.sweeps, sampler.sweeps, sampler.sweeps)
        is_stated = sampler.settings.trajectories is not None
        limit = sampler.sweeps if is_stated else max(_MOST_WORK / sweep_work, sampler.sweeps)
        first = max(_FIRST_SWEEPS, every * max(_FIRST_ROWS, _FIRST_SAMPLES // sampler.chains))
        return cls(goal, int(min(first, limit)), limit, sampler.sweeps, is_stated=is_stated)

    @property
    def is_out_of_reach(self) -> bool:
        return not self.is_reached and (self.needed >= self.limit or self.is_hopeless)

    @property
    def expected(self) -> int:
        """The best guess at the run's end."""
        return max(self.planned, self.usual if self.is_out_of_reach else math.ceil(self.needed))

    def revise(self, done: int, result: Estimate, power: Estimate) -> None:
        """Plans on from the goal's `result` and Σ, once the `planned` sweeps are `done`."""
        assert self.goal.error is not None
        self.has_signal = has_signal(power) and math.isfinite(result.error)
        self.is_reached = self.has_signal and result.error <= self.goal.error
        self.is_hopeless = not (self.has_signal or self.is_stated) and done >= self.usual
        # The error is inversely proportional to Σ. Without a signal, take the highest Σ that the data allow.
        hoped = 1.0 if self.has_signal else abs(power.value) / (abs(power.value) + 3 * power.error)
        ratio = hoped * result.error / self.goal.error
        self.needed = done * (ratio**2 if ratio > 1 and math.isfinite(ratio) else 1.0)
        if self.is_reached:
            self.planned = done
        elif self.is_out_of_reach:
            self.planned = max(done, self.usual)
        else:
            wanted = _MARGIN * self.needed if self.has_signal else self.usual
            self.planned = max(done, math.ceil(min(wanted, _GROWTH * done, self.limit)))

    def shortfall(self, per_sweep: int, seconds_per_sweep: float) -> str:
        """What a goal that is not reached would take, for sweeps of `per_sweep` trajectories."""
        goal = f"goal.error={self.goal.error:g} for {self.goal.observable}"
        if self.is_out_of_reach and self.is_stated:
            verdict, advice = "is out of reach within hmc.trajectories", "Raise either, and resume."
        elif self.is_out_of_reach:
            verdict, advice = "is out of reach", "Raise it, or state hmc.trajectories to go on regardless."
        else:
            verdict, advice = "is out of reach within wall_time", "resume=true goes on."
        bound = "about" if self.has_signal else "(Σ is still consistent with zero) at least"
        needs = f"{self.needed * per_sweep:.2g} trajectories and {_duration(self.needed * seconds_per_sweep)}"
        return f"{goal} {verdict}: it takes {bound} {needs} of CPU time in all. {advice}"


def _duration(seconds: float) -> str:
    units = (("years", 3.16e7), ("days", 86400), ("hours", 3600), ("minutes", 60))
    name, size = next((unit for unit in units if seconds >= 2 * unit[1]), ("seconds", 1))
    return f"{float(f'{seconds / size:.2g}'):g} {name}"
