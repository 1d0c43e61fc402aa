"""Results as pyerrors observables, for fits and derived quantities with all correlations kept."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from learnifold.analysis.ratio import independent_blocks
from learnifold.analysis.tally import Tally
from learnifold.errors import InputError

_FEWEST_BLOCKS = 5


def pyerrors_observables(tallies: Sequence[Tally], names: Sequence[str], key: str) -> Any:
    """The reweighted entry `key` as a `pyerrors.Obs`, or an array of them. `names` tells the ensembles apart.

    Each sample is the sum over a block of chains, and blocks are independent: hence S=0 in the Γ-method.
    """
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # It imports scipy.odr.
        import pyerrors  # This takes seconds.

    allowed = [name for name, shape in tallies[0].shapes.items() if len(shape) < 3]
    if key not in allowed:
        raise InputError(f"{key!r} cannot be exported. The choices are {', '.join(allowed)}.")
    weights = [independent_blocks(tally.arrays.weights)[:, 0] for tally in tallies]
    if min(map(len, weights)) < _FEWEST_BLOCKS:
        raise InputError(f"pyerrors needs at least {_FEWEST_BLOCKS} measurements in every ensemble.")
    values = [independent_blocks(tally.arrays.values[..., tally.columns[key]]) for tally in tallies]

    def total(ensembles: Sequence[np.ndarray]) -> Any:
        return sum(
            len(sums) * pyerrors.Obs([sums], [name]) for sums, name in zip(ensembles, names, strict=True)
        )

    weight = total(weights)
    results = np.empty(values[0].shape[1], dtype=object)
    for column in range(len(results)):
        results[column] = total([blocks[:, column] for blocks in values]) / weight
        results[column].gamma_method(S=0)
    return results.reshape(tallies[0].shapes[key])[()]
