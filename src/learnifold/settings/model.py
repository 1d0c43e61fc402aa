"""The `model` config group."""

from dataclasses import dataclass

from learnifold.settings.checks import require_choice, require_count

FAMILY_NAMES = ("dense", "coupling")


@dataclass(frozen=True)
class ModelSettings:
    """Which network makes the contour. `None` lets the family choose.

    Attributes:
        name: The family.
        width: Hidden units. dense: 2·nt·nx in all. coupling: per site and layer.
        layers: The number of coupling layers.
    """

    name: str = "dense"
    width: int | None = None
    layers: int | None = None

    def __post_init__(self) -> None:
        require_choice("model", self.name, FAMILY_NAMES)
        for key, count in (("model.width", self.width), ("model.layers", self.layers)):
            if count is not None:
                require_count(key, count)
