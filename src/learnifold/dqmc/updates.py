"""The updates of the discrete spin field."""

from dataclasses import replace

import numpy as np

from learnifold.dqmc.stabilisation import next_length
from learnifold.sampling import Record, State


class LocalFlips:
    """Passes that offer every s_tx a flip, and measure at equal times on every slice."""

    name = "flips"

    def step(self, rng: np.random.Generator, state: State) -> tuple[State, Record]:
        model, memory, n = state.model, state.memory, len(state.x)
        length = float(memory["segment"].min()) if "segment" in memory else model.longest_segment
        swept = model.engine.passes(state.x, model.passes, length, rng)
        error = np.nan_to_num(swept.error, nan=1.0).clip(max=1.0)
        counted = 0.0 if state.thermalising else 1.0
        state = replace(state, x=swept.fields, field=swept.fields, action=swept.action).remember(
            segment=np.full(n, next_length(length, model.system.nt, float(error.mean()))),
            checked_sweeps=memory.get("checked_sweeps", np.zeros(n)) + counted,
            summed_error=memory.get("summed_error", 0.0) + counted * error,
            largest_error=np.maximum(memory.get("largest_error", 0.0), counted * error),
        )
        return state, Record(swept.acceptance, measured=swept.measured, weight=swept.sign)


class LineFlips:
    """Flips the field of one site at all times, which turns its moment over.

    Scalettar, Noack and Singh, Phys. Rev. B 44, 10502 (1991).
    """

    name = "line_flips"
    essential = False

    def work(self, model: object) -> float:
        """Of one step, in passes."""
        return 0.3

    def step(self, rng: np.random.Generator, state: State) -> tuple[State, Record]:
        n, _, nx = state.x.shape
        signs = np.where(np.arange(nx) == rng.integers(nx, size=(n, 1, 1)), -1, 1).astype(np.int8)
        return state.accept(state.at(state.x * signs), 0.0, rng.random((n,)))
