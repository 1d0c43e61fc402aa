"""Finds the integrator's step count during thermalisation."""

import math

FIRST_STEPS = 6
MOST_STEPS = 64


class StepTuner:
    """A search in log(steps) for the target acceptance: Robbins and Monro, Ann. Math. Stat. 22, 400 (1951).

    Close to a zero of the determinant, or on a contour whose force is approximate, more steps buy
    little. So the target is lowered by a tenth with each doubling past 8 steps per quarter period.
    """

    def __init__(self, target: float, length: float) -> None:
        self._target = target
        self._length = length
        self._log_steps = math.log(max(1.0, FIRST_STEPS * length))
        self._updates = 0
        self._shortfalls: dict[int, float] = {}

    @property
    def steps(self) -> int:
        return round(math.exp(self._log_steps))

    @property
    def final_steps(self) -> int:
        """The search ends between two counts. This is the lower one, unless it fell well short.

        It is never below all that were tried, since one step fewer can lose most of the acceptance.
        """
        steps = max(self.steps, min(self._shortfalls, default=0))
        return steps + (self._shortfalls.get(steps, 0.0) > 0.05)

    def update(self, acceptance: float) -> None:
        """Learn from the acceptance at the current `steps`."""
        self._updates += 1
        doublings = max(0.0, math.log2(self.steps / (8 * self._length)))
        shortfall = self._target * (1 - 0.1 * doublings) - acceptance
        self._shortfalls[self.steps] = shortfall
        self._log_steps += 2 * shortfall / math.sqrt(self._updates)
        self._log_steps = min(max(self._log_steps, 0.0), math.log(MOST_STEPS * max(1.0, self._length)))
