"""The `model` config group."""

from dataclasses import dataclass

from learnifold.errors import InputError
from learnifold.settings.checks import require_choice, require_count

FAMILY_NAMES = ("dense", "coupling", "equivariant")


@dataclass(frozen=True)
class ModelSettings:
    """Which network makes the contour. `None` lets the family choose.

    Attributes:
        name: The family.
        width: Hidden units. dense: 2·nt·nx in all. coupling: per site and layer. equivariant: 32.
        layers: The number of coupling layers.
        frequencies: The highest Matsubara index that an equivariant network reads and moves. By default
            0.8·β times the largest hopping.
    """

    name: str = "dense"
    width: int | None = None
    layers: int | None = None
    frequencies: int | None = None

    def __post_init__(self) -> None:
        require_choice("model", self.name, FAMILY_NAMES)
        for key, family in (("width", self.name), ("layers", "coupling"), ("frequencies", "equivariant")):
            if (count := getattr(self, key)) is not None:
                require_count(f"model.{key}", count)
                if self.name != family:
                    raise InputError(f"model.{key} belongs to model={family}, not to model={self.name}.")
