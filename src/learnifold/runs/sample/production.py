"""Sampling and measuring in blocks, with a save every so often."""

import logging
import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from operator import call

import numpy as np

from learnifold.analysis.diagnostics import measured_power
from learnifold.analysis.results import scalar_estimates
from learnifold.analysis.streaming import block_tasks
from learnifold.analysis.sums import EnsembleSums, new_sums
from learnifold.arrays import RealArray
from learnifold.measure import Measurement
from learnifold.parallel import Task, map_in_threads, thread_count
from learnifold.phases import moduli, real_weights
from learnifold.progress import progress_bar
from learnifold.runs.measuring import resumed_sums
from learnifold.runs.sample.length import Length
from learnifold.runs.stopping import deferred_signals
from learnifold.sampling.counts import ACCEPTED, PROPOSED
from learnifold.sampling.records import Chains
from learnifold.sampling.sampler import Sampler
from learnifold.selection.trial import measuring_interval, sweep_bytes, sweep_work
from learnifold.settings.goal import GoalSettings
from learnifold.simd.compiler import working_seconds
from learnifold.storage.ensemble import Ensemble, EnsembleWriter, State

# Blocks are as long as these allow. Their length has no effect on any result.
BLOCK_BYTES = 2**23
_BLOCK_SECONDS = 0.7

MetricsCallback = Callable[[dict[str, float], int], None]


@dataclass
class Production:
    """A run after thermalisation. The attributes from `chains` on are those of a State."""

    sampler: Sampler
    measurement: Measurement
    goal: GoalSettings
    sums: EnsembleSums
    chains: Chains
    every: int
    sampling_cpu_seconds: float = 0.0
    measuring_cpu_seconds: float = 0.0
    _backlog: list[Task] = field(default_factory=list, init=False)
    _has_warned: bool = field(default=False, init=False)

    def __post_init__(self) -> None:
        work = sweep_work(self.sampler, self.measurement, self.chains.steps)
        # Determinant updates measure the standard results on every sweep.
        is_constant = self.measurement.is_discrete and self._goal_part == "equal_time"
        self.length = Length.of(self.sampler, self.goal, 1 if is_constant else self.every, work)

    @classmethod
    def start(
        cls, sampler: Sampler, measurement: Measurement, goal: GoalSettings, progress: bool
    ) -> "Production":
        chains = sampler.start(progress)
        every = measuring_interval(sampler, measurement, chains.steps)
        return cls(sampler, measurement, goal, new_sums(measurement, sampler.chains), chains, every)

    @classmethod
    def resume(
        cls,
        sampler: Sampler,
        measurement: Measurement,
        goal: GoalSettings,
        ensemble: Ensemble,
        progress: bool,
    ) -> "Production":
        state, sums = ensemble.state(), resumed_sums(ensemble, measurement, progress)
        seconds = state.sampling_cpu_seconds, state.measuring_cpu_seconds
        production = cls(sampler, measurement, goal, sums, state.chains, state.every, *seconds)
        if goal.error is not None and ensemble.header.settings.get("goal") == vars(goal):
            production.length.planned = int(min(state.planned, production.length.limit))
        return production

    @property
    def per_sweep(self) -> int:
        """The trajectories of all chains in a sweep."""
        return self.sampler.chains * self.sampler.thin

    @property
    def trajectories(self) -> int:
        return self.chains.sweep * self.per_sweep

    @property
    def cpu_seconds(self) -> float:
        return self.sampling_cpu_seconds + self.measuring_cpu_seconds

    @property
    def is_complete(self) -> bool:
        return self.chains.sweep >= self.length.planned

    def run(
        self,
        writer: EnsembleWriter,
        deadline: float,
        save_interval: float,
        on_metrics: MetricsCallback | None,
        progress: bool,
    ) -> int | None:
        """Goes on until the end, the `deadline` on the monotonic clock, or a signal, which it returns."""
        self._look_at_goal(deadline)
        unit = "pass" if self.measurement.is_discrete else "traj"
        total = self.length.expected * self.per_sweep
        bar = progress_bar("sample", total, unit, enabled=progress, done=self.trajectories)
        sweeps, next_save, recent = 1, 0.0, np.zeros(4)
        began, unsaved = time.monotonic(), 0
        with deferred_signals() as signals, bar:
            while not self.is_complete:
                length = min(sweeps, self.length.planned - self.chains.sweep)
                recent += self._block(length, writer)
                unsaved += length
                is_due = bool(signals) or self.is_complete or time.monotonic() >= min(deadline, next_save)
                if is_due:
                    with self._accounting() as backlog:
                        map_in_threads(call, backlog)
                    self._look_at_goal(deadline)
                bar.total = self.length.expected * self.per_sweep
                bar.update(self.trajectories - bar.n)
                now = time.monotonic()
                if measured := unsaved if is_due else unsaved - length:
                    allowed = min(save_interval, deadline - now)
                    sweeps = self._next_length(sweeps, (now - began) / measured, allowed)
                if not is_due:
                    continue
                writer.save(self.state())
                began, unsaved = time.monotonic(), 0
                next_save = began + max(save_interval, writer.shortest_interval)
                if on_metrics is not None:
                    power, acceptance = (recent[1::2] / recent[::2]).tolist()
                    on_metrics({"recent_power": power, "recent_acceptance": acceptance}, self.trajectories)
                recent[:] = 0
                if signals or now >= deadline:
                    break
        return signals[0] if signals else None

    def state(self) -> State:
        seconds = self.sampling_cpu_seconds, self.measuring_cpu_seconds
        return State(
            self.chains, self.sampler.thin, self.every, self.length.planned, *seconds, self.sums.state()
        )

    @property
    def _goal_part(self) -> str:
        """The name of the sums from which the goal's result is, or is derived."""
        key = self.measurement.plan.measured_inputs(f"observables/{self.goal.observable}")[0]
        return next(name for name, part in self.sums.parts.items() if key in part.shapes)

    def _look_at_goal(self, deadline: float) -> None:
        """Plans on where the planned sweeps are done, and says once if the goal will not be met."""
        if self.goal.error is None or not self.is_complete:
            return
        length, done, name = self.length, self.chains.sweep, self.goal.observable
        result = scalar_estimates([self.sums], self.measurement, [name])[name]
        length.revise(done, result, measured_power([self.sums.parts[self._goal_part].finest]))
        threads = min(thread_count(), math.ceil(self.sampler.chains / self.sampler.chains_per_thread))
        is_late = (length.needed / done - 1) * self.cpu_seconds / threads > deadline - time.monotonic()
        if (length.is_out_of_reach or is_late) and not (self.is_complete or self._has_warned):
            self._has_warned = True
            logging.getLogger(__name__).warning(length.shortfall(self.per_sweep, self.cpu_seconds / done))

    def _block(self, sweeps: int, writer: EnsembleWriter) -> RealArray:
        """Returns the sums of |e^{iθ}| and of Re e^{iθ}, and the main moves proposed and accepted.

        A block is stored and measured while the next is sampled, so that no thread waits for the slowest.
        """
        first, before = self.chains.sweep, self._main_moves()
        with self._accounting() as backlog:
            self.chains, block = self.sampler.advance(self.chains, sweeps, self.every, backlog)
        self._backlog = [
            partial(writer.append, first, block),
            *block_tasks(self.sums, self.measurement, block),
        ]
        return np.array(
            [moduli(block.phase).sum(), real_weights(block.phase).sum(), *self._main_moves() - before]
        )

    def _main_moves(self) -> RealArray:
        moves = self.chains.moves
        return np.zeros(2) if moves is None else moves.sums[0][:, [PROPOSED, ACCEPTED]].sum(axis=0)

    @contextmanager
    def _accounting(self) -> Iterator[list[Task]]:
        """Hands out the backlog. Its CPU time counts as measuring, and all the rest as sampling."""
        began, spent = working_seconds(), []

        def timed(task: Task) -> None:
            start = working_seconds(this_thread=True)
            task()
            spent.append(working_seconds(this_thread=True) - start)

        backlog, self._backlog = self._backlog, []
        yield [partial(timed, task) for task in backlog]
        self.measuring_cpu_seconds += sum(spent)
        self.sampling_cpu_seconds += working_seconds() - began - sum(spent)

    def _next_length(self, sweeps: int, seconds_per_sweep: float, allowed_seconds: float) -> int:
        by_time = min(_BLOCK_SECONDS, allowed_seconds) / max(seconds_per_sweep, 1e-9)
        return max(1, int(min(by_time, BLOCK_BYTES / sweep_bytes(self.chains, self.every), 4 * sweeps)))
