"""The numbers behind the figures, as text."""

from learnifold.app.report import table
from reproduce.study import Study, estimate

_OBSERVABLES = {"charge_squared": "Q²", "spin_squared": "S²"}


def report(study: Study) -> str:
    """A row for each ensemble that was used, and then their warnings."""
    header = ["system", "contour", "trajectories", "Σ"]
    header += [word for symbol in _OBSERVABLES.values() for word in (symbol, "exact", "pull")]
    rows, warnings = [], []
    for (case, nt, contour), run in sorted(study.used.items()):
        summary = run.summary
        row = [
            case.name(nt),
            contour,
            str(summary["trajectories"]),
            str(estimate(summary["statistical_power"])),
        ]
        for name in _OBSERVABLES:
            entry = summary["observables"][name]
            row += [
                str(estimate(entry)),
                f"{entry['exact']:.4f}",
                f"{estimate(entry).pull(entry['exact']):+.1f}",
            ]
        rows.append(row)
        warnings += [f"Warning: {case.name(nt)}, {contour}: {text}" for text in summary["warnings"]]
    return "\n".join([table([header, *rows]), "", *warnings])
