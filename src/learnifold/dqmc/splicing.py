"""A global move for the barriers that no flip of one site crosses.

At low temperature the field adapts, along all of time, to the number of electrons of each spin, and holds
that number in place. At a higher temperature it does not. So each chain keeps hotter copies, as in the
parallel tempering of Hukushima and Nemoto, J. Phys. Soc. Jpn. 65, 1604 (1996). Here they have the same time
step: on rung k of the ladder, time is cut into 2^k closed rings, each a system of its own at β/2^k.

A swap splices two rings of one rung into a ring of the rung below, and cuts that one's field into two. Only
the seams change the weight, so the chance of acceptance does not fall with β.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from learnifold.arrays import ComplexArray, IntArray
from learnifold.sampling import Record, State

if TYPE_CHECKING:
    from learnifold.dqmc.model import SpinField

_HOT_BARRIER = 1.0
_TRIALS, _COLD_RUNGS = 6, 2
"""The coldest rungs have few rings, and so few chances. The others take part in every third trial only."""
_FIRST_STEPS = 25
"""Times the square of the number of rungs, since fields diffuse along the ladder."""


class Splicing:
    """Two passes over each ring of the hotter copies, then swaps between all neighbouring rungs.

    Its acceptance is that of the swaps which change the chain's own field.
    """

    name = "splices"

    def work(self, model: "SpinField") -> float:
        """Of one step, in passes."""
        return (2 + 0.2 * _TRIALS) * _hotter_rungs(model) + 0.4 * _TRIALS * _COLD_RUNGS

    def step(self, rng: np.random.Generator, state: State) -> tuple[State, Record]:
        model, rungs = state.model, _hotter_rungs(state.model)
        if not rungs:
            return state, Record(np.ones(len(state.x)))
        hotter = state.memory.get("hotter")
        copies = [state.x] * rungs if hotter is None else hotter.swapaxes(0, 1)
        ladder = _Ladder(model, np.stack([state.x, *copies]))
        for _ in range(_FIRST_STEPS * rungs**2 if hotter is None else 0):
            ladder.step(rng, first_moved=0)
        accepted, x = ladder.step(rng, first_moved=1), ladder.fields[0]
        state = replace(state, x=x, field=x, action=ladder.actions[0][:, 0])
        return state.remember(hotter=ladder.fields[1:].swapaxes(0, 1)), Record(accepted)


def _hotter_rungs(model: "SpinField") -> int:
    """Enough for the hottest to have a low barrier."""
    return min(math.ceil(math.log2(max(model.barrier / _HOT_BARRIER, 1))), int(math.log2(model.system.nt)))


class _Ladder:
    """`fields` [rungs, n, nt, nx] has a rung's rings side by side. Its `actions` are [n, rings]."""

    def __init__(self, model: "SpinField", fields: np.ndarray) -> None:
        self._model, self.fields = model, fields
        self._bounds = [np.arange(2**rung + 1) * fields.shape[2] // 2**rung for rung in range(len(fields))]
        self._groups = [list(_by_length(bounds)) for bounds in self._bounds]
        self.actions = [np.empty((fields.shape[1], 2**rung), dtype=complex) for rung in range(len(fields))]

    def step(self, rng: np.random.Generator, first_moved: int) -> np.ndarray:
        """Returns the share of the swaps with rung 0 that each chain accepted."""
        for rung, field in enumerate(self.fields):
            self.actions[rung] = self._passes(rung, field, 2 * (rung >= first_moved), rng)
        accepted = np.zeros(self.fields.shape[1])
        for trial in range(_TRIALS):
            rungs = min(len(self.fields), _COLD_RUNGS + 1) if trial % 3 else len(self.fields)
            for rung in range(rungs):
                self._shuffle(rung, rng)
            for rung in range(rungs - 2, 0, -1):
                self._swap(rung, rng)
            accepted += self._swap(0, rng)[:, 0]
        return accepted / _TRIALS

    def _swap(self, rung: int, rng: np.random.Generator) -> np.ndarray:
        """Offers each ring of `rung` the two that lie above it. Returns which accept, [n, rings]."""
        (cold, hot), (n, rings) = self.fields[rung : rung + 2], self.actions[rung].shape
        spliced, cut = self._passes(rung, hot, 0), self._passes(rung + 1, cold, 0)
        change = (
            spliced - self.actions[rung] + (cut - self.actions[rung + 1]).reshape(n, rings, 2).sum(axis=2)
        )
        accepted = rng.exponential(size=(n, rings)) > change.real
        times = np.repeat(accepted, np.diff(self._bounds[rung]), axis=1)
        cold[times], hot[times] = hot[times], cold[times]
        np.copyto(self.actions[rung], spliced, where=accepted)
        np.copyto(self.actions[rung + 1], cut, where=accepted.repeat(2, axis=1))
        return accepted

    def _shuffle(self, rung: int, rng: np.random.Generator) -> None:
        """Turns each ring in time, and permutes those of one length. No weight changes."""
        for rings, times in self._groups[rung]:
            order, (count, length) = rng.permutation(len(rings)), times.shape
            turned = (np.arange(length) + rng.integers(length, size=(count, 1))) % length
            self.fields[rung][:, times] = self.fields[rung][:, times[order, :1] + turned]
            self.actions[rung][:, rings] = self.actions[rung][:, rings[order]]

    def _passes(
        self, rung: int, field: np.ndarray, count: int, rng: np.random.Generator | None = None
    ) -> ComplexArray:
        """Makes `count` passes over `field` as the rings of `rung`, and returns their actions."""
        actions = np.empty_like(self.actions[rung])
        for rings, times in self._groups[rung]:
            model, (n, _, nx) = self._model.shortened(times.shape[1]), field.shape
            swept = model.engine.passes(
                field[:, times].reshape(-1, *model.shape), count, model.longest_segment, rng
            )
            field[:, times], actions[:, rings] = (
                swept.fields.reshape(n, *times.shape, nx),
                swept.action.reshape(n, -1),
            )
        return actions


def _by_length(bounds: IntArray) -> Iterator[tuple[IntArray, IntArray]]:
    """The rings of each length, and their time slices [rings, length]."""
    for length in np.unique(np.diff(bounds)):
        rings = np.flatnonzero(np.diff(bounds) == length)
        yield rings, bounds[rings, None] + np.arange(length)
