"""Sampling and measuring in blocks, with a save every so often."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from learnifold.action.lane_types import LANES
from learnifold.analysis.tally import Tally
from learnifold.errors import InputError
from learnifold.measure import Measurement
from learnifold.progress import progress_bar
from learnifold.runs.measuring import measure_into
from learnifold.runs.stopping import deferred_signals
from learnifold.sampling.records import Chains
from learnifold.sampling.sampler import Sampler
from learnifold.storage.ensemble import Ensemble, EnsembleWriter, State

# Blocks are as long as these allow. Their length has no effect on any result.
BLOCK_BYTES = 2**23
_BLOCK_SECONDS = 1.0
_HISTORY_BYTES = 64

MetricsCallback = Callable[[dict[str, float], int], None]


@dataclass
class Production:
    """A run after thermalisation. The attributes from `chains` on are those of a State."""

    sampler: Sampler
    measurement: Measurement
    tally: Tally
    chains: Chains
    every: int
    sampling_cpu_seconds: float = 0.0
    measuring_cpu_seconds: float = 0.0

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
        sweeps, next_save, recent = 1, 0.0, np.zeros(3)
        with deferred_signals() as signals, bar:
            while not self.is_complete:
                began = time.monotonic()
                recent += self._block(min(sweeps, self.sampler.sweeps - self.chains.sweep), writer)
                bar.update(self.trajectories - bar.n)
                now = time.monotonic()
                stop = bool(signals) or now >= deadline
                if stop or self.is_complete or now >= next_save:
                    writer.save(self._state())
                    next_save = time.monotonic() + save_interval
                    if on_metrics is not None:
                        power, acceptance = (recent[1:] / recent[0]).tolist()
                        on_metrics(
                            {"recent_power": power, "recent_acceptance": acceptance}, self.trajectories
                        )
                    recent[:] = 0
                if stop:
                    break
                sweeps = self._next_length(sweeps, now - began, min(save_interval, deadline - now))
        return signals[0] if signals else None

    @property
    def _per_sweep(self) -> int:
        return self.sampler.chains * self.sampler.settings.thin

    def _block(self, sweeps: int, writer: EnsembleWriter) -> tuple[int, float, int]:
        """Returns the number of configurations, their Σ cos θ, and how many were accepted."""
        first, began = self.chains.sweep, time.process_time()
        self.chains, block = self.sampler.advance(self.chains, sweeps, self.every)
        sampled = time.process_time()
        store, phase = partial(writer.append, first, block), block.phase[block.kept]
        if self.sampler.chains >= LANES:
            measure_into(self.tally, self.measurement, block.fields, phase, meanwhile=store)
        else:  # Rounding depends on which fields share a SIMD vector, and must not depend on the blocks.
            store()
            for row in range(len(phase)):
                measure_into(self.tally, self.measurement, block.fields[row, None], phase[row, None])
        self.sampling_cpu_seconds += sampled - began
        self.measuring_cpu_seconds += time.process_time() - sampled
        return block.phase.size, np.cos(block.phase).sum(), block.accepted.sum()

    def _next_length(self, sweeps: int, seconds: float, allowed_seconds: float) -> int:
        by_time = sweeps * min(_BLOCK_SECONDS, allowed_seconds) / max(seconds, 1e-6)
        by_memory = BLOCK_BYTES / (
            2 * self.chains.x.nbytes / self.every + _HISTORY_BYTES * self.sampler.chains
        )
        return max(1, int(min(by_time, by_memory, 4 * sweeps)))

    def _state(self) -> State:
        seconds = self.sampling_cpu_seconds, self.measuring_cpu_seconds
        return State(self.chains, self.every, *seconds, self.tally.state())
