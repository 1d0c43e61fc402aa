"""A summary as MLflow's flat metrics."""

import math
import re
from collections.abc import Mapping
from typing import Any

from learnifold.runs.payoff import Payoff

_NO_RESULTS = ("format_version", "epoch", "settings", "system", "contour", "by_nt", "correlators", "irreps")


def final_metrics(summary: Mapping[str, Any]) -> dict[str, float]:
    """Its single numbers, as GROUP/NAME. An estimate also gives NAME_error, NAME_tau_int and NAME_pull.

    A meaningless estimate is NaN, which also supersedes what an earlier part of the run recorded.
    """
    entries = {key: entry for key, entry in summary.items() if key not in _NO_RESULTS}
    entries |= {f"baseline_{name}": entry for name, entry in (entries.pop("baselines", None) or {}).items()}
    entries["cost_ratio"] = (payoff := Payoff.of(summary)) and payoff.ratio
    # MLflow draws the charts of a group before all others, such as that of check_statistical_power.
    entries["final"] = {"statistical_power": summary.get("statistical_power")}
    return _flat(entries | {"warnings": len(summary["warnings"])})


def _flat(entries: Mapping[str, Any], prefix: str = "") -> dict[str, float]:
    metrics = {}
    for key, entry in entries.items():
        name = prefix + (re.sub(r"[^\w -]+", "_", key)[:100] or "_")  # MLflow refuses most other characters.
        if type(entry) in (int, float):
            metrics[name] = entry
        elif isinstance(entry, Mapping) and "value" not in entry:
            metrics |= _flat(entry, f"{name}/")
        elif isinstance(entry, Mapping):
            figures = {name: entry["value"]} | {
                f"{name}_{k}": entry.get(k) for k in ("error", "tau_int", "pull")
            }
            numbers = {figure: value for figure, value in figures.items() if type(value) in (int, float)}
            metrics |= dict.fromkeys(numbers, math.nan) if entry.get("meaningless") else numbers
    return metrics
