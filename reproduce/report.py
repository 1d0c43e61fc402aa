"""The numbers behind the figures, as text."""

import math

from learnifold.analysis import Estimate
from learnifold.runs.summary_text import table
from reproduce.study import Study, Summary, estimate

_OBSERVABLES = {"charge_squared": "Q²", "spin_squared": "S²"}


def report(study: Study) -> str:
    """A row for each ensemble that was used, and then their warnings."""
    header = ["system", "contour"]
    header += [word for symbol in ("Σ", *_OBSERVABLES.values()) for word in (symbol, "exact", "pull")]
    rows, warnings = [], []
    for (case, nt, contour), run in sorted(study.used.items()):
        row = [case.name(nt), contour, *_cells(estimate(run.summary["statistical_power"]), run.exact_power)]
        for name in _OBSERVABLES:
            entry = run.summary["observables"][name]
            cells = _cells(estimate(entry), entry["exact"])
            row += ["meaningless", cells[1], ""] if entry.get("meaningless") else cells
        rows.append(row)
        warnings += [f"Warning: {case.name(nt)}, {contour}: {text}" for text in _warnings(run.summary)]
    return "\n".join([table([header, *rows]), "", *warnings])


def _cells(measured: Estimate, exact: float) -> list[str]:
    known = ["", ""] if math.isnan(exact) else [f"{exact:.4f}", f"{measured.pull(exact):+.1f}"]
    return [str(measured), *known]


def _warnings(summary: Summary) -> list[str]:
    """A network's run compares itself with a very short one on the best shift. The table has a long one."""
    return [text for text in summary["warnings"] if not text.startswith("The best constant shift")]
