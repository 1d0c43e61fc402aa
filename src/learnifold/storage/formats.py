"""The name and version that every stored file carries."""

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Integral
from pathlib import Path
from typing import Any

from learnifold.errors import InputError


@dataclass(frozen=True)
class Format:
    """A kind of file, and the newest version of it that this release reads and the one that it writes."""

    name: str
    version: int

    def stamp(self) -> dict[str, Any]:
        """The entries to put into the file: HDF5 attributes, or keys of a dictionary."""
        return {"format": self.name, "format_version": self.version}

    def check(self, entries: Mapping[str, Any], path: str | Path) -> int:
        """The version of the file whose `entries` these are. Refuses other kinds and newer versions."""
        name, version = entries.get("format"), entries.get("format_version")
        if not isinstance(name, str) or name != self.name:
            found = f"it is a {name} file" if isinstance(name, str) else "it names no format"
            raise InputError(f"{path} is not a {self.name} file: {found}.")
        if not isinstance(version, Integral) or int(version) < 1:
            raise InputError(f"{path} is damaged: its format version is {version!r}.")
        if int(version) > self.version:
            raise InputError(
                f"{path} has format version {version}, and this release reads up to {self.version}. "
                "Upgrade learnifold."
            )
        return int(version)
