"""Results as pyerrors observables, for fits and derived quantities with all correlations kept."""

import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from learnifold.analysis.blocks import common_cells, in_blocks, memory
from learnifold.analysis.ratio import BLOCKS, FEWEST_BLOCKS
from learnifold.analysis.sums import EnsembleSums
from learnifold.errors import InputError

if TYPE_CHECKING:
    from learnifold.measure.plan import Plan


def pyerrors_observables(
    ensembles: Sequence[EnsembleSums], names: Sequence[str], keys: Sequence[str], plan: "Plan | None" = None
) -> dict[str, Any]:
    """Each reweighted result as a `pyerrors.Obs`, or an array of them. `names` tells the ensembles apart.

    The samples are sums over independent blocks, the same for all keys: hence S=0 in the Γ-method.
    """
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # It imports scipy.odr.
        import pyerrors  # This takes seconds.

    def total(ensembles: Sequence[np.ndarray], column: int) -> Any:
        parts = zip(ensembles, names, strict=True)
        return sum(len(sums) * pyerrors.Obs([sums[:, column]], [name]) for sums, name in parts)

    shapes, memories = ensembles[0].shapes | (plan.shapes if plan else {}), list(map(memory, ensembles))
    exported = {}
    for key, cells in common_cells(ensembles, keys, plan).items():
        values, weights = zip(
            *(in_blocks(*part, BLOCKS) for part in zip(cells, memories, strict=True)), strict=True
        )
        if min(map(len, weights)) < FEWEST_BLOCKS:
            raise InputError(f"pyerrors needs at least {FEWEST_BLOCKS} measurements in every ensemble.")
        weight, results = total(weights, 0), np.empty(values[0].shape[1], dtype=object)
        for column in range(len(results)):
            results[column] = total(values, column) / weight
            results[column].gamma_method(S=0)
        exported[key] = results.reshape(shapes[key])[()]
    return exported
