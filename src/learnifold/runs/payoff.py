"""Whether a learned contour pays, from the costs in a summary of `train` or `sample`.

A cost C is error² × CPU time. In a time t, of which the training takes T, the contour reaches the error²
C/(t − T), and the best untrained method C₀/t. With r = C/C₀ below 1, the contour leads from t = T/(1 − r) on.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

Entry = Mapping[str, Any]

_SIGNIFICANT = 2.0
"""Standard errors of ln r."""


class Payoff(NamedTuple):
    """The two costs as entries with a value and an error. One that has no signal is None.

    Attributes:
        rival: The summary's entry for the best untrained method.
        seconds: T, which is 0 where the summary knows of no training.
    """

    learned: Entry | None
    untrained: Entry | None
    rival: Entry
    seconds: float

    @classmethod
    def of(cls, summary: Entry) -> "Payoff | None":
        rival = summary.get("untrained") or (summary.get("baselines") or {}).get("untrained")
        if not rival:
            return None
        theirs = summary.get("untrained_cost_cpu_seconds") or rival.get("mean_cost_cpu_seconds")
        seconds = summary.get("training_cpu_seconds", 0.0) + summary.get("flow_cpu_seconds", 0.0)
        return cls(_known(summary.get("mean_cost_cpu_seconds")), _known(theirs), rival, seconds)

    @property
    def ratio(self) -> Entry | None:
        """r. The two runs are independent."""
        if self.learned is None or self.untrained is None:
            return None
        value = self.learned["value"] / self.untrained["value"]
        spread = math.hypot(*(cost["error"] / cost["value"] for cost in (self.learned, self.untrained)))
        return {"value": value, "error": value * spread}

    @property
    def lead(self) -> float:
        """By how many standard errors the contour is cheaper."""
        return -math.log(r["value"]) * r["value"] / r["error"] if (r := self.ratio) else math.nan

    @property
    def repaid_after(self) -> Entry | None:
        """T/(1 − r) in CPU seconds, if the contour is clearly cheaper."""
        if not (self.seconds and self.lead > _SIGNIFICANT and (r := self.ratio)):
            return None
        value = self.seconds / (1 - r["value"])
        return {"value": value, "error": value * r["error"] / (1 - r["value"])}

    def verdict(self) -> str:
        rival = f"the best untrained method ({self.rival['description']})"
        if (ratio := self.ratio) is None:
            if self.learned:
                return f"The contour seems to pay: it has a signal, and {rival} has none in a short run."
            if self.untrained:
                return f"The contour does not pay: it has no signal in a short run, and {rival} has one."
            return f"Neither the contour nor {rival} has a signal. More hmc.trajectories may give one."
        costs = f"it costs {_figure(ratio)} times as much as {rival}."
        if self.lead < -_SIGNIFICANT:
            return f"The contour does not pay: {costs} `sample` without ckpt uses that."
        if not self.lead > _SIGNIFICANT:
            return f"It is open whether the contour pays: {costs} More hmc.trajectories narrow that down."
        if (repaid := self.repaid_after) is None:
            return f"The contour pays: {costs}"
        minutes = f"{_figure(repaid, 60)} CPU minutes, its own {self.seconds / 60:.3g} included"
        return f"The contour pays: {costs} The training is repaid after {minutes}."


def _known(cost: Entry | None) -> Entry | None:
    return cost if cost and all((cost[key] or 0) > 0 for key in ("value", "error")) else None


def _figure(entry: Entry, unit: float = 1.0) -> str:
    """With two digits of the error."""
    value, error = entry["value"] / unit, entry["error"] / unit
    digits = 1 - math.floor(math.log10(error))
    return " ± ".join(f"{round(number, digits):,.{max(digits, 0)}f}" for number in (value, error))
