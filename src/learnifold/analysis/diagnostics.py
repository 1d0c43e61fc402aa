"""Reasons not to trust a run, as sentences that name the settings to change."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.special import chdtrc

from learnifold.analysis.bins import BinnedSums
from learnifold.analysis.estimate import ROUNDING, Estimate
from learnifold.analysis.history import History, acceptance
from learnifold.analysis.ratio import variance_of_sum
from learnifold.analysis.reweighting import chi_squared, drift, reweighted
from learnifold.analysis.tails import harmful_tail_index
from learnifold.analysis.tally import Tally

# A run makes some twenty tests, so each must be passed by nearly every healthy run.
_IMPROBABLE = 1e-4
_SIGNIFICANT = 4.0


def history_warnings(histories: Sequence[History], phase: tuple[Estimate, Estimate]) -> list[str]:
    """What is wrong with the chains and their phases. `phase` holds ⟨cos θ⟩ and ⟨sin θ⟩."""
    power, sine = phase
    warnings = _stuck(histories)
    if not power.value > 3 * power.error:
        warnings.append(
            f"The statistical power, {power}, is consistent with zero, so no reweighted result can be "
            "trusted. Raise hmc.trajectories, or use a better contour, such as contour=auto."
        )
    if abs(sine.value) > (_SIGNIFICANT + 1) * sine.error + ROUNDING:
        warnings.append(
            f"The mean of sin θ is {sine}, though a symmetry makes it zero: the chains have not covered the "
            "contour. Raise hmc.trajectories and hmc.thermalization."
        )
    return warnings


def mixing_warnings(groups: Sequence[tuple[Sequence[str], Sequence[BinnedSums]]]) -> list[str]:
    """Whether chains, ensembles, and early and late sweeps agree.

    Args:
        groups: The sums of each ensemble, after names for their first entries.
    """
    unmixed, drifting, apart = [], [], []
    for names, ensembles in groups:
        results = reweighted(ensembles)
        drifts, scatter = drift(ensembles), chi_squared(ensembles, results.value)
        for index, name in enumerate(names):
            if not results.error[index] > ROUNDING:
                continue
            if results.r_hat[index] > 1.1 + 2 / min(sums.rows for sums in ensembles):
                unmixed.append(f"{name} (R-hat {results.r_hat[index]:.3g})")
            if abs(drifts[index]) > _SIGNIFICANT:
                drifting.append(f"{name} ({abs(drifts[index]):.1f}σ)")
            if len(ensembles) > 1 and chdtrc(len(ensembles) - 1, scatter[index]) < _IMPROBABLE:
                apart.append(f"{name} (χ² = {scatter[index]:.0f})")
    return [
        *_listing(
            "The chains disagree on {}: they are short beside the autocorrelation time, or trapped. Use "
            "longer chains (more hmc.trajectories or fewer hmc.chains), or hmc.radial=true hmc.jumps=true.",
            unmixed,
        ),
        *_listing(
            "The chains drift in {}: they began out of equilibrium. Raise hmc.thermalization.", drifting
        ),
        *_listing("The ensembles disagree on {}. Analyse them one by one.", apart),
    ]


def measurement_warnings(tallies: Sequence[Tally]) -> list[str]:
    """Whether the measured configurations can carry an error bar."""
    count = sum(tally.scalars.count for tally in tallies)
    if not all(np.isfinite(tally.arrays.values).all() for tally in tallies):
        return ["Some measured values are not finite, so the results that they enter are null. Raise nt."]
    if count < 100:
        return [
            f"Only {count} configurations were measured, too few for reliable errors. Raise "
            "hmc.trajectories or lower measure.every."
        ]
    power = _measured_power([tally.scalars for tally in tallies])
    if not power.value > _SIGNIFICANT * power.error:
        return [
            f"On the {count} measured configurations the statistical power is {power}. Dividing by it makes "
            "the errors of all observables unreliable. Raise hmc.trajectories or lower measure.every."
        ]
    indices = harmful_tail_index([tally.extremes for tally in tallies])
    errors = reweighted([tally.scalars for tally in tallies]).error
    heavy = [
        f"{key.rpartition('/')[2]} (tail index {index:.1f})"
        for key, index, error in zip(tallies[0].scalar_keys, indices, errors, strict=True)
        if error > ROUNDING and np.isfinite(index)
    ]
    return _listing(
        "Heavy tails in {}: rare configurations near a zero of the determinant dominate, so these errors and "
        "those of the bilinear correlators may be too small. zero_mode=integrated avoids most such zeros.",
        heavy,
    )


def pull_warnings(pulls: Mapping[str, float]) -> list[str]:
    far = [f"{name} ({pull:+.1f}σ)" for name, pull in pulls.items() if abs(pull) > _SIGNIFICANT]
    return _listing("The result differs from the exact value in {}.", far)


def _listing(sentence: str, culprits: Sequence[str]) -> list[str]:
    return [sentence.format(", ".join(culprits))] if culprits else []


def _stuck(histories: Sequence[History]) -> list[str]:
    advice = "Raise hmc.steps or hmc.thermalization, or lower hmc.length."
    if (rate := acceptance(histories)) < 0.2:
        return [f"The chains are stuck: {rate:.1%} of the trajectories were accepted. {advice}"]
    stuck = sum(int((h.moves < 0.1 * h.sums.rows).sum()) for h in histories if h.sums.rows >= 10)
    if stuck:
        chains = sum(history.sums.chains for history in histories)
        return [f"{stuck} of {chains} chains are stuck, with an acceptance below 10%. {advice}"]
    return []


def _measured_power(ensembles: Sequence[BinnedSums]) -> Estimate:
    count = sum(sums.count for sums in ensembles)
    value = sum(sums.weights.sum() for sums in ensembles) / count
    variance = sum(variance_of_sum(s.weights[..., 0] - value * s.bin_rows[:, None]) for s in ensembles)
    return Estimate(float(value), float(np.sqrt(variance) / count))
