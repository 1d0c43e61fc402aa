"""Work on single configurations, against Isle: the gradient, the flow and the correlator."""

import itertools
from collections.abc import Iterator

import numpy as np

from benchmarks.cases import CASES, TETRAHEDRON, Case
from benchmarks.peer import Peer, recorded, require_agreement
from benchmarks.rows import Row
from benchmarks.timing import Work, counting, race
from learnifold.arrays import ComplexArray
from learnifold.flow.data import batch_size
from learnifold.flow.runge_kutta import flow
from learnifold.measure import Measurement
from learnifold.settings.flow import FlowSettings

_FLOW_ROUNDS = 4
_ISLE_FIRST_STEP = 1 / 4
"""As a share of tmax. Of ½, ¼ and ⅒, this was the fastest over these starts as a whole."""


def gradients(peer: Peer, effort: float) -> Iterator[Row]:
    """The gradient of the action, per configuration."""
    for case in CASES:
        fields, isle = case.draw(), peer.model(case.model.system)
        if isle:
            require_agreement("gradient", case.model.gradient(fields[0]), isle.gradient(fields[0]))
        theirs = isle.gradient_work(fields[0]) if isle else recorded(case.recorded.gradient)
        timings = race([counting(len(fields), case.model.gradient, fields), theirs], 0.5 * effort)
        yield peer.speed_row(case.name, *timings, case.targets.gradient)

    fields = TETRAHEDRON.draw()
    ours = counting(len(fields), TETRAHEDRON.model.gradient, fields)
    timings = race([ours, recorded(TETRAHEDRON.recorded.gradient)], 0.5 * effort)
    yield Peer(None).speed_row("tetrahedron, by the yardstick", *timings, target=10)


def flows(peer: Peer, effort: float) -> Iterator[Row]:
    """Adaptive flow to tmax, per configuration, from the same starts and at the same tolerance."""
    for case in CASES:
        model, tmax, tolerance = case.model, FlowSettings().times(case.nt)[1], FlowSettings().tolerance
        starts = case.flow_width * case.draw(batch_size(model)) + 1j * model.tangent_shift
        starts = starts[flow(model, starts, tmax, tolerance)[1] == tmax]
        ours = counting(len(starts), flow, model, starts, tmax, tolerance)
        timings = race([ours, _isle_flow(peer, case, starts, tmax, tolerance)], effort, _FLOW_ROUNDS)
        yield peer.speed_row(case.name, *timings, case.targets.flow)


def _isle_flow(peer: Peer, case: Case, starts: ComplexArray, tmax: float, tolerance: float) -> Work:
    if not (isle := peer.model(case.model.system)):
        return recorded(case.recorded.flow)
    end = isle.flow(starts[0], tmax, _ISLE_FIRST_STEP * tmax, tolerance)
    require_agreement("flowed field", flow(case.model, starts[:1], tmax, tolerance)[0][0], end, 1e-4)
    parts = itertools.cycle(np.array_split(starts, _FLOW_ROUNDS))  # so that the rounds cover every start
    return lambda: len([isle.flow(start, tmax, _ISLE_FIRST_STEP * tmax, tolerance) for start in next(parts)])


def correlators(peer: Peer, effort: float) -> Iterator[Row]:
    """Propagator and single-particle correlator, per configuration. Ours includes all other observables."""
    for case in CASES:
        fields, measurement = case.draw(), Measurement(case.model)
        if isle := peer.model(case.model.system):
            correlator, theirs = isle.correlator(fields[0])
            require_agreement(
                "correlator", measurement(fields[:1])["matrices/single_particle"][0], correlator
            )
        else:
            theirs = recorded(case.recorded.correlator)
        ours = counting(len(fields), measurement.weighted, fields, np.zeros(len(fields)))
        timings = race([ours, theirs], 0.6 * effort, rounds=6)
        yield peer.speed_row(case.name, *timings, case.targets.correlator)
