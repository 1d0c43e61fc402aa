"""Results as pyerrors observables, for fits and derived quantities with all correlations kept."""

import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from learnifold.analysis.blocks import Cells, common_cells, in_blocks, in_few_lanes, memory
from learnifold.analysis.diagnostics import has_signal
from learnifold.analysis.estimate import Estimate
from learnifold.analysis.ratio import BLOCKS, FEWEST_BLOCKS
from learnifold.analysis.sums import EnsembleSums
from learnifold.arrays import RealArray
from learnifold.errors import InputError

if TYPE_CHECKING:
    from learnifold.measure.plan import Plan


def pyerrors_observables(
    ensembles: Sequence[EnsembleSums], names: Sequence[str], keys: Sequence[str], plan: "Plan | None" = None
) -> dict[str, Any]:
    """Each reweighted result as a `pyerrors.Obs`, or an array of them. `names` tells the ensembles apart.

    The samples are sums over independent blocks, the same for all keys: hence S=0 in the Γ-method. Only
    where the sums of a key are too coarse do the blocks depend on what is asked for, and that is warned of.
    """
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # It imports scipy.odr.
        import pyerrors  # This takes seconds.

    def total(ensembles: Sequence[np.ndarray], column: int) -> Any:
        parts = zip(ensembles, names, strict=True)
        return sum(len(sums) * pyerrors.Obs([sums[:, column]], [name]) for sums, name in parts)

    def in_samples(cells: Sequence[Cells]) -> list[tuple[RealArray, RealArray]]:
        return [in_blocks(in_few_lanes(part), m, BLOCKS) for part, m in zip(cells, memories, strict=True)]

    shapes, memories = ensembles[0].shapes | (plan.shapes if plan else {}), list(map(memory, ensembles))
    finest = (next(iter(sums.parts.values())).finest for sums in ensembles)
    usual = [len(c) for _, c in in_samples([Cells(tier.weights, tier.weights) for tier in finest])]
    exported, counts, meaningless = {}, usual, []
    for key, cells in common_cells(ensembles, keys, plan).items():
        values, weights = zip(*in_samples(cells), strict=True)
        if min(counts := list(map(len, weights))) < FEWEST_BLOCKS:
            raise InputError(f"pyerrors needs at least {FEWEST_BLOCKS} measurements in every ensemble.")
        weight, results = total(weights, 0), np.empty(values[0].shape[1], dtype=object)
        weight.gamma_method(S=0)
        meaningless += [key] * (not has_signal(Estimate(weight.value, weight.dvalue)))
        for column in range(len(results)):
            results[column] = total(values, column) / weight
            results[column].gamma_method(S=0)
        exported[key] = results.reshape(shapes[key])[()]
    if meaningless:
        warnings.warn(f"Σ is consistent with zero, so {', '.join(meaningless)} is meaningless.", stacklevel=3)
    if counts != usual:
        warnings.warn(
            f"These results come in {sum(counts)} blocks, where others have {sum(usual)}. Combine them only "
            "with results of this same call: pyerrors would get any other correlation wrong.",
            stacklevel=3,
        )
    return exported
