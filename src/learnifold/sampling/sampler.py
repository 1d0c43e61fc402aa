"""Many Markov chains: thermalises and advances groups of them on the threads."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from operator import call
from typing import Any

import numpy as np

from learnifold.arrays import RealArray
from learnifold.contours.protocol import Contour
from learnifold.errors import LearnifoldError
from learnifold.parallel import Task, map_in_threads
from learnifold.progress import progress_bar
from learnifold.sampling.checks import try_update
from learnifold.sampling.counts import COLUMNS, MoveCounts
from learnifold.sampling.method import SMALLEST_GROUP, ContinuousMethod, DiscreteMethod, Method, Updates
from learnifold.sampling.records import Block, Chains, Trace
from learnifold.sampling.state import ARRAYS, Record, State
from learnifold.sampling.sweeps import run_sweeps
from learnifold.sampling.tuning import FIRST_STEPS, StepTuner
from learnifold.sampling.updates import Hmc
from learnifold.settings.checks import require_count
from learnifold.settings.hmc import USUAL_TRAJECTORIES, HmcSettings

DEFAULT_WORK = 2e12
"""In multiply-adds: a few minutes of one core."""
_SWEEPS_PER_TUNING = 4
_START_ATTEMPTS = 30
_ROUNDING = 1e-6
_START, _THERMALISATION, _PRODUCTION, _TRIAL = range(4)


class Sampler:
    """Draws x from e^{−Re S_eff}. A sweep is one recorded step of all chains.

    Random numbers are keyed by (seed, stream, group, sweep), and the groups follow from the settings. So
    the chains depend neither on the number of threads nor on how a run is cut into calls of `advance`.

    Args:
        model: An `Action` or, without a `contour`, a `DiscreteModel`.
        updates: By default those that the model and the settings call for.

    Attributes:
        chains: The number of chains.
        chains_per_thread: How many chains it takes to keep one more thread busy.
        thin: The trajectories of one chain in a sweep. For a discrete field these are passes.
        is_reweighted: Whether the chains run on the contour's guide, so that weights have a modulus.
        sweeps: The number of sweeps that `settings.trajectories` takes.
    """

    def __init__(
        self,
        model: Any,
        contour: Contour | None,
        settings: HmcSettings,
        seed: int,
        stream: int = 0,
        updates: Updates = None,
    ) -> None:
        require_count("seed", seed, minimum=0)
        self.model, self.settings, self._key, self._is_listed = model, settings, (seed, stream), bool(updates)
        self._method: Method = (
            DiscreteMethod(model, settings, updates)
            if contour is None
            else ContinuousMethod(model, contour, settings, updates)
        )
        self.is_reweighted = self._method.reweighted is not None
        size = self.chains_per_thread = self._method.group_size
        self.chains, self.thin = settings.chains or 2 * size, settings.thin * self._method.passes
        # At least two groups, where there are chains for them.
        self._size = min(size, SMALLEST_GROUP * math.ceil(self.chains / (2 * SMALLEST_GROUP)))
        trajectories = settings.trajectories or self._default_trajectories()
        self.sweeps = math.ceil(trajectories / (self.chains * self.thin))

    def _default_trajectories(self) -> int:
        """As many as the usual work buys, but no fewer than thermalisation takes."""
        work = self.gradients_per_sweep(FIRST_STEPS) * self.model.work / self.thin
        fewest = self.chains * HmcSettings.thermalization
        return min(USUAL_TRAJECTORIES, max(int(DEFAULT_WORK / work), fewest))

    def gradients_per_sweep(self, steps: int) -> float:
        """The cost of one chain's sweep, in units of the model's `work`."""
        return self._method.work_per_sweep(steps)

    def start(self, progress: bool = False) -> Chains:
        """Thermalised chains, with the step count tuned."""
        settings, main = self.settings, self._method.schedule.updates[0]
        hmc = main if isinstance(main, Hmc) else None
        fixed = 0 if hmc is None else hmc.steps or settings.steps
        tuner = StepTuner(settings.target_acceptance, (hmc and hmc.length) or settings.length)
        chains = Chains(np.concatenate(self._each_group(self._first_positions)), 0, 0)
        total = math.ceil(settings.thermalization / self.thin)
        with progress_bar("thermalise", total, "sweep", enabled=progress, keep=False) as bar:
            while (sweeps := min(_SWEEPS_PER_TUNING, total - chains.sweep)) > 0:
                is_early = chains.sweep + sweeps <= total / 2
                chains = _restarted(chains, tuner.steps if fixed is None else fixed)
                chains, _ = self._advance(_THERMALISATION, chains, sweeps)
                if hmc is not None and chains.moves is not None:
                    probability = chains.moves.chance(0)
                    tuner.update(float(probability.mean()))
                    if is_early:
                        is_delayed = self._method.schedule.delayed
                        _rescue_stuck(chains, probability * (chains.moves.chance(-1) if is_delayed else 1))
                bar.update(sweeps)
        return replace(_restarted(chains, tuner.final_steps if fixed is None else fixed), sweep=0)

    def advance(
        self, chains: Chains, sweeps: int, keep_every: int = 0, meanwhile: Sequence[Task] = ()
    ) -> tuple[Chains, Block]:
        """Run on. Fields are kept where the sweep's number, from 0, is a multiple of `keep_every`.

        Args:
            meanwhile: Other work, for the threads that have no group or finish theirs first.
        """
        return self._advance(_PRODUCTION, chains, sweeps, keep_every, meanwhile)

    def _advance(
        self,
        stage: int,
        chains: Chains,
        sweeps: int,
        keep_every: int = 0,
        meanwhile: Sequence[Task] = (),
    ) -> tuple[Chains, Block]:
        method = self._method
        reweighted = method.reweighted if stage == _PRODUCTION else None
        numbers, schedule = range(chains.sweep, chains.sweep + sweeps), method.tuned(chains.steps)
        kept = [row for row, number in enumerate(numbers) if keep_every and number % keep_every == 0]
        moves = _counts_after(chains, method)
        trace = Trace.empty(sweeps, kept, chains.x, moves.sums)

        def run(group: slice) -> tuple[State, list[list[Record]]]:
            state = replace(_resumed(chains, method, group), thermalising=stage == _THERMALISATION)
            generators = (self._generator(stage, group, number) for number in numbers)
            return run_sweeps(schedule, state, generators, trace, group, reweighted)

        ends, records = zip(*self._each_group(run, meanwhile), strict=True)
        arrays = {name: np.concatenate([getattr(end, name) for end in ends]) for name in ARRAYS}
        memory = {key: np.concatenate([end.memory[key] for end in ends]) for key in ends[0].memory}
        phase = np.remainder((trace.log_det - trace.action).imag + np.pi, math.tau) - np.pi
        if reweighted is not None:
            phase = phase - 1j * trace.log_modulus
        rows, fields = np.array(kept, dtype=np.int64), trace.fields.reshape(len(kept), *chains.x.shape)
        block = Block(phase, trace.action, trace.log_det, trace.accepted, rows, fields, *_measured(records))
        return Chains(
            arrays.pop("x"), numbers.stop, chains.steps, arrays, memory, moves, method.target
        ), block

    def _first_positions(self, group: slice) -> np.ndarray:
        """Draws anew wherever the weight is not finite. The first group also tries a user's updates."""
        rng = self._generator(_START, group, 0)
        x = self._method.draw(rng, group.stop - group.start, 0)
        for attempt in range(_START_ATTEMPTS):
            state = replace(_state(self._method, x), thermalising=True)
            if not (bad := ~np.isfinite(state.effective_action)).any():
                for update in self._method.schedule.updates if self._is_listed and group.start == 0 else ():
                    try_update(update, partial(self._generator, _TRIAL, group, 0), state)
                return x
            x[bad] = self._method.draw(rng, int(bad.sum()), attempt)
        raise LearnifoldError(
            "HMC found no start with a finite action. Raise nt; on a flowed manifold, lower flow.tmax."
        )

    def _generator(self, stage: int, group: slice, sweep: int) -> np.random.Generator:
        seed, stream = self._key
        key = np.random.SeedSequence(seed, spawn_key=(stream, stage, group.start, sweep))
        return np.random.Generator(np.random.SFC64(key))

    def _each_group(self, function: Callable[[slice], object], meanwhile: Sequence[Task] = ()) -> list:
        def quietly(first: int) -> object:
            with np.errstate(all="ignore"):  # a diverging trajectory is rejected
                return function(slice(first, min(first + self._size, self.chains)))

        tasks: list[Task] = [partial(quietly, first) for first in range(0, self.chains, self._size)]
        return map_in_threads(call, [*tasks, *meanwhile])[: len(tasks)]


def _restarted(chains: Chains, steps: int) -> Chains:
    """Without their counts, and without what was evaluated."""
    return replace(chains, steps=steps, moves=None, evaluated={})


def _state(method: Method, x: np.ndarray) -> State:
    return State(method.target, x, *method.target.evaluate(x))


def _resumed(chains: Chains, method: Method, group: slice) -> State:
    x, memory = chains.x[group].copy(), {key: array[group].copy() for key, array in chains.memory.items()}
    evaluated: Any = {name: values[group].copy() for name, values in chains.evaluated.items()}
    # A discrete field has no contour that could have changed.
    if evaluated and (chains.target is method.target or isinstance(method, DiscreteMethod)):
        return State(method.target, x, **{"force": np.empty((len(x), 0)), **evaluated}, memory=memory)
    fresh = replace(_state(method, x), memory=memory)
    stored = replace(fresh, **evaluated)
    change = np.exp(stored.effective_action - fresh.effective_action) - 1
    return stored if (np.abs(change) < _ROUNDING).all() else fresh


def _counts_after(chains: Chains, method: Method) -> MoveCounts:
    """A copy of the chains' counts, if they are of this method's moves."""
    names, updates = method.schedule.names, method.schedule.updates
    if chains.moves is not None and chains.moves.names == names:
        return replace(chains.moves, sums=chains.moves.sums.copy())
    optional = {name for name, each in zip(names, updates, strict=False) if not method.is_essential(each)}
    essential = tuple(name for name in names if name not in optional)
    return MoveCounts(names, essential, np.zeros((len(names), len(chains.x), len(COLUMNS))))


def _measured(groups: Sequence[list[list[Record]]]) -> list[RealArray]:
    """`measured` and `weight` of a Block, from the records of each group, sweep and step."""
    if not (groups[0] and groups[0][0]):
        return []
    joined = []
    for name in ("measured", "weight"):
        shapes = [getattr(sweeps[0][0], name).shape for sweeps in groups]
        bounds = np.cumsum([0, *(shape[0] for shape in shapes)])
        joined.append(np.empty((len(groups[0]), bounds[-1], *shapes[0][1:])))
        for sweeps, first, stop in zip(groups, bounds, bounds[1:], strict=False):
            for row, records in zip(joined[-1], sweeps, strict=True):
                parts = [getattr(record, name) for record in records]
                row[first:stop] = parts[0] if len(parts) == 1 else np.mean(parts, axis=0)
    return joined


def _rescue_stuck(chains: Chains, probability: RealArray) -> None:
    """Restart chains that cannot move, as where the force or |det J| is huge, from those that can.

    This happens only in the first half of thermalisation, so the copies have time to part.
    """
    stuck = probability < 0.02 * probability.mean()
    donors = np.resize(np.flatnonzero(~stuck), stuck.sum())
    for array in (chains.x, *chains.memory.values()):
        array[stuck] = array[donors]
