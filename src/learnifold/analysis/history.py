"""What the phases and the accept decisions of every sweep say about an ensemble."""

from collections.abc import Sequence

import numpy as np

from learnifold.analysis.bins import BinnedSums
from learnifold.analysis.power import fine_bins
from learnifold.analysis.ratio import ratio
from learnifold.arrays import BoolArray, RealArray
from learnifold.settings.analysis import AnalysisSettings

PHASE_EDGES = np.linspace(-np.pi, np.pi, 50)
_CURVE_POINTS = 40


class History:
    """Fed with consecutive sweeps, in fixed memory.

    Attributes:
        sums: Of cos θ and sin θ, with unit weights.
        moves: Accepted trajectories of each chain.
        histogram: Counts of θ between PHASE_EDGES.
    """

    def __init__(self, chains: int) -> None:
        self.sums = fine_bins(2, chains)
        self.moves = np.zeros(chains, dtype=np.int64)
        self.histogram = np.zeros(len(PHASE_EDGES) - 1, dtype=np.int64)

    def add(self, phase: RealArray, accepted: BoolArray) -> None:
        """The next sweeps, [sweeps, chains]."""
        cosine, sine = np.cos(phase), np.sin(phase)
        self.sums.add(self.sums.rows, np.stack([cosine, sine], axis=-1), np.ones_like(phase))
        self.moves += accepted.sum(axis=0)
        self.histogram += np.histogram(np.arctan2(sine, cosine), len(self.histogram), (-np.pi, np.pi))[0]


def acceptance(histories: Sequence[History]) -> float:
    return sum(int(history.moves.sum()) for history in histories) / sum(h.sums.count for h in histories)


def running_power(ensembles: Sequence[BinnedSums]) -> RealArray:
    """Rows (configurations, Σ, error) for ever longer beginnings of the chains. Σ is the first entry."""
    curve = {}
    for share in np.linspace(0, 1, _CURVE_POINTS + 1)[1:]:
        used = [(sums, int(np.ceil(share * len(sums.values)))) for sums in ensembles]
        weights = [sums.weights[:bins] for sums, bins in used]
        value, error = ratio([sums.values[:bins, :, :1] for sums, bins in used], weights, AnalysisSettings())
        count = sum(cells.sum() for cells in weights)
        curve[count] = (count, value[0], error[0])
    return np.array(list(curve.values()))
