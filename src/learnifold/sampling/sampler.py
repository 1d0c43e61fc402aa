"""Complexified HMC over many chains: assembles the updates, and runs groups of chains on the threads."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from operator import call

import numpy as np

from learnifold.arrays import BoolArray, RealArray
from learnifold.contours.protocol import Contour, Costly, Rugged
from learnifold.errors import LearnifoldError
from learnifold.parallel import Task, map_in_threads
from learnifold.progress import progress_bar
from learnifold.sampling import plane, updates
from learnifold.sampling.moves import Schedule
from learnifold.sampling.protocol import Action
from learnifold.sampling.records import Block, Chains, Trace
from learnifold.sampling.target import Point, Target
from learnifold.sampling.tuning import StepTuner
from learnifold.settings.checks import require_count
from learnifold.settings.hmc import HmcSettings

_GROUP_WORK = 8e6
"""A group of chains costs about this much per gradient: enough to hide Python, and still in cache."""
_SMALLEST_GROUP, _LARGEST_GROUP = 8, 128
_SWEEPS_PER_TUNING = 4
_START_ATTEMPTS = 30
_ROUNDING = 1e-6
_START, _THERMALISATION, _PRODUCTION = range(3)


class Sampler:
    """Draws x from e^{−Re S_eff}. A sweep updates every chain once.

    Random numbers are keyed by (seed, stream, group, sweep), and the groups follow from the settings. So
    the chains depend neither on the number of threads nor on how a run is cut into calls of `advance`.

    Attributes:
        chains: The number of chains.
        chains_per_thread: How many chains it takes to keep one more thread busy.
        sweeps: The number of sweeps that `settings.trajectories` takes.
    """

    def __init__(
        self, action: Action, contour: Contour, settings: HmcSettings, seed: int, stream: int = 0
    ) -> None:
        require_count("seed", seed, minimum=0)
        self.settings = settings
        self._target = Target(action, contour)
        self._key = (seed, stream)
        cost, reach = (contour.cost, contour.reach) if isinstance(contour, Rugged) else (1.0, 1.0)
        self._schedule = Schedule(action, settings, settings.length * reach)
        self._run_sweeps = plane.run_sweeps if plane.is_supported(self._target) else updates.run_sweeps
        size = 2 ** round(math.log2(_GROUP_WORK / (cost * action.work)))
        size = min(max(size, _SMALLEST_GROUP), _LARGEST_GROUP)
        self.chains_per_thread, self.chains = size, settings.chains or 2 * size
        # At least two groups, where there are chains for them.
        size = min(size, _SMALLEST_GROUP * math.ceil(self.chains / (2 * _SMALLEST_GROUP)))
        self._groups = [slice(i, min(i + size, self.chains)) for i in range(0, self.chains, size)]
        self.sweeps = math.ceil(settings.trajectories / (self.chains * settings.thin))

    def gradients_per_sweep(self, steps: int) -> float:
        """The cost of a sweep, in evaluations of the action."""
        schedule, contour = self._schedule, self._target.contour
        gradients = steps * schedule.trajectories + schedule.extra_moves
        cost = contour.cost if isinstance(contour, Rugged) else 1
        jacobian = contour.jacobian_work / self._target.action.work if isinstance(contour, Costly) else 0
        return gradients * cost + jacobian * (1 if schedule.delays_jacobian else 1 + schedule.extra_moves)

    def start(self, progress: bool = False) -> Chains:
        """Thermalised chains, with the step count tuned."""
        settings = self.settings
        tuner = StepTuner(settings.target_acceptance, settings.length)
        x = np.concatenate(self._each_group(self._first_positions))
        total = math.ceil(settings.thermalization / settings.thin)
        with progress_bar("thermalise", total, "sweep", enabled=progress, keep=False) as bar:
            for first in range(0, total, _SWEEPS_PER_TUNING):
                sweeps = range(first, min(first + _SWEEPS_PER_TUNING, total))
                trace = Trace.empty(len(sweeps), [], x)
                self._each_group(partial(self._thermalise, x, sweeps, settings.steps or tuner.steps, trace))
                probability = trace.probability.mean(axis=0)
                tuner.update(float(probability.mean()))
                if sweeps.stop <= total / 2:
                    _rescue_stuck(x, probability)
                bar.update(len(sweeps))
        return Chains(x, 0, settings.steps or tuner.final_steps)

    def advance(
        self, chains: Chains, sweeps: int, keep_every: int = 0, meanwhile: Sequence[Task] = ()
    ) -> tuple[Chains, Block]:
        """Run on. Fields are kept where the sweep's number, from 0, is a multiple of `keep_every`.

        Args:
            meanwhile: Other work, for the threads that have no group or finish theirs first.
        """
        numbers = range(chains.sweep, chains.sweep + sweeps)
        kept = [row for row, number in enumerate(numbers) if keep_every and number % keep_every == 0]
        trace = Trace.empty(sweeps, kept, chains.x)

        def run(group: slice) -> Point:
            return self._run(_PRODUCTION, self._resumed(chains, group), numbers, chains.steps, trace, group)

        ends = [vars(point) for point in self._each_group(run, meanwhile)]
        state = {name: np.concatenate([end[name] for end in ends]) for name in ends[0]}
        phase = np.remainder((trace.log_det - trace.action).imag + np.pi, math.tau) - np.pi
        rows, fields = np.array(kept, dtype=np.int64), trace.fields.reshape(len(kept), *chains.x.shape)
        block = Block(phase, trace.action, trace.log_det, trace.accepted, rows, fields)
        return Chains(state.pop("x"), numbers.stop, chains.steps, state), block

    def _resumed(self, chains: Chains, group: slice) -> Point:
        fresh = self._target.point(chains.x[group].copy())
        stored = replace(fresh, **{name: values[group].copy() for name, values in chains.evaluated.items()})
        change = np.exp(stored.effective_action - fresh.effective_action) - 1
        return stored if (np.abs(change) < _ROUNDING).all() else fresh

    def _thermalise(self, x: RealArray, sweeps: range, steps: int, trace: Trace, group: slice) -> None:
        """Advance a group's rows of `x` in place."""
        start = self._target.point(x[group].copy())
        x[group] = self._run(_THERMALISATION, start, sweeps, steps, trace, group).x

    def _run(self, stage: int, point: Point, sweeps: range, steps: int, trace: Trace, group: slice) -> Point:
        generators = (self._generator(stage, group, number) for number in sweeps)
        return self._run_sweeps(self._target, self._schedule, point, generators, steps, trace, group)

    def _first_positions(self, group: slice) -> RealArray:
        """Draws from the Gaussian, narrowed wherever the weight is not finite."""
        rng, gaussian = self._generator(_START, group, 0), self._target.action.gaussian
        x = gaussian.draw(rng, group.stop - group.start)
        for attempt in range(_START_ATTEMPTS):
            bad: BoolArray = ~np.isfinite(self._target.point(x).effective_action)
            if not bad.any():
                return x
            x[bad] = 0.9**attempt * gaussian.draw(rng, int(bad.sum()))
        raise LearnifoldError(
            "HMC found no start with a finite action. Raise nt; on a flowed manifold, lower flow.tmax."
        )

    def _generator(self, stage: int, group: slice, sweep: int) -> np.random.Generator:
        seed, stream = self._key
        key = np.random.SeedSequence(seed, spawn_key=(stream, stage, group.start, sweep))
        return np.random.Generator(np.random.SFC64(key))

    def _each_group(self, function: Callable[[slice], object], meanwhile: Sequence[Task] = ()) -> list:
        def quietly(group: slice) -> object:
            with np.errstate(all="ignore"):  # a diverging trajectory is rejected
                return function(group)

        tasks: list[Task] = [partial(quietly, group) for group in self._groups]
        return map_in_threads(call, [*tasks, *meanwhile])[: len(tasks)]


def _rescue_stuck(x: RealArray, probability: RealArray) -> None:
    """Restart chains that cannot move, as where the force is huge, from those that can.

    This happens only in the first half of thermalisation, so the copies have time to part.
    """
    stuck = probability < 0.02 * probability.mean()
    donors = np.flatnonzero(~stuck)
    x[stuck] = x[np.resize(donors, stuck.sum())]
