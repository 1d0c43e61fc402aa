"""What an update is, and what it takes and returns: a state of some chains, and a record of its proposal."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from learnifold.arrays import BoolArray, ComplexArray, RealArray
from learnifold.contours.protocol import Contour
from learnifold.errors import InputError
from learnifold.sampling.protocol import Action, DiscreteModel

DIVERGENCE = 1000.0
"""A proposal whose ΔH is above this, or not finite, has diverged. Stan and BlackJAX draw the same line."""
ARRAYS = ("x", "field", "force", "action", "log_det")


class Update(Protocol):
    """A Markov step that keeps the distribution e^{−Re S_eff} of x, where S_eff = S(φ(x)) − log det J(x).

    On a contour with a guide, that is the guide's. With `hmc.thin` above 1, it must obey detailed balance.

    Two attributes are optional. `name` is its key among a summary's `moves`, by default that of its class.
    With `essential = False`, a run does not warn if it is never accepted.
    """

    def step(self, rng: np.random.Generator, state: "State") -> "tuple[State, Record]":
        """Advances all chains of `state`, and changes nothing in place.

        Several threads call it at once. So that a run can be repeated and resumed, all randomness comes from
        `rng`, and all that is kept between steps goes into the state's `memory`.
        """
        ...


@dataclass(frozen=True)
class Record:
    """What became of one step of n chains.

    Attributes:
        accepted: Whether the proposal was accepted or, of several in one step, the share that was, [n].
        delta_h: ΔH [n], where the chance of acceptance was min(1, e^{−ΔH}). In equilibrium ⟨e^{−ΔH}⟩ = 1.
        measured: What a discrete model's own update measured on the way, as means of sign × value, [n, ...].
        weight: The mean of that sign, [n].
    """

    accepted: BoolArray | RealArray
    delta_h: RealArray | None = None
    measured: RealArray | None = None
    weight: RealArray | None = None

    @property
    def divergent(self) -> BoolArray:
        if self.delta_h is None:
            return np.zeros(len(self.accepted), dtype=bool)
        return ~(self.delta_h <= DIVERGENCE)


@dataclass(frozen=True)
class State:
    """Where n chains are, with all that was computed there.

    Attributes:
        x: The real coordinates, or the discrete field, [n, nt, columns].
        field: φ(x) on the contour. A discrete field is its own.
        force: d Re S/dx. It is empty where there is none.
        action: S, [n].
        log_det: log det J, [n].
        memory: What updates keep between their steps: arrays [n, ...] of fixed shapes, under names of their
            choice. It starts empty, and is saved for resuming. Other updates may move x meanwhile.
        thermalising: Whether these sweeps are discarded, so that an update may still tune itself.
    """

    target: "Target | DiscreteTarget" = dataclasses.field(repr=False)
    x: np.ndarray
    field: np.ndarray
    force: RealArray
    action: ComplexArray
    log_det: ComplexArray
    memory: Mapping[str, np.ndarray] = dataclasses.field(default_factory=dict)
    thermalising: bool = False

    @property
    def model(self) -> Any:
        """What is sampled, such as a `Hubbard`."""
        return self.target.model

    @property
    def effective_action(self) -> ComplexArray:
        return self.action - self.log_det

    def at(self, x: np.ndarray) -> "State":
        """The same chains at `x`, which the new state takes over."""
        return State(self.target, x, *self.target.evaluate(x), self.memory, self.thermalising)

    def remember(self, **arrays: ArrayLike) -> "State":
        """This state with more in its `memory`."""
        return replace(self, memory={**self.memory, **{k: np.asarray(v) for k, v in arrays.items()}})

    def metropolis(
        self, rng: np.random.Generator, x: ArrayLike, log_factor: RealArray | float = 0.0
    ) -> "tuple[State, Record]":
        """Proposes `x`, which each chain accepts with the probability min(1, e^{−ΔRe S_eff + log_factor}).

        Metropolis et al., J. Chem. Phys. 21, 1087 (1953); Hastings, Biometrika 57, 97 (1970).

        Args:
            log_factor: log q(x → old)/q(old → x) of the proposal, or the log of a map's change of volume.
        """
        proposal = np.array(x, dtype=self.x.dtype, order="C")
        if proposal.shape != self.x.shape:
            raise InputError(
                f"A proposal needs the shape of state.x, {list(self.x.shape)}, not {list(proposal.shape)}."
            )
        if np.shape(log_factor) not in ((), (len(proposal),)):
            raise InputError(
                f"log_factor must be one number, or one for each of the {len(proposal)} chains; "
                f"its shape is {list(np.shape(log_factor))}."
            )
        # Local updates of a discrete field need not keep track of the modulus of its weight.
        old = self.at(self.x) if isinstance(self.target, DiscreteTarget) else self
        return old.accept(self.at(proposal), log_factor, rng.random(len(proposal)))

    def accept(
        self, new: "State", log_factor: RealArray | float, threshold: RealArray
    ) -> "tuple[State, Record]":
        """The accept step of `metropolis`, for uniform random numbers `threshold`. It overwrites `new`."""
        change = (new.effective_action - self.effective_action).real - log_factor
        delta_h = np.where(np.isfinite(new.effective_action + log_factor), change, np.inf)
        accepted = threshold < np.exp(-np.maximum(delta_h, 0))
        rows = np.flatnonzero(~accepted)
        for name in ARRAYS:
            getattr(new, name)[rows] = getattr(self, name)[rows]
        if new.memory is not self.memory:
            kept = {key: new.memory[key].copy() for key in self.memory if key in new.memory}
            for key, array in kept.items():
                array[rows] = self.memory[key][rows]
            new = new.remember(**kept)
        return new, Record(accepted, delta_h)


Evaluated = tuple[np.ndarray, RealArray, ComplexArray, ComplexArray]
"""A state's field, force, action and log_det."""


@dataclass(frozen=True)
class Target:
    """The distribution of real fields x on a contour. With `jacobian=False`, log det J is taken as 0."""

    model: Action
    contour: Contour
    jacobian: bool = True

    def force(self, x: RealArray) -> RealArray:
        field, pull_back = self.contour.embed(x)
        return pull_back(self.model.evaluate(field)[1])

    def evaluate(self, x: RealArray) -> Evaluated:
        field, pull_back = self.contour.embed(x)
        action, gradient = self.model.evaluate(field)
        log_det = self.contour.log_det(x) if self.jacobian else np.zeros(len(x))
        return field, pull_back(gradient), action, np.array(log_det, dtype=complex)


@dataclass(frozen=True)
class DiscreteTarget:
    """The distribution of a discrete field: the modulus of its weight."""

    model: DiscreteModel

    def evaluate(self, x: np.ndarray) -> Evaluated:
        return x, np.empty((len(x), 0)), self.model.action(x), np.zeros(len(x), dtype=complex)
