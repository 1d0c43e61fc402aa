"""The summaries of several Nt, taken to the continuum."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from scipy.special import chdtrc

from learnifold.analysis.continuum import extrapolate
from learnifold.analysis.time_step import coarseness, time_step_warnings
from learnifold.arrays import RealArray
from learnifold.exact import Eigenstates
from learnifold.runs.levels import compare_levels, continuum_level_entries, gap_warnings
from learnifold.runs.report import GROUPS, TIMED_GROUPS, Entries, grouped, pull_warnings
from learnifold.system import System

# Every observable is tested, but they are strongly correlated.
_POOR_FIT = 1e-3
# Beyond this `coarseness`, terms in δ⁴ are over a tenth of those in δ².
_COARSEST = 1.3


def continuum_entries(parts: Mapping[int, Entries], beta: float, known: Mapping[str, RealArray]) -> Entries:
    """Fits of a + b·δ² to every result that all Nt share. Correlators are fitted at their common times.

    Args:
        known: Exact continuum values on the time slices of any one Nt.
    """
    times, deltas, finest = math.gcd(*parts), [beta / nt for nt in parts], parts[max(parts)]
    system = System.from_dict(finest["system"])
    fits, compared, warnings = {}, {}, _warnings_of_parts(parts, system)
    for group in (group for group in GROUPS if group != "matrices"):
        for name in (name for name in finest[group] if all(name in part[group] for part in parts.values())):
            key, series = f"{group}/{name}", [part[group][name] for part in parts.values()]
            shapes = [np.shape(entry["value"]) for entry in series]
            is_timed = group in TIMED_GROUPS or shapes == [(*shapes[0][:-1], nt) for nt in parts]
            if not is_timed and len(set(shapes)) > 1:
                warnings.append(f"{name} has no continuum limit, since its shape changes with nt.")
                continue
            fits[key] = _fit(deltas, series, times if is_timed else None)
            if key in known:
                compared[key] = _at_common_times(known[key], times if is_timed else None)
    groups = grouped(fits, compared)

    if all("levels" in part for part in parts.values()):
        groups |= continuum_level_entries(list(parts.values()), deltas, system)
        warnings += [f"In the continuum: {warning}" for warning in gap_warnings(groups["gaps"])]
        if known:
            compare_levels(groups, Eigenstates(system, continuum=True))
    if "spectral_functions" in finest:  # Their peaks sharpen with the statistics, so they obey no δ² law.
        groups |= {key: finest[key] for key in ("omega", "spectral_functions")}
        groups["spectral_resolution"] = (
            f"At nt={system.nt}, not extrapolated. {finest['spectral_resolution']}"
        )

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
        "meaningless": any(part.get("meaningless") for part in parts.values()),
        "warnings": [*warnings, *(f"In the continuum: {warning}" for warning in pull_warnings(groups))],
        **groups,
        "tau": beta / times * np.arange(times),
    }


def _warnings_of_parts(parts: Mapping[int, Entries], system: System) -> list[str]:
    """A coarse step is what the extrapolation mends, as long as the δ² law holds."""
    warnings = []
    for nt, part in parts.items():
        at_nt = system.replace(nt=nt)
        warnings += [f"At nt={nt}: {w}" for w in part["warnings"] if w not in time_step_warnings(at_nt)]
        if (step := coarseness(at_nt)) > _COARSEST:
            warnings.append(
                f"At nt={nt}: The time step is too coarse for a line in δ². Extrapolate from "
                f"nt={math.ceil(nt * step / _COARSEST)} upwards."
            )
    return warnings


def _at_common_times(array: RealArray, times: int | None) -> RealArray:
    return array if times is None else array[..., :: array.shape[-1] // times]


def _fit(deltas: Sequence[float], series: Sequence[Entries], times: int | None = None) -> Entries:
    values, errors = ([_at_common_times(entry[key], times) for entry in series] for key in ("value", "error"))
    marks = {"meaningless": True} if any(entry.get("meaningless") for entry in series) else {}
    return vars(extrapolate(deltas, values, errors)) | marks
