"""The sign problem of ensembles, each given as phases [sweeps, chains] or as its replicas' History."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure

from learnifold.analysis import history
from learnifold.analysis.history import PHASE_EDGES, History
from learnifold.analysis.plots.panels import panels
from learnifold.phases import Phases

Record = Phases | Sequence[History]


def running_power(ensembles: Mapping[str, Record], title: str = "") -> Figure:
    """Σ with its error band, as the chains grow."""
    figure, (axes,) = panels(1, title)
    for label, phases in ensembles.items():
        count, value, error = history.running_power([part.sums for part in _histories(phases)]).T
        (line,) = axes.plot(count, value, label=label, marker="." if len(count) < 10 else "")
        axes.fill_between(count, value - error, value + error, color=line.get_color(), alpha=0.25, lw=0)
    axes.axhline(0, color="0.5", lw=0.8)
    axes.set(xlabel="configurations", ylabel=r"statistical power $\Sigma$", xlim=(0, None))
    axes.legend(frameon=False)
    return figure


def phase_histogram(ensembles: Mapping[str, Record], title: str = "") -> Figure:
    """The density of θ. A flat one, dotted, has Σ = 0."""
    figure, (axes,) = panels(1, title)
    for label, phases in ensembles.items():
        counts = np.sum([part.histogram for part in _histories(phases)], axis=0)
        axes.stairs(
            counts / counts.sum() / np.diff(PHASE_EDGES), PHASE_EDGES, label=label, lw=1.5, baseline=None
        )
    axes.axhline(1 / (2 * np.pi), color="0.5", lw=0.8, ls=":")
    axes.set(xlabel=r"phase $\theta$", ylabel="density", xlim=(-np.pi, np.pi), ylim=(0, None))
    axes.set_xticks(np.linspace(-np.pi, np.pi, 5), ["−π", "−π/2", "0", "π/2", "π"])
    axes.legend(frameon=False)
    return figure


def _histories(phases: Record) -> Sequence[History]:
    if not isinstance(phases, np.ndarray):
        return phases
    phase = phases.reshape(len(phases), -1)
    whole = History(phase.shape[1])
    whole.add(phase, np.ones(phase.shape, dtype=bool))
    return [whole]
