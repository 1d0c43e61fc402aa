"""CPU time per item of work, taken in turns so that the machine's load falls on all contenders alike."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from learnifold.analysis import Estimate
from learnifold.arrays import RealArray

Work = Callable[[], float]
"""Does some work, and returns the number of items done."""


@dataclass(frozen=True)
class Timing:
    """Seconds per item, in each round."""

    rounds: RealArray

    @property
    def seconds(self) -> float:
        return math.exp(np.log(self.rounds).mean())

    def over(self, other: "Timing") -> Estimate:
        """This time divided by the other, round by round: the geometric mean and its standard error."""
        logs = np.log(self.rounds / other.rounds)
        ratio = math.exp(logs.mean())
        return Estimate(ratio, ratio * float(logs.std(ddof=1)) / math.sqrt(len(logs)))


def race(
    contenders: Sequence[Work],
    seconds: float,
    rounds: int = 8,
    clock: Callable[[], float] = time.process_time,
) -> list[Timing]:
    """Gives each contender about `seconds` in all, after one untimed call that compiles and allocates."""
    for work in contenders:
        work()
    times = np.empty((len(contenders), rounds))
    for turn in range(rounds):
        for index, work in enumerate(contenders):
            start, items, elapsed = clock(), 0.0, 0.0
            while elapsed < seconds / rounds:
                items += work()
                elapsed = clock() - start
            times[index, turn] = elapsed / items
    return [Timing(row) for row in times]


def counting(items: float, function: Callable[..., object], *arguments: object) -> Work:
    """The work of one call of `function`, which does `items` items."""

    def work() -> float:
        function(*arguments)
        return items

    return work


def quotient(numerator: Estimate, denominator: Estimate) -> Estimate:
    """Of two independent estimates."""
    value = numerator.value / denominator.value
    return Estimate(value, math.hypot(numerator.error, value * denominator.error) / abs(denominator.value))


def duration(seconds: float) -> str:
    """Such as "1.52 µs"."""
    unit, size = ("s", 1.0) if seconds >= 0.9995 else ("ms", 1e-3) if seconds >= 0.9995e-3 else ("µs", 1e-6)
    return f"{seconds / size:.3g} {unit}"
