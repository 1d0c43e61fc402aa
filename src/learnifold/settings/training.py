"""The `training` config group."""

from dataclasses import dataclass

from learnifold.settings.checks import (
    require_choice,
    require_count,
    require_flag,
    require_fraction,
    require_positive,
)

OBJECTIVES = ("flow", "power")


@dataclass(frozen=True)
class TrainingSettings:
    """How to train a network.

    Attributes:
        objective: `flow` fits Im φ of flowed configurations. `power` raises Σ itself, on persistent chains.
        epochs: Passes over the augmented training set. An interrupted run resumes from the last whole one.
        steps_per_epoch: The Adam steps of an epoch under `power`, which has no training set.
        batch_size: Configurations per Adam step. Under `power`, the number of chains.
        learning_rate: Adam's step size at the start.
        anneal: Let the step size fall to zero along a cosine.
        standardize: Fit the targets in units of their spread about their mean.
        reflection: Augment by φ → −φ* as well as by the temporal shifts.
        validation_fraction: The share of flowed configurations held out, before any augmenting.
        checks: Short HMC runs that measure Σ, spread evenly over the epochs.
        check_trajectories: The length of each.
    """

    objective: str = "flow"
    epochs: int = 4
    steps_per_epoch: int = 50
    batch_size: int = 256
    learning_rate: float = 3e-3
    anneal: bool = True
    standardize: bool = True
    reflection: bool = True
    validation_fraction: float = 0.1
    checks: int = 4
    check_trajectories: int = 8000

    def __post_init__(self) -> None:
        require_choice("training.objective", self.objective, OBJECTIVES)
        require_count("training.epochs", self.epochs)
        require_count("training.steps_per_epoch", self.steps_per_epoch)
        require_count("training.batch_size", self.batch_size)
        require_positive("training.learning_rate", self.learning_rate)
        require_flag("training.anneal", self.anneal)
        require_flag("training.standardize", self.standardize)
        require_flag("training.reflection", self.reflection)
        require_fraction("training.validation_fraction", self.validation_fraction)
        require_count("training.checks", self.checks, minimum=0)
        require_count("training.check_trajectories", self.check_trajectories)
