"""The `lattice` config group."""

from dataclasses import dataclass
from typing import Any

from learnifold.errors import InputError
from learnifold.settings.checks import require_choice, require_finite, require_positive

MOLECULES = ("two_sites", "triangle", "tetrahedron", "c20", "c60")
CRYSTALS = ("ring", "chain", "square", "triangular", "honeycomb", "kagome", "pyrochlore")
LATTICE_NAMES = (*MOLECULES, *CRYSTALS, "file")
BOUNDARIES = ("periodic", "open", "antiperiodic")
FILE_FORMATS = ("isle", "edges", "xyz", "matrix")


@dataclass(frozen=True)
class LatticeSettings:
    """Which lattice to build or read. `None` takes the lattice's own default.

    Attributes:
        name: A built-in lattice, or `file`.
        size: Unit cells of a crystal: one number, or a list with one per direction.
        boundary: `periodic`, `open` or `antiperiodic`: one word, or a list with one per direction.
        hopping: A factor on the whole hopping matrix.
        path: The file that `file` reads.
        format: `isle`, `edges`, `xyz` or `matrix`. By default told from the file's ending.
        encoding: For a file that is neither UTF-8 nor UTF-16, such as `cp1252`.
        cutoff: Atoms of an XYZ file are bonded up to this distance. By default the nearest neighbours.
        elements: The elements of an XYZ file that are sites: one symbol or a list. By default all but H.
    """

    name: str = "tetrahedron"
    size: Any = None
    boundary: Any = None
    hopping: float = 1.0
    path: str | None = None
    format: str | None = None
    encoding: str | None = None
    cutoff: float | None = None
    elements: Any = None

    def __post_init__(self) -> None:
        require_choice("lattice", self.name, LATTICE_NAMES)
        require_finite("lattice.hopping", self.hopping)
        if self.format is not None:
            require_choice("lattice.format", self.format, FILE_FORMATS)
        if self.cutoff is not None:
            require_positive("lattice.cutoff", self.cutoff)
        if self.name == "file" and not self.path:
            raise InputError("lattice=file needs lattice.path=FILE.")
        for key in ("path", "format", "encoding", "cutoff", "elements"):
            if self.name != "file" and getattr(self, key) is not None:
                raise InputError(f"lattice.{key} applies only to lattice=file, not to lattice={self.name}.")
        for key in ("size", "boundary"):
            if self.name not in CRYSTALS and getattr(self, key) is not None:
                raise InputError(f"lattice.{key} applies only to {', '.join(CRYSTALS)}; not to {self.name}.")
