"""From the running sums of independent ensembles of one system to the estimates of all results."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from learnifold.analysis.blocks import common_cells
from learnifold.analysis.estimate import Estimate
from learnifold.analysis.ratio import ratio
from learnifold.analysis.reweighting import Estimates, reweighted
from learnifold.analysis.sums import EnsembleSums
from learnifold.settings.analysis import AnalysisSettings

if TYPE_CHECKING:
    from learnifold.measure import Measurement
    from learnifold.measure.plan import Plan


def reported_keys(ensembles: Sequence[EnsembleSums], plan: "Plan") -> list[str]:
    """Those of the `plan`, then a user's observables that all the ensembles hold with one formula."""
    from learnifold.measure.plan import same_checksum

    stored = [
        key
        for key, checksum in ensembles[0].checksums.items()
        if all(same_checksum(sums.checksums.get(key, np.nan), checksum) for sums in ensembles)
    ]
    return list(dict.fromkeys([*plan.results, *stored]))


def estimates(
    ensembles: Sequence[EnsembleSums],
    settings: AnalysisSettings = AnalysisSettings(),
    plan: "Plan | None" = None,
    keys: Iterable[str] | None = None,
) -> dict[str, Estimates]:
    """The reweighted mean of each result. A function of averages has no τ_int and no R̂ of its own."""
    shapes, results = ensembles[0].shapes | (plan.shapes if plan else {}), {}
    for key in keys if keys is not None else reported_keys(ensembles, plan) if plan else shapes:
        if plan is not None and plan.is_derived(key):
            cells = common_cells(ensembles, [key], plan)[key]
            value, error = ratio([part.values for part in cells], [part.weights for part in cells], settings)
            result = Estimates(value, error, *np.full((2, len(value)), np.nan))
        else:
            result = reweighted([sums.of(key) for sums in ensembles], settings)
        results[key] = result.shaped(shapes[key])
    return results


def scalar_estimates(
    ensembles: Sequence[EnsembleSums], measurement: "Measurement", names: Iterable[str] | None = None
) -> dict[str, Estimate]:
    """The group `observables`, or the `names` in it, from sums that have at least one row."""
    keys = [f"observables/{name}" for name in (measurement.scalars if names is None else names)]
    results = estimates(ensembles, plan=measurement.plan, keys=keys)
    return {key.split("/")[1]: result.entry() for key, result in results.items()}
