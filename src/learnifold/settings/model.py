"""The `model` config group."""

from dataclasses import dataclass

from learnifold.errors import InputError
from learnifold.settings.checks import require_choice, require_count, require_positive

FAMILY_NAMES = ("dense", "coupling", "equivariant", "local", "auto")
_FAMILY_OF = {"layers": "coupling", "frequencies": "equivariant", "cutoff": "local"}


@dataclass(frozen=True)
class ModelSettings:
    """Which network makes the contour. `None` lets the family choose.

    Attributes:
        name: The family, or `auto` for the one that suits the system. A key of one family picks that.
        width: Hidden units. dense: 2·nt·nx in all. coupling: per site and layer. equivariant: 32. local: 24.
        layers: The number of coupling layers.
        frequencies: The highest Matsubara index that an equivariant network reads and moves. By default
            0.8·β times the largest hopping.
        cutoff: The highest frequency that a local network reads and moves, in units of the largest hopping.
            One more is added. By default 2. The cost of the Jacobian grows as its third power.
    """

    name: str = "dense"
    width: int | None = None
    layers: int | None = None
    frequencies: int | None = None
    cutoff: float | None = None

    def __post_init__(self) -> None:
        require_choice("model", self.name, FAMILY_NAMES)
        for key in ("width", *_FAMILY_OF):
            if (value := getattr(self, key)) is not None:
                (require_positive if key == "cutoff" else require_count)(f"model.{key}", value)
                if self.family != (family := _FAMILY_OF.get(key, self.family)):
                    raise InputError(f"model.{key} belongs to model={family}, not to model={self.family}.")

    @property
    def family(self) -> str:
        """The `name`. For `auto`, it is the family to which a stated key belongs, if there is one."""
        stated = [family for key, family in _FAMILY_OF.items() if getattr(self, key) is not None]
        return stated[0] if stated and self.name == "auto" else self.name
