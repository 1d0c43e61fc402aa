"""Reasons not to trust a run, as sentences that name the settings to change."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.special import chdtrc

from learnifold.analysis.advice import Advice
from learnifold.analysis.bins import BinnedSums
from learnifold.analysis.estimate import ROUNDING, Estimate
from learnifold.analysis.history import History, acceptance, evenness
from learnifold.analysis.ratio import variance_of_sum
from learnifold.analysis.reweighting import Estimates, chi_squared, drift
from learnifold.analysis.sums import EnsembleSums
from learnifold.analysis.tails import harmful_tail_index, lopsided_share

# A run makes some twenty tests, so each must be passed by nearly every healthy run.
_IMPROBABLE = 1e-4
_SIGNIFICANT = 4.0
_FEWEST_MEASUREMENTS = 100
_MOST_LISTED = 8
_FROZEN = 10
_LEAST_EVENNESS = 0.1
_WATCHED_CORRELATORS, _MANY_ENTRIES = ("irreps/single_particle", "irreps/charge", "irreps/spin"), 0.4


def has_signal(power: Estimate) -> bool:
    """Whether Σ differs from zero. If not, a ratio with Σ in its denominator means nothing."""
    return bool(power.value > 3 * power.error or (power.value > 0 and np.isnan(power.error)))


def measured_power(ensembles: Sequence[BinnedSums]) -> Estimate:
    """The mean weight of the samples in some sums."""
    count = sum(sums.count for sums in ensembles)
    value = sum(sums.weights.sum() for sums in ensembles) / count
    variance = sum(variance_of_sum(s.weights[..., 0] - value * s.bin_rows[:, None]) for s in ensembles)
    return Estimate(float(value), float(np.sqrt(variance) / count))


def history_warnings(
    histories: Sequence[History], phase: tuple[Estimate, Estimate], advice: Advice = Advice()
) -> list[str]:
    """What is wrong with the chains and their phases. `phase` holds ⟨cos θ⟩ and ⟨sin θ⟩."""
    power, sine = phase
    warnings = _stuck(histories, advice)
    if not has_signal(power):
        warnings.append(
            f"The statistical power, {power}, is consistent with zero, so every reweighted result is "
            f"meaningless. {advice.for_more_power()}"
        )
    if (even := evenness(histories)) < _LEAST_EVENNESS:
        warnings.append(
            f"The weights are uneven: only {even:.1%} of the fields count, so the errors may be too small. "
            "The contour lies too far from the guide on which its chains run. Refine a network on this "
            "system, with `train ckpt=…`."
        )
    if abs(sine.value) > (_SIGNIFICANT + 1) * sine.error + ROUNDING:
        warnings.append(
            f"The mean of sin θ is {sine}, though a symmetry makes it zero: the chains have not covered the "
            "contour. Raise hmc.trajectories and hmc.thermalization."
        )
    return warnings


def mixing_warnings(
    results: Mapping[str, tuple[Estimates, Sequence[BinnedSums]]], advice: Advice = Advice()
) -> list[str]:
    """Whether the chains agree on every entry, and ensembles and early and late sweeps on the single numbers.

    Args:
        results: By name, the estimates and the sums of each ensemble.
    """
    unmixed, drifting, apart = [], [], []
    entries = sum(np.size(estimates.value) for estimates, _ in results.values())
    for name, (estimates, ensembles) in results.items():
        noisy, is_scalar = estimates.error > ROUNDING, not np.ndim(estimates.value)
        if not noisy.any():
            continue
        # Short chains raise R̂ by chance, and the more so the more entries and the fewer chains there are.
        chance = 2 + (0 if is_scalar else 4 * np.log(entries) / sum(sums.lanes for sums in ensembles))
        r_hat = np.nan_to_num(estimates.r_hat).max(where=noisy, initial=0)
        if r_hat > 1.1 + chance / min(sums.rows for sums in ensembles):
            size = f"{r_hat:.3g}" if r_hat < _FROZEN else f"over {_FROZEN}"
            unmixed.append((np.size(estimates.value), -r_hat, f"{name} (R-hat {size})"))
        if not is_scalar:
            continue
        if (pull := abs(drift(ensembles)[0])) > _SIGNIFICANT:
            drifting.append(f"{name} ({pull:.1f}σ)")
        if len(ensembles) > 1:
            scatter = chi_squared(ensembles, estimates.value)[0]
            apart += [f"{name} (χ² = {scatter:.0f})"] * bool(
                chdtrc(len(ensembles) - 1, scatter) < _IMPROBABLE
            )
    return [
        *_listing(
            "The chains disagree on {}: they are short beside the autocorrelation time, or trapped. "
            + advice.for_mixing(),
            [culprit for *_, culprit in sorted(unmixed)],  # Numbers and sites before correlators.
        ),
        *_listing(
            "The chains drift in {}: they began out of equilibrium. Raise hmc.thermalization.", drifting
        ),
        *_listing("The ensembles disagree on {}. Analyse them one by one.", apart),
    ]


def measurement_warnings(
    ensembles: Sequence[EnsembleSums], results: Mapping[str, Estimates], advice: Advice = Advice()
) -> list[str]:
    """Whether the measured configurations can carry the error bars of the `results`."""
    tiers = {key: [sums.of(key) for sums in ensembles] for key in results if key in ensembles[0].shapes}
    if not all(np.isfinite(sums.squares).all() for tier in tiers.values() for sums in tier):
        return ["Some measured values are not finite, so the results that they enter are null. Raise nt."]
    counts = {key: sum(sums.count for sums in tier) for key, tier in tiers.items()}
    sparsest = min(counts, key=counts.__getitem__)
    count, power, warnings = counts[sparsest], measured_power(tiers[sparsest]), []
    # Determinant updates measure at equal times in every sweep, and the rest on the stored fields.
    which = "all observables" if count == max(counts.values()) else "the results from stored fields"
    if count < _FEWEST_MEASUREMENTS:
        warnings.append(
            f"Only {count} configurations were measured, too few for reliable errors of {which}. "
            + advice.for_more_measurements()
        )
    elif not power.value > _SIGNIFICANT * power.error:
        warnings.append(
            f"On the {count} measured configurations the mean weight is {power}. Dividing by it makes "
            f"the errors of {which} unreliable. {advice.for_more_measurements()}"
        )
    sound = {key: results[key] for key in tiers if not warnings or counts[key] > count}
    return warnings + _tail_warnings(ensembles, sound, advice)


def _tail_warnings(
    ensembles: Sequence[EnsembleSums], results: Mapping[str, Estimates], advice: Advice
) -> list[str]:
    numbers, correlators = [], []
    for key, result in results.items():
        parts, name = [sums.part_of(key) for sums in ensembles], key.rpartition("/")[2]
        if key in parts[0].scalar_keys and result.error > ROUNDING:
            index = harmful_tail_index([(part.extremes, part.scalar_keys.index(key)) for part in parts])
            numbers += [f"{name} (tail index {index:.1f})"] * bool(np.isfinite(index))
        elif key in _WATCHED_CORRELATORS:
            share = lopsided_share([sums.of(key) for sums in ensembles], result.value, result.error)
            correlators += [f"{name} ({share:.0%} of its entries)"] * (share > _MANY_ENTRIES)
    return [
        *_listing(
            "Heavy tails in {}: rare configurations dominate, so these errors may be too small, and so may "
            "those of related results. " + advice.for_heavy_tails(),
            numbers,
        ),
        *_listing(
            "Heavy tails in the correlators {}: where they have decayed, rare configurations dominate, and "
            "the values may be low by many errors. Trust only those that a far longer run confirms.",
            correlators,
        ),
    ]


def pull_warnings(pulls: Mapping[str, float]) -> list[str]:
    far = [f"{name} ({pull:+.1f}σ)" for name, pull in pulls.items() if abs(pull) > _SIGNIFICANT]
    return _listing("The result differs from the exact value in {}.", far)


def _listing(sentence: str, culprits: Sequence[str]) -> list[str]:
    more = f" and {len(culprits) - _MOST_LISTED} more" if len(culprits) > _MOST_LISTED else ""
    return [sentence.format(", ".join(culprits[:_MOST_LISTED]) + more)] if culprits else []


def _stuck(histories: Sequence[History], advice: Advice) -> list[str]:
    # Single flips are rarely accepted at strong coupling, but a pass proposes one for every site and slice.
    proposals, lowest = ("flips", 0.02) if advice.is_discrete else ("trajectories", 0.2)
    if (rate := acceptance(histories)) < lowest:
        return [
            f"The chains are stuck: {rate:.1%} of the {proposals} were accepted. {advice.for_stuck_chains()}"
        ]
    stuck = sum(int((h.moves < 0.1 * h.sums.rows).sum()) for h in histories if h.sums.rows >= 10)
    if stuck:
        chains = sum(history.sums.chains for history in histories)
        return [
            f"{stuck} of {chains} chains are stuck, with an acceptance below 10%. {advice.for_stuck_chains()}"
        ]
    return []
