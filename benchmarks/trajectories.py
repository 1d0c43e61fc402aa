"""HMC on planes, against Isle."""

import math
import time
from collections.abc import Iterator

from benchmarks.cases import CASES, TETRAHEDRON
from benchmarks.chains import OurChains, effective_rate
from benchmarks.leapfrog import leapfrog_chains
from benchmarks.peer import Peer, recorded
from benchmarks.rows import Row
from benchmarks.timing import duration, quotient, race
from learnifold.analysis import Estimate
from learnifold.contours.shift import ConstantShift
from learnifold.selection import choose
from learnifold.settings.hmc import USUAL_TRAJECTORIES, HmcSettings

_ISLE_STEPS = (4, 6, 9)
"""On the shifted plane, Isle gets the most efficient of these."""


def real_plane(peer: Peer, effort: float) -> Iterator[Row]:
    """Real-plane HMC, per trajectory. We take the steps and the length with which Isle accepts about 80%."""
    for case in CASES:
        ours = OurChains(case.model, ConstantShift(), HmcSettings(steps=case.steps, thermalization=16))
        start, isle = ours.state.x, peer.model(case.model.system)
        theirs = isle.chain(start[0], case.steps) if isle else None
        timings = race([ours, theirs or recorded(case.recorded.trajectory)], 2 * effort, rounds=4)
        while ours.state.sweep < case.sweeps * effort:
            ours()
        record = ours.record
        yield peer.speed_row(case.name, *timings, case.targets.trajectory, str(record))

        leapfrog = leapfrog_chains(case.model, start, case.steps, ours.state.sweep)
        own = (
            f"; in Isle itself {theirs.record.acceptance:.0%} of {theirs.record.phase.size}" if theirs else ""
        )
        for name, tau, other, note in (
            ("cos θ", record.phase_time, leapfrog.phase_time, f", {leapfrog.acceptance:.0%} accepted{own}"),
            ("Re S", record.action_time, leapfrog.action_time, ""),
        ):
            detail = f"{tau}; Isle's leapfrog {other}{note}"
            yield Row(f"{case.name}, τ_int of {name}", quotient(tau, other), "×", detail, high=1, slack=2)


def automatic(peer: Peer, effort: float) -> Iterator[Row]:
    """Effective samples Σ²·N/2τ_int per CPU second on the tetrahedron: contour=auto, and the best shift."""
    case, hmc = TETRAHEDRON, HmcSettings()
    shift = choose(case.model.system, "shift")
    shifted = OurChains(shift.model, shift.contour, hmc)
    choose(case.model.system, "auto")  # so that loading kernels is not timed
    began = time.process_time()
    choice = choose(case.model.system, "auto")
    chosen = OurChains(choice.model, choice.contour, hmc)
    preparation = time.process_time() - began

    start, isle = shifted.state.x + 1j * shift.shift, peer.model(case.model.system)
    leapfrog = min(
        (leapfrog_chains(case.model, start, steps, math.ceil(case.sweeps * effort)) for steps in _ISLE_STEPS),
        key=lambda record: record.phase_time.value * _evaluations(record.steps),
    )
    seconds = case.recorded.trajectory * _evaluations(leapfrog.steps) / _evaluations(case.steps)
    theirs = isle.chain(start[0], leapfrog.steps) if isle else recorded(seconds)
    times = race([chosen, shifted, theirs], 3 * effort)
    sides = (
        (chosen.record.power, chosen.record.phase_time),
        (shifted.record.power, shifted.record.phase_time),
        (shifted.record.power, leapfrog.phase_time),  # Σ belongs to the contour
    )
    rates = [effective_rate(*side, timing.seconds) for side, timing in zip(sides, times, strict=True)]
    details = [
        f"Σ = {power}, τ_int = {tau}, {duration(timing.seconds)}"
        for (power, tau), timing in zip(sides, times, strict=True)
    ]
    yield Row(f"{peer.name}, best shift", rates[2], "/s", f"{details[2]}; {leapfrog}")
    yield Row("contour=shift", rates[1], "/s", details[1])
    yield Row("contour=auto", rates[0], "/s", f"{details[0]}; {choice.description.removeprefix('auto: ')}")
    gain = quotient(rates[0], rates[2])
    yield Row(f"auto against {peer.name}", gain, "×", low=50)
    share = 1 / (1 + preparation / (USUAL_TRAJECTORIES / chosen.thin * times[0].seconds))
    detail = f"{duration(preparation)} of pilots and thermalisation, then {USUAL_TRAJECTORIES} trajectories"
    yield Row("… with its pilot runs", Estimate(share * gain.value, share * gain.error), "×", detail, low=50)


def _evaluations(steps: int) -> int:
    """Of the force or the action, in one of Isle's trajectories."""
    return steps + 2
