"""Sampling and measuring in blocks, with a save every so often."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from operator import call

import numpy as np

from learnifold.analysis.tally import Tally
from learnifold.arrays import RealArray
from learnifold.errors import InputError
from learnifold.measure import Measurement
from learnifold.parallel import Task, map_in_threads
from learnifold.progress import progress_bar
from learnifold.runs.measuring import measure_into, measuring_tasks
from learnifold.runs.stopping import deferred_signals
from learnifold.sampling.counts import ACCEPTED, PROPOSED
from learnifold.sampling.records import Chains
from learnifold.sampling.sampler import Sampler
from learnifold.simd.compiler import working_seconds
from learnifold.simd.lane_types import LANES
from learnifold.storage.ensemble import Ensemble, EnsembleWriter, State

# Blocks are as long as these allow. Their length has no effect on any result.
BLOCK_BYTES = 2**23
_BLOCK_SECONDS = 0.7
_HISTORY_BYTES = 64

MetricsCallback = Callable[[dict[str, float], int], None]


@dataclass
class Production:
    """A run after thermalisation. The public attributes from `chains` on are those of a State."""

    sampler: Sampler
    measurement: Measurement
    tally: Tally
    chains: Chains
    every: int
    sampling_cpu_seconds: float = 0.0
    measuring_cpu_seconds: float = 0.0
    _backlog: list[Task] = field(default_factory=list, init=False)

    @classmethod
    def start(cls, sampler: Sampler, measurement: Measurement, progress: bool) -> "Production":
        chains = sampler.start(progress)
        every = measurement.interval(sampler.gradients_per_sweep(chains.steps))
        if (
            measurement.settings.every is None
        ):  # Neighbouring sweeps are correlated, and fields fill the disk.
            every = max(every, 2)
        return cls(sampler, measurement, Tally(measurement.shapes, sampler.chains), chains, every)

    @classmethod
    def resume(cls, sampler: Sampler, measurement: Measurement, ensemble: Ensemble) -> "Production":
        state, tally = ensemble.state(), Tally(measurement.shapes, sampler.chains)
        try:
            tally.restore(state.sums)
        except (KeyError, ValueError):
            raise InputError(
                f"The running sums in {ensemble.path} do not fit its settings, so it cannot be resumed. "
                "`analyze` does not need them, and can merge it with a new replica."
            ) from None
        seconds = state.sampling_cpu_seconds, state.measuring_cpu_seconds
        return cls(sampler, measurement, tally, state.chains, state.every, *seconds)

    @property
    def trajectories(self) -> int:
        return self.chains.sweep * self._per_sweep

    @property
    def is_complete(self) -> bool:
        return self.chains.sweep >= self.sampler.sweeps

    def run(
        self,
        writer: EnsembleWriter,
        deadline: float,
        save_interval: float,
        on_metrics: MetricsCallback | None,
        progress: bool,
    ) -> int | None:
        """Goes on until the end, the `deadline` on the monotonic clock, or a signal, which it returns."""
        total = self.sampler.sweeps * self._per_sweep
        bar = progress_bar("sample", total, "traj", enabled=progress, done=self.trajectories)
        sweeps, next_save, recent = 1, 0.0, np.zeros(4)
        began, unsaved = time.monotonic(), 0
        with deferred_signals() as signals, bar:
            while not self.is_complete:
                length = min(sweeps, self.sampler.sweeps - self.chains.sweep)
                recent += self._block(length, writer)
                bar.update(self.trajectories - bar.n)
                unsaved += length
                is_due = bool(signals) or self.is_complete or time.monotonic() >= min(deadline, next_save)
                if is_due:
                    with self._accounting() as backlog:
                        map_in_threads(call, backlog)
                now = time.monotonic()
                if measured := unsaved if is_due else unsaved - length:
                    allowed = min(save_interval, deadline - now)
                    sweeps = self._next_length(sweeps, (now - began) / measured, allowed)
                if not is_due:
                    continue
                writer.save(self._state())
                began, unsaved = time.monotonic(), 0
                next_save = began + max(save_interval, writer.shortest_interval)
                if on_metrics is not None:
                    power, acceptance = (recent[1::2] / recent[::2]).tolist()
                    on_metrics({"recent_power": power, "recent_acceptance": acceptance}, self.trajectories)
                recent[:] = 0
                if signals or now >= deadline:
                    break
        return signals[0] if signals else None

    @property
    def _per_sweep(self) -> int:
        return self.sampler.chains * self.sampler.thin

    def _block(self, sweeps: int, writer: EnsembleWriter) -> RealArray:
        """Returns the number of configurations, their Σ cos θ, and the main moves proposed and accepted.

        A block is stored and measured while the next is sampled, so that no thread waits for the slowest.
        """
        first, before = self.chains.sweep, self._main_moves()
        with self._accounting() as backlog:
            self.chains, block = self.sampler.advance(self.chains, sweeps, self.every, backlog)
        store, phase = partial(writer.append, first, block), block.phase[block.kept]

        def row_by_row() -> None:
            """Rounding depends on which fields share a SIMD vector, and must not depend on the blocks."""
            for row in range(len(phase)):
                measure_into(self.tally, self.measurement, block.fields[row, None], phase[row, None])

        if self.sampler.chains >= LANES:
            self._backlog = [store, *measuring_tasks(self.tally, self.measurement, block.fields, phase)]
        else:
            self._backlog = [row_by_row, store]
        return np.array([block.phase.size, np.cos(block.phase).sum(), *self._main_moves() - before])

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
        by_memory = BLOCK_BYTES / (
            2 * self.chains.x.nbytes / self.every + _HISTORY_BYTES * self.sampler.chains
        )
        return max(1, int(min(by_time, by_memory, 4 * sweeps)))

    def _state(self) -> State:
        seconds = self.sampling_cpu_seconds, self.measuring_cpu_seconds
        return State(self.chains, self.sampler.thin, self.every, *seconds, self.tally.state())
