"""Results on common cells or on independent blocks, so that functions of them get correlated errors."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from learnifold.analysis.bins import BinnedSums, folded
from learnifold.analysis.ratio import independent_blocks, memory_of
from learnifold.analysis.reweighting import reweighted
from learnifold.analysis.sums import MOST_LANES, EnsembleSums
from learnifold.arrays import RealArray

if TYPE_CHECKING:
    from learnifold.measure.plan import Plan

_STEP = 0.01
"""The share of a cell's deviation by which a function of averages is differentiated."""


class Cells(NamedTuple):
    """Σa [bins, lanes, size] and Σc [bins, lanes, 1] of one ensemble."""

    values: RealArray
    weights: RealArray


def common_cells(
    ensembles: Sequence[EnsembleSums], keys: Sequence[str], plan: "Plan | None" = None
) -> dict[str, list[Cells]]:
    """For each key, the cells of each ensemble: the same chains and stretches of time for all keys.

    With a `plan`, the keys may name functions of averages. Those get cells whose ratio has their value and,
    to first order, their fluctuations.
    """
    inputs = list(dict.fromkeys(k for key in keys for k in (plan.measured_inputs(key) if plan else [key])))
    joined = [_joined([sums.of(key) for key in inputs]) for sums in ensembles]
    cells = {key: [of_ensemble[index] for of_ensemble in joined] for index, key in enumerate(inputs)}
    return {
        key: _linearised(key, plan, cells, ensembles[0]) if plan and plan.is_derived(key) else cells[key]
        for key in keys
    }


def blocks(ensembles: Sequence[EnsembleSums], key: str) -> tuple[RealArray, RealArray]:
    """Σa [blocks, *shape] and Σc [blocks] over independent blocks, as many as the autocorrelation allows."""
    parts = [in_blocks(Cells(s.of(key).values, s.of(key).weights), memory(s)) for s in ensembles]
    values, weights = (np.concatenate(arrays) for arrays in zip(*parts, strict=True))
    return values.reshape(-1, *ensembles[0].shapes[key]), weights[:, 0]


def in_blocks(cells: Cells, memory: float, most: int | None = None) -> tuple[RealArray, RealArray]:
    return independent_blocks(cells.values, memory, most), independent_blocks(cells.weights, memory, most)


def in_few_lanes(cells: Cells) -> Cells:
    """In the lanes that all but the largest arrays have."""
    return Cells(*(folded(side, min(side.shape[1], MOST_LANES)) for side in cells))


def memory(sums: EnsembleSums) -> float:
    """The share of its length for which a chain remembers, by the slowest of the first part's results.

    That part is the same in every run, so the blocks of an ensemble do not depend on what is asked of it.
    """
    part = next(iter(sums.parts.values()))
    tier = part.finest.columns(slice(256))
    return memory_of(reweighted([tier]).tau_int, tier.rows)


def _joined(tiers: Sequence[BinnedSums]) -> list[Cells]:
    """Each bin goes to that bin of the coarsest tier which holds its middle."""
    coarsest, lanes = min(tiers, key=lambda sums: len(sums.values)), min(sums.lanes for sums in tiers)
    ends = np.cumsum(coarsest.bin_rows) / coarsest.rows

    def moved(sums: BinnedSums, cells: RealArray) -> RealArray:
        cells = cells if sums.lanes == lanes else folded(cells, lanes)
        if (sums.rows, sums.width) == (coarsest.rows, coarsest.width):
            return cells
        joined = np.zeros((len(ends), *cells.shape[1:]))
        np.add.at(
            joined, np.searchsorted(ends, (np.cumsum(sums.bin_rows) - sums.bin_rows / 2) / sums.rows), cells
        )
        return joined

    return [Cells(moved(sums, sums.values), moved(sums, sums.weights)) for sums in tiers]


def _linearised(key: str, plan: "Plan", cells: dict[str, list[Cells]], layout: EnsembleSums) -> list[Cells]:
    """Cells with a = f·c + (Σc)·Σ_i ∂f/∂O_i·δO_i, where δO_i is what a cell adds to the result i."""
    inputs, shapes, means, steps = plan.measured_inputs(key), layout.shapes, {}, {}
    weights = [part.weights for part in cells[inputs[0]]]
    with np.errstate(divide="ignore", invalid="ignore"):
        for name in inputs:
            a, c = (
                np.concatenate([x.reshape(-1, x.shape[-1]) for x in side])
                for side in zip(*cells[name], strict=True)
            )
            mean = a.sum(axis=0) / c.sum()
            means[name] = mean.reshape(1, *shapes[name])
            steps[name] = (_STEP / c.sum() * (a - mean * c)).reshape(-1, *shapes[name])
        ahead, behind = (
            plan.derive(key, {k: means[k] + sign * steps[k] for k in inputs}) for sign in (1, -1)
        )
        c = np.concatenate([part.reshape(-1, 1) for part in weights])
        changes = (ahead - behind).reshape(len(c), -1) / (2 * _STEP)
        values = (plan.derive(key, means).ravel() - changes.sum(axis=0)) * c + c.sum() * changes
    ends = np.cumsum([part.size for part in weights])[:-1]
    return [
        Cells(a.reshape(*c.shape[:2], -1), c) for a, c in zip(np.split(values, ends), weights, strict=True)
    ]
