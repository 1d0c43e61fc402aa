"""Calls Isle on one of our systems. Importing this module fails where Isle is not installed."""

import itertools

import isle
import isle.meas
import numpy as np

from benchmarks.chains import Record
from benchmarks.leapfrog import trajectory_length
from benchmarks.timing import Work, counting
from learnifold.arrays import ComplexArray
from learnifold.system import System


class _Correlator(isle.meas.SingleParticleCorrelator):
    """Writes into one array in place of a file."""

    result: ComplexArray

    def nextItem(self, name: str) -> ComplexArray:
        return self.result


class IsleModel:
    """The same action in Isle: exponential discretisation, particle-hole basis, and its faster algorithm."""

    def __init__(self, system: System) -> None:
        self.shape = system.nt, system.nx
        self._variance = system.delta * system.interaction[0, 0]
        self._lattice = isle.Lattice(system.nt, system.nx, system.lattice.name, "")
        for bond in system.lattice.bonds:
            self._lattice.setNeighbor(*bond)
        fermions = self._lattice, system.beta, -system.mu * system.delta, -1
        self._matrix = isle.HubbardFermiMatrixExp(*fermions)
        self._action = isle.action.HubbardGaugeAction(self._variance) + isle.action.makeHubbardFermiAction(
            *fermions, isle.action.HFAHopping.EXP
        )

    def gradient(self, field: ComplexArray) -> ComplexArray:
        return -np.array(self._action.force(_vector(field))).reshape(self.shape)

    def gradient_work(self, field: ComplexArray) -> Work:
        return counting(1, self._action.force, _vector(field))

    def flow(self, field: ComplexArray, time: float, first_step: float, tolerance: float) -> ComplexArray:
        start = _vector(field)
        end, *_ = isle.rungeKutta4Flow(start, self._action, time, first_step, imActTolerance=tolerance)
        return np.array(end).reshape(self.shape)

    def correlator(self, field: ComplexArray) -> tuple[ComplexArray, Work]:
        """The particles' correlator [nx, nx, nt], and the work of finding it from their propagator again."""
        propagator = isle.meas.propagator.AllToAll(self._matrix, isle.Species.PARTICLE)
        measurement = _Correlator(propagator, self._lattice, "", correlators=["destruction_creation"])
        measurement.result = np.empty((self.shape[1], self.shape[1], self.shape[0]), dtype=complex)
        stage = isle.evolver.EvolutionStage(_vector(field), 0j)
        numbers = itertools.count()  # Isle reuses the propagator of a trajectory that it has just seen
        work = counting(1, lambda: measurement(stage, next(numbers)))
        work()
        return measurement.result, work

    def chain(self, start: ComplexArray, steps: int) -> "IsleChain":
        """HMC on the plane through `start`."""
        length = trajectory_length(self._variance)
        evolver = isle.evolver.ConstStepLeapfrog(self._action, length, steps, isle.random.NumpyRNG(0))
        vector = _vector(start)
        return IsleChain(evolver, isle.evolver.EvolutionStage(vector, self._action.eval(vector)))


class IsleChain:
    """Work that runs one trajectory and records it. Nothing is written to disk."""

    def __init__(self, evolver: isle.evolver.Evolver, stage: isle.evolver.EvolutionStage) -> None:
        self._evolver, self._stage = evolver, stage
        self._actions: list[complex] = []

    def __call__(self) -> float:
        self._stage = self._evolver.evolve(self._stage)
        self._actions.append(self._stage.actVal)
        return 1

    @property
    def record(self) -> Record:
        actions = np.array(self._actions)[:, None]
        return Record(
            actions.real, -actions.imag, float(np.mean(self._evolver.trajPoints)), self._evolver.nstep
        )


def _vector(field: ComplexArray) -> isle.CDVector:
    return isle.Vector(np.asarray(field, dtype=complex).ravel())
