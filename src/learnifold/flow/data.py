"""Training data: Gaussian fields on the tangent plane, flowed upwards."""

import math
from dataclasses import dataclass

import numpy as np

from learnifold.action import Hubbard
from learnifold.arrays import ComplexArray, RealArray
from learnifold.errors import LearnifoldError
from learnifold.flow.runge_kutta import flow
from learnifold.parallel import map_in_threads, thread_count
from learnifold.progress import progress_bar
from learnifold.settings.flow import FlowSettings

_LOWEST_YIELD = 0.01
_ATTEMPTS_BEFORE_JUDGING = 500
_BATCH_WORK = 2e7
_SMALLEST_BATCH, _LARGEST_BATCH = 64, 256
_MOST_BATCHES_PER_THREAD = 8
_STREAM = 0xF10


@dataclass(frozen=True)
class FlowData:
    """Flowed fields [n, nt, columns], the flow time of each, and the number of starts that it took."""

    fields: ComplexArray
    times: RealArray
    attempts: int


def batch_size(model: Hubbard) -> int:
    """How many starts flow together. The last few take the most steps, and leave vector lanes idle."""
    return min(max(8 * math.ceil(_BATCH_WORK / model.work / 8), _SMALLEST_BATCH), _LARGEST_BATCH)


def training_data(model: Hubbard, settings: FlowSettings, seed: int, progress: bool = False) -> FlowData:
    """The first `settings.samples` starts that stay stable until tmin, each flowed as far as tmax."""
    tmin, tmax = settings.resolved(model.system.nt).times(model.system.nt)
    size, shift = batch_size(model), model.tangent_shift

    def flow_batch(number: int) -> tuple[ComplexArray, RealArray]:
        rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(_STREAM, number)))
        widths = rng.uniform(1 / settings.sigma_factor, 1, (size, 1, 1))
        return flow(model, widths * model.gaussian.draw(rng, size) + 1j * shift, tmax, settings.tolerance)

    fields = np.empty((settings.samples, *model.shape), dtype=complex)
    times, kept, attempts = np.empty(settings.samples), 0, 0
    with progress_bar("flow", settings.samples, "field", enabled=progress) as bar:
        while True:
            first, count = attempts // size, _batches((settings.samples - kept) / size, kept, attempts)
            for ends, reached in map_in_threads(flow_batch, range(first, first + count)):
                rows = np.flatnonzero((reached >= tmin) & (reached > 0))[: settings.samples - kept]
                fields[kept : kept + len(rows)], times[kept : kept + len(rows)] = ends[rows], reached[rows]
                kept += len(rows)
                bar.update(len(rows))
                if kept == settings.samples:
                    return FlowData(fields, times, attempts + int(rows[-1]) + 1)
                attempts += size
                if attempts >= _ATTEMPTS_BEFORE_JUDGING and kept < _LOWEST_YIELD * attempts:
                    raise LearnifoldError(
                        f"The flow keeps almost nothing: {kept} of {attempts} starts stayed stable until "
                        f"flow.tmin={tmin:g}. The rest ran into zeros of the determinant. Lower flow.tmin "
                        f"and flow.tmax (now {tmax:g}), or raise flow.sigma_factor "
                        f"(now {settings.sigma_factor:g})."
                    )


def _batches(missing: float, kept: int, attempts: int) -> int:
    """How many to flow at once, where `missing` batches of fields are still to be kept.

    Threads wait for each other at the end, and what is flowed past the last sample is wasted.
    """
    expected = missing * attempts / kept if kept else 1
    return thread_count() * min(math.ceil(expected / thread_count()), _MOST_BATCHES_PER_THREAD)
