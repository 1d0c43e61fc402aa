"""What `analyze` needs of a stored ensemble, whichever program wrote it."""

from typing import Protocol

import numpy as np

from learnifold.arrays import BoolArray, IntArray
from learnifold.phases import Phases
from learnifold.system import System


class StoredEnsemble(Protocol):
    """Markov chains whose configurations have the weight e^{i·phase}. Ranges are read on demand.

    Attributes:
        system: The physics, in our conventions.
        zero_mode, charge_share: With `system`, the action whose fields these are.
        sweeps, chains: The shape of the history. A sweep is one recorded step of every chain.
        thin: Trajectories per sweep or, for a discrete field, passes.
        field_sweeps: The sweeps whose fields are stored, ascending and evenly spaced.
        stream: Equal for two ensembles that share their random numbers, such as copies of one file.
    """

    system: System
    zero_mode: str
    charge_share: float
    sweeps: int
    chains: int
    thin: int
    field_sweeps: IntArray
    stream: str

    def history(self, start: int, stop: int) -> tuple[Phases, BoolArray]:
        """The phase θ and whether the chain moved, each [stop − start, chains]."""
        ...

    def fields(self, start: int, stop: int) -> np.ndarray:
        """The fields at `field_sweeps[start:stop]`, [stop − start, chains, nt, columns]: complex, or int8."""
        ...
