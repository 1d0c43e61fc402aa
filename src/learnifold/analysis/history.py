"""What the phases and the accept decisions of every sweep say about an ensemble."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from learnifold.analysis.bins import BinnedSums
from learnifold.analysis.estimate import Estimate
from learnifold.analysis.power import fine_bins
from learnifold.analysis.ratio import ratio
from learnifold.arrays import BoolArray, RealArray
from learnifold.phases import Phases, moduli
from learnifold.sampling.counts import ACCEPTED, BOLTZMANN, BOLTZMANN_SQUARED, DIVERGENT, PROPOSED, MoveCounts
from learnifold.settings.analysis import AnalysisSettings

PHASE_EDGES = np.linspace(-np.pi, np.pi, 50)
_CURVE_POINTS = 40
_ENOUGH_PROPOSALS = 200
_MANY_DIVERGENT = 0.05


class History:
    """Fed with consecutive sweeps, in fixed memory.

    Attributes:
        sums: Of Re e^{iθ} and Im e^{iθ}, with the weights |e^{iθ}|.
        moves: The sweeps in which each chain moved.
        histogram: Those weights, by Re θ between PHASE_EDGES.
        counts: How each kind of move fared in the whole run, where that is known.
    """

    def __init__(self, chains: int, counts: MoveCounts | None = None) -> None:
        self.counts = counts
        self.sums = fine_bins(2, chains)
        self.moves = np.zeros(chains, dtype=np.int64)
        self.histogram = np.zeros(len(PHASE_EDGES) - 1)

    def add(self, phase: Phases, accepted: BoolArray) -> None:
        """The next sweeps, [sweeps, chains]."""
        size, cosine, sine = moduli(phase), np.cos(phase.real), np.sin(phase.real)
        self.sums.add(self.sums.rows, np.stack([size * cosine, size * sine], axis=-1), size)
        self.moves += accepted.sum(axis=0)
        self.histogram += np.histogram(
            np.arctan2(sine, cosine), len(self.histogram), (-np.pi, np.pi), weights=size
        )[0]


def evenness(histories: Sequence[History]) -> float:
    """⟨ρ⟩²/⟨ρ²⟩ of the moduli ρ = |e^{iθ}|: the share of the fields that count. It is 1 without a guide."""
    sums = [history.sums for history in histories]
    total, squares = sum(s.weights.sum() for s in sums), sum(np.sum(s.weight_squares) for s in sums)
    return float(total**2 / (squares * sum(s.count for s in sums)))


def acceptance(histories: Sequence[History]) -> float:
    """The share of the main update's proposals that were accepted. A sweep may make several."""
    rates = [
        h.moves.sum() / h.sums.count if h.counts is None else _mean(h.counts.sums[0], ACCEPTED).value
        for h in histories
    ]
    return float(np.average(rates, weights=[history.sums.count for history in histories]))


def move_entries(histories: Sequence[History]) -> dict[str, dict[str, Any]]:
    """For each kind of move: its proposals, acceptance, ⟨e^{−ΔH}⟩ if it has a ΔH, and its divergences."""
    return {
        name: {
            "proposals": int(sums[:, PROPOSED].sum()),
            "acceptance": _plain(_mean(sums, ACCEPTED)),
            "exp_minus_delta_h": None
            if np.isnan(sums[:, BOLTZMANN]).any()
            else _plain(_mean(sums, BOLTZMANN, BOLTZMANN_SQUARED)),
            "divergent": int(sums[:, DIVERGENT].sum()),
        }
        for name, sums in _by_name(histories).items()
    }


def move_warnings(histories: Sequence[History]) -> list[str]:
    """Of essential moves that were never accepted, and of many divergent trajectories."""
    known = [history.counts for history in histories if history.counts is not None]
    essential, main = {name for c in known for name in c.essential}, {c.names[0] for c in known}
    warnings = []
    for name, sums in _by_name(histories).items():
        proposed, accepted, divergent = sums[:, [PROPOSED, ACCEPTED, DIVERGENT]].sum(0)
        if name in essential - main and accepted == 0 and proposed >= _ENOUGH_PROPOSALS:
            warnings.append(
                f"The move '{name}' was never accepted, in {proposed:.0f} proposals. The chains may be "
                "trapped in a part of the fields, and the results wrong beyond their errors. Compare with "
                "another charge_share or zero_mode."
            )
        if name in main and divergent > _MANY_DIVERGENT * proposed:
            warnings.append(
                f"{divergent / proposed:.0%} of the proposals of '{name}' diverged, so the chains may miss "
                "the regions that those lead to. Raise hmc.steps or nt."
            )
    return warnings


def _by_name(histories: Sequence[History]) -> dict[str, RealArray]:
    """The sums [chains, columns] of each kind of move that was proposed, over all ensembles."""
    parts: dict[str, list[RealArray]] = {}
    for known in (history.counts for history in histories if history.counts is not None):
        for name, sums in zip(known.names, known.sums, strict=True):
            if sums[:, PROPOSED].any():
                parts.setdefault(name, []).append(sums)
    return {name: np.concatenate(sums) for name, sums in parts.items()}


def _mean(sums: RealArray, column: int, squares: int | None = None) -> Estimate:
    """A column's mean over the proposals, with the error from the scatter between the chains.

    A single chain has none, so its proposals count as independent. Without `squares` they are 0 or 1.
    """
    proposed, values, chains = sums[:, PROPOSED], sums[:, column], len(sums)
    with np.errstate(all="ignore"):
        total = proposed.sum()
        mean = values.sum() / total
        if chains > 1:
            variance = np.square(values - mean * proposed).sum() * chains / (chains - 1)
        else:
            variance = max(sums[0, squares or column] - total * mean**2, 0.0)
        return Estimate(float(mean), float(np.sqrt(variance) / total))


def _plain(estimate: Estimate) -> dict[str, float]:
    return {"value": estimate.value, "error": estimate.error}


def running_power(ensembles: Sequence[BinnedSums]) -> RealArray:
    """Rows (configurations, Σ, error) for ever longer beginnings of the chains. Σ is the first entry."""
    curve = {}
    for share in np.linspace(0, 1, _CURVE_POINTS + 1)[1:]:
        used = [(sums, int(np.ceil(share * len(sums.values)))) for sums in ensembles]
        weights = [sums.weights[:bins] for sums, bins in used]
        value, error = ratio([sums.values[:bins, :, :1] for sums, bins in used], weights, AnalysisSettings())
        count = sum(sums.bin_rows[:bins].sum() * sums.chains for sums, bins in used)
        curve[count] = (count, value[0], error[0])
    return np.array(list(curve.values()))
