"""The order of the updates in a sweep."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from learnifold.sampling.state import Update
from learnifold.sampling.updates import Hmc

JACOBIAN = "jacobian"


@dataclass(frozen=True)
class Schedule:
    """A sweep is each of the `updates` in turn. The first is the main one.

    With `thin` > 1 it is that many main updates, with the others between them in a random order.

    With `delayed`, they all leave out the Jacobian, and one accept step at the end makes up for it. Each
    update is reversible, and their order is as likely as its reverse. So the whole is reversible, and the
    ratio of what was left out restores detailed balance. This is the surrogate transition of Liu, "Monte
    Carlo Strategies in Scientific Computing" (2001), section 9.4.
    """

    updates: tuple[Update, ...]
    thin: int
    delayed: bool

    @classmethod
    def of(cls, updates: Sequence[Update], thin: int, delayed: bool) -> "Schedule":
        """The list is turned so that it begins with HMC, if it has that."""
        main = next((index for index, update in enumerate(updates) if isinstance(update, Hmc)), 0)
        return cls((*updates[main:], *updates[:main]), thin, delayed)

    @property
    def names(self) -> tuple[str, ...]:
        """Of the kinds of move: each update, numbered where a name repeats, and then the delayed step."""
        names: list[str] = []
        for name in [*map(name_of, self.updates), *[JACOBIAN] * self.delayed]:
            numbered = (f"{name}_{number}" for number in range(2, len(names) + 2))
            names.append(next(each for each in (name, *numbered) if each not in names))
        return tuple(names)

    @property
    def repeats(self) -> list[int]:
        """How often a sweep makes each update."""
        return [self.thin, *[max(1, self.thin - 1)] * (len(self.updates) - 1)]

    def order(self, rng: np.random.Generator) -> Iterator[int]:
        """The indices of one sweep's updates. Each is to draw its random numbers before the next is taken."""
        if self.thin == 1:
            yield from range(len(self.updates))
            return
        yield 0
        for _ in range(self.thin - 1):
            yield from 1 + rng.permutation(len(self.updates) - 1)
            yield 0

    def tuned(self, length: float, reach: float, steps: int) -> "Schedule":
        """With what its trajectories leave open filled in, and their lengths scaled by `reach`."""
        updates = [
            replace(each, length=(each.length or length) * reach, steps=each.steps or steps)
            if isinstance(each, Hmc)
            else each
            for each in self.updates
        ]
        return replace(self, updates=tuple(updates))


def name_of(update: object) -> str:
    """Its `name`, or else that of its class: "site_flips" for SiteFlips."""
    return getattr(update, "name", None) or re.sub(r"(?<=[a-z])(?=[A-Z])", "_", type(update).__name__).lower()
