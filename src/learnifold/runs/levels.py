"""The entries `levels` and `gaps` of summary.json."""

from collections.abc import Collection, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from learnifold import exact
from learnifold.analysis.continuum import extrapolate
from learnifold.analysis.correlated import Blocks
from learnifold.analysis.level_choice import KINDS, ZERO, energy_scale, exact_levels, mixing_rows
from learnifold.arrays import RealArray
from learnifold.measure.axes import multiplets
from learnifold.system import System

if TYPE_CHECKING:
    from learnifold.analysis.level_fit import FittedLevel

_SPIN_STATES = {"addition": 2, "removal": 2, "charge": 1, "spin": 3}
_LARGEST_THERMAL_SHARE = 0.05
_PARTS_OF_GAPS = {"charge": ("addition", "removal"), "spin": ("spin",)}
_TOO_FEW = "fewer than two nt determine it"


def measured_level_entries(system: System, blocks: Blocks, keys: Collection[str]) -> dict[str, Any]:
    """`levels`, `gaps` and their `warnings`."""
    from learnifold.analysis.levels import fitted_levels, gaps  # pyerrors is slow to import.

    fitted = fitted_levels(system, multiplets(system), blocks, keys)
    levels = {}
    for kind, found in fitted.items():
        rows = [_entry(level) for level in found]
        levels[kind] = {key: np.array([row[key] for row in rows]) for key in rows[0]} | _free(system, kind)
    entries = {"levels": levels, "gaps": {name: _entry(gap) for name, gap in gaps(fitted).items()}}

    warnings = gap_warnings(entries["gaps"])
    # Each level counts two errors above its value, so that one noisy fit raises no alarm.
    thermal = sum(
        _SPIN_STATES[kind]
        * multiplet.vectors.shape[1]
        * np.exp(-system.beta * max(level.energy.value + 2 * level.energy.dvalue, 0))
        for kind, found in fitted.items()
        for multiplet, level in zip(multiplets(system), found, strict=True)
        if level.energy is not None and level.energy.dvalue < abs(level.energy.value) / 4
    )
    if thermal > _LARGEST_THERMAL_SHARE:
        warnings.append(
            f"At beta={system.beta:g}, excited states have {thermal / (1 + thermal):.0%} or more of the "
            "weight. The fitted levels then mix in transitions out of those states, which their errors do "
            "not cover. Raise beta."
        )
    return {**entries, "warnings": warnings}


def continuum_level_entries(
    parts: Sequence[Mapping[str, Any]], deltas: Sequence[float], system: System
) -> dict[str, Any]:
    """`levels` and `gaps` from the entries of several Nt."""
    levels = {}
    for kind in KINDS:
        series, sign = [part["levels"][kind] for part in parts], {"addition": 1, "removal": -1}.get(kind, 0)
        # At a fixed filling each Nt has its own μ, from which its addition and removal energies count.
        shifts = np.array([[sign * (part["system"]["mu"] - system.mu)] for part in parts])
        values, errors, reasons = (
            np.array([each[k] for each in series]) for k in ("value", "error", "reason")
        )
        fit = extrapolate(deltas, values + shifts, errors)
        shared = np.where((reasons == reasons[0]).all(axis=0), reasons[0], _TOO_FEW)
        reason = np.where(np.isnan(fit.value), shared, np.array(None))
        levels[kind] = {**vars(fit), "reason": reason, **_free(system, kind)}
    return {"levels": levels, "gaps": {name: _continuum_gap(name, parts, levels) for name in _PARTS_OF_GAPS}}


def _continuum_gap(
    name: str, parts: Sequence[Mapping[str, Any]], levels: Mapping[str, Any]
) -> dict[str, Any]:
    """From the lowest extrapolated levels, whose errors are as correlated as they are at each Nt."""

    def lowest(levels: Mapping[str, Any]) -> list[tuple[str, int]]:
        return [(kind, int(np.nanargmin(levels[kind]["value"]))) for kind in _PARTS_OF_GAPS[name]]

    def uncorrelated_error(levels: Mapping[str, Any]) -> float:
        return float(np.linalg.norm([levels[kind]["error"][row] for kind, row in lowest(levels)]))

    known = [part for part in parts if part["gaps"][name]["reason"] is None]
    if not known or any(levels[kind]["reason"][row] for p in known for kind, row in lowest(p["levels"])):
        reason = _TOO_FEW if known else parts[-1]["gaps"][name]["reason"]
        return {"value": np.nan, "error": np.nan, "reason": reason}
    factor = np.mean([part["gaps"][name]["error"] / uncorrelated_error(part["levels"]) for part in known])
    value = sum(levels[kind]["value"][row] for kind, row in lowest(levels))
    return {"value": value, "error": factor * uncorrelated_error(levels), "reason": None}


def gap_warnings(gaps: Mapping[str, Any]) -> list[str]:
    return [
        f"The data do not determine the {name} gap: {entry['reason']}. {_advice(entry['reason'])}"
        for name, entry in gaps.items()
        if entry["reason"]
    ]


def exact_level_entries(states: exact.Eigenstates) -> dict[str, Any]:
    levels, gaps = _exact(states, {})
    return {
        "levels": {
            kind: {"value": value, "error": 0 * value, **_free(states.system, kind)}
            for kind, value in levels.items()
        },
        "gaps": {name: {"value": value, "error": 0 * value} for name, value in gaps.items()},
    }


def compare_levels(entries: Mapping[str, Any], states: exact.Eigenstates) -> None:
    """Puts `exact` and `pull` into the `levels` and `gaps` of a summary's entries."""
    weights = {"addition": "single_particle", "removal": "single_hole"}
    groups = {
        kind: mixing_rows(multiplets(states.system), kind, entries["irreps"][name]["value"][:, 0])
        for kind, name in weights.items()
    }
    for group, values in zip(("levels", "gaps"), _exact(states, groups), strict=True):
        for name, value in values.items():
            entry = entries[group][name]
            entry |= {"exact": value, "pull": (entry["value"] - value) / entry["error"]}


def _exact(
    states: exact.Eigenstates, groups: Mapping[str, list[list[int]]]
) -> tuple[dict[str, Any], dict[str, Any]]:
    poles = {name: exact.poles(states, name, ground_only=True) for name in set(KINDS.values())}
    system, scale = states.system, energy_scale(states.system)
    levels = {
        kind: exact_levels(poles[name], multiplets(system), kind, scale, groups.get(kind))
        for kind, name in KINDS.items()
    }
    # The gaps are those of the whole spectrum, so a pull shows if a fit has missed a weak level.
    lowest = np.full(2 * system.nx + 3, np.inf)
    for counts, block in states.blocks.items():
        lowest[sum(counts) + 1] = min(lowest[sum(counts) + 1], block.energies.min())
    ground, spin = lowest.argmin(), poles["spin"]
    excited = spin.energies[(spin.energies > ZERO) & (spin.weights.max(axis=0) > ZERO)]
    gaps = {
        "charge": lowest[ground + 1] + lowest[ground - 1] - 2 * lowest[ground],
        "spin": excited.min(initial=np.inf),
    }
    return levels, {name: gap if np.isfinite(gap) else np.nan for name, gap in gaps.items()}


def _advice(reason: str) -> str:
    if "zero" in reason or "does not fall" in reason:
        return "There may be no gap at this μ; a small one needs a larger beta."
    return "More measured configurations may help, and so may a larger nt."


def _entry(level: "FittedLevel") -> dict[str, Any]:
    """A level that is not determined has no value, so that nothing downstream can use it by mistake."""
    figures = (np.nan,) * 3 if level.reason else (level.energy.value, level.energy.dvalue, level.range_error)
    return dict(zip(("value", "error", "range_error", "reason"), (*figures, level.reason), strict=True))


def _free(system: System, kind: str) -> dict[str, RealArray]:
    """What the level would be without the interaction."""
    above_mu = np.array([-each.eigenvalue for each in multiplets(system)]) - system.mu
    return {"free": above_mu if kind == "addition" else -above_mu} if KINDS[kind] == "single_particle" else {}
