"""The summaries of several Nt, taken to the continuum."""

import math
from collections.abc import Mapping

import numpy as np
from scipy.special import chdtrc

from learnifold.analysis.continuum import extrapolate
from learnifold.arrays import RealArray
from learnifold.runs.report import Entries, grouped, pull_warnings

# Every observable is tested, but they are strongly correlated.
_POOR_FIT = 1e-3


def continuum_entries(parts: Mapping[int, Entries], beta: float, known: Mapping[str, RealArray]) -> Entries:
    """Fits of a + b·δ². Correlators are fitted at the times that all Nt share.

    Args:
        known: Exact continuum values on the time slices of any one Nt.
    """
    times = math.gcd(*parts)
    deltas = [beta / nt for nt in parts]
    fits, compared = {}, {}
    for group in ("observables", "sites", "correlators", "irreps"):

        def shared(array: RealArray, timed: bool = group in ("correlators", "irreps")) -> RealArray:
            return array[..., :: array.shape[-1] // times] if timed else array

        for name in next(iter(parts.values()))[group]:
            key, series = f"{group}/{name}", [part[group][name] for part in parts.values()]
            values, errors = ([shared(entry[figure]) for entry in series] for figure in ("value", "error"))
            fits[key] = vars(extrapolate(deltas, values, errors))
            if key in known:
                compared[key] = shared(known[key])
    groups = grouped(fits, compared)

    warnings = [f"At nt={nt}: {warning}" for nt, part in parts.items() for warning in part["warnings"]]
    if len(parts) == 2:
        warnings.append("Two values of nt cannot show whether the δ² law holds. Add a third.")
    elif poor := [
        f"{name} (χ² = {entry['chi_squared']:.1f})"
        for name, entry in groups["observables"].items()
        if chdtrc(len(parts) - 2, entry["chi_squared"]) < _POOR_FIT
    ]:
        warnings.append(f"A line in δ² does not fit {', '.join(poor)}. Leave out the smallest nt.")
    return {
        "continuum": True,
        "warnings": [*warnings, *(f"In the continuum: {warning}" for warning in pull_warnings(groups))],
        **groups,
        "tau": beta / times * np.arange(times),
    }
