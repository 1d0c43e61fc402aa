"""Isle's Markov chain, run on our kernel.

τ_int belongs to the algorithm and not to the program. This way it is measured on ten to forty times as many
trajectories as Isle runs in the same time, and also where Isle is absent.
"""

import math

import numpy as np

from benchmarks.chains import Record
from learnifold.action import Hubbard
from learnifold.arrays import ComplexArray


def trajectory_length(variance: float) -> float:
    """A quarter period of the Gaussian, as in our sampler."""
    return math.pi / 2 * math.sqrt(variance)


def leapfrog_chains(model: Hubbard, start: ComplexArray, steps: int, sweeps: int) -> Record:
    """Plain HMC with unit masses, on the planes through the fields `start` [chains, nt, nx]."""
    rng = np.random.default_rng(0)
    step = trajectory_length(model.system.delta * model.system.interaction[0, 0]) / steps
    field = start.astype(complex)
    action, gradient = model.evaluate(field)
    actions, accepted = np.empty((sweeps, len(field)), complex), np.empty((sweeps, len(field)), bool)
    for sweep in range(sweeps):
        momentum = rng.normal(size=field.shape)
        energy = action.real + np.square(momentum).sum(axis=(1, 2)) / 2
        trial, force = field, gradient
        for _ in range(steps):
            momentum -= step / 2 * force.real
            trial = trial + step * momentum
            trial_action, force = model.evaluate(trial)
            momentum -= step / 2 * force.real
        gain = energy - trial_action.real - np.square(momentum).sum(axis=(1, 2)) / 2
        good = np.log(rng.random(len(field))) < gain
        field[good], action[good], gradient[good] = trial[good], trial_action[good], force[good]
        actions[sweep], accepted[sweep] = action, good
    return Record(actions.real, -actions.imag, float(accepted.mean()), steps)
