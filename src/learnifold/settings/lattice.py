"""The `lattice` config group."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from learnifold.errors import InputError
from learnifold.settings.checks import require_choice, require_finite, require_positive

MOLECULES = ("two_sites", "triangle", "tetrahedron", "c20", "c60")
CRYSTALS = ("ring", "chain", "square", "triangular", "honeycomb", "kagome", "pyrochlore")
LATTICE_NAMES = (*MOLECULES, *CRYSTALS, "file")
BOUNDARIES = ("periodic", "open", "antiperiodic")
POTENTIALS = ("ohno", "mataga_nishimoto")
STRUCTURE_FORMATS = ("xyz", "mol", "pdb", "cif")
FILE_FORMATS = (*STRUCTURE_FORMATS, "edges", "graphml", "isle", "matrix", "mtx", "npy")


@dataclass(frozen=True)
class LatticeSettings:
    """Which lattice to build or read. `None` takes the lattice's own default.

    Attributes:
        name: A built-in lattice, or `file`.
        size: Unit cells of a crystal or a periodic file: one number, or a list with one per direction.
        boundary: `periodic`, `open` or `antiperiodic`: one word, or a list with one per direction.
        hopping: The hopping t: a factor on the matrix that is built in or read.
        path: The file that `file` reads.
        format: `xyz`, `mol`, `pdb`, `cif`, `edges`, `graphml`, `isle`, `matrix`, `mtx` or `npy`. By default
            told from the file.
        encoding: For a file that is neither UTF-8 nor UTF-16, such as `cp1252`.
        cutoff: Atoms are bonded up to this distance. By default their elements decide.
        elements: The elements that are sites: one symbol or a list. By default all but H.
        next_hopping: The hopping t' between next-nearest neighbours of a built-in crystal.
        site_energies: The energy of each site of an element, or of a site by its label, as in {N: -1.5}.
        bond_length: The mean bond in Å, for V=ohno. By default 1.4 if built in, else as in the file.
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
    next_hopping: float = 0.0
    site_energies: Any = None
    bond_length: float | None = None

    def __post_init__(self) -> None:
        require_choice("lattice", self.name, LATTICE_NAMES)
        require_finite("lattice.hopping", self.hopping)
        if self.format is not None:
            require_choice("lattice.format", self.format, FILE_FORMATS)
        for key in ("cutoff", "bond_length"):
            if getattr(self, key) is not None:
                require_positive(f"lattice.{key}", getattr(self, key))
        require_finite("lattice.next_hopping", self.next_hopping)
        if self.next_hopping and self.name not in CRYSTALS:
            raise InputError(f"lattice.next_hopping applies only to {', '.join(CRYSTALS)}.")
        if not isinstance(self.site_energies, Mapping | None):
            raise InputError(
                f"lattice.site_energies gives elements their energies, as in '{{N:-1.5,O:-2}}'; "
                f"got {self.site_energies!r}."
            )
        for element, energy in (self.site_energies or {}).items():
            require_finite(f"lattice.site_energies.{element}", energy)
        if self.name == "file" and not self.path:
            raise InputError("lattice=file needs lattice.path=FILE.")
        for key in ("path", "format", "encoding", "cutoff", "elements"):
            if self.name != "file" and getattr(self, key) is not None:
                raise InputError(f"lattice.{key} applies only to lattice=file, not to lattice={self.name}.")
        for key in ("size", "boundary"):
            if self.name in MOLECULES and getattr(self, key) is not None:
                raise InputError(f"lattice.{key} applies only to {', '.join(CRYSTALS)}; not to {self.name}.")
