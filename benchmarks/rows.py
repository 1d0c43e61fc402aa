"""A measured figure beside its target, and the table of them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from learnifold.analysis import Estimate


@dataclass(frozen=True)
class Row:
    """One figure. Its target is `low` ≤ figure ≤ `high`; without either it is only reported.

    Attributes:
        detail: The measurements behind the figure.
        slack: By how many standard errors the figure may lie outside its target.
    """

    name: str
    figure: Estimate
    unit: str
    detail: str = ""
    low: float = -math.inf
    high: float = math.inf
    slack: float = 0.0

    @property
    def is_met(self) -> bool | None:
        if not self.target:
            return None
        margin = self.slack * self.figure.error if self.slack else 0.0
        return bool(self.low - margin <= self.figure.value <= self.high + margin)

    @property
    def target(self) -> str:
        if math.isfinite(self.low) and math.isfinite(self.high):
            text = f"{self.low:g} to {self.high:g}"
        elif math.isfinite(self.low) or math.isfinite(self.high):
            text = f"≥ {self.low:g}" if math.isfinite(self.low) else f"≤ {self.high:g}"
        else:
            return ""
        return text + (f" within {self.slack:g}σ" if self.slack else "")

    def cells(self) -> list[str]:
        figure = str(self.figure) if self.figure.error > 0 else f"{self.figure.value:.3g}"
        verdict = {True: "yes", False: "**no**", None: ""}[self.is_met]
        return [self.name, f"{figure} {self.unit}".strip(), self.target, verdict, self.detail]


def table(rows: Sequence[Row]) -> str:
    """In Markdown, with aligned columns."""
    lines = [["", "Result", "Target", "Met", "Measured"], *(row.cells() for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * max(width, 1) for width in widths])
    return "\n".join(f"| {' | '.join(map(str.ljust, line, widths))} |" for line in lines)
