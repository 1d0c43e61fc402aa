"""Finding stored ensembles, and deciding which of them belong together."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from learnifold.errors import InputError
from learnifold.settings.measure import MeasureSettings
from learnifold.storage.ensemble import ENSEMBLE_NAME, Ensemble, Header
from learnifold.storage.isle import IsleEnsemble, is_isle_file
from learnifold.storage.protocol import StoredEnsemble


@dataclass(frozen=True)
class Source:
    """An ensemble, and the part of it that is analysed.

    Attributes:
        measured: The sweeps whose fields are measured.
        is_whole: Whether no sweep and no stored field is left out.
    """

    path: Path
    ensemble: StoredEnsemble
    measured: range
    is_whole: bool

    @property
    def header(self) -> Header | None:
        """How it was made, if it is one of ours."""
        return self.ensemble.header if isinstance(self.ensemble, Ensemble) else None

    @property
    def measure(self) -> MeasureSettings:
        """Those of its run, or the defaults."""
        return MeasureSettings(**self.header.settings["measure"]) if self.header else MeasureSettings()

    @property
    def filling(self) -> float | None:
        return self.header.settings.get("filling") if self.header else None

    @property
    def contour(self) -> str:
        ensemble, name = self.ensemble, self.header.contour["name"] if self.header else "Isle's"
        return f"{name} (zero_mode={ensemble.zero_mode}, charge_share={ensemble.charge_share:g})"


def open_source(location: str | Path, discard: int, every: int | None) -> Source:
    """Our file, a run's folder or Isle's file, measured about `every` sweeps apart, or on all its fields."""
    path = Path(location).expanduser().absolute()
    path = path / ENSEMBLE_NAME if path.is_dir() else path
    ensemble: StoredEnsemble = IsleEnsemble(path) if path.is_file() and is_isle_file(path) else Ensemble(path)
    stored = ensemble.field_sweeps[ensemble.field_sweeps >= discard]
    if not len(stored):
        raise InputError(
            f"{path} has {ensemble.sweeps} sweeps, and discard={discard} leaves none with a field."
        )
    spacing = int(stored[1] - stored[0]) if len(stored) > 1 else 1
    step = spacing * -(-(every or 1) // spacing)
    return Source(
        path, ensemble, range(int(stored[0]), int(stored[-1]) + 1, step), discard == 0 and step == spacing
    )


def by_time_slices(sources: Sequence[Source]) -> dict[int, list[Source]]:
    """The sources of each Nt, ascending. Refuses those that differ in more, or that are not independent."""
    first = sources[0]
    seen: dict[tuple[int, str], Path] = {}
    groups: dict[int, list[Source]] = {}
    for source in sources:
        system = source.ensemble.system
        other = groups.get(system.nt, [first])[0]
        # At a fixed filling, each Nt has a μ of its own.
        has_own_mu = (
            system.nt not in groups and source.filling is not None and source.filling == other.filling
        )
        free = ("nt", "mu") if has_own_mu else ("nt",)
        if keys := [key for key in other.ensemble.system.differences(system) if key not in free]:
            raise InputError(
                f"{other.path} and {source.path} differ in {', '.join(keys)}, so they cannot be analysed "
                f"together: one is {other.ensemble.system!r}, the other {system!r}."
            )
        identity = system.nt, source.ensemble.stream
        if identity in seen:
            raise InputError(
                f"{seen[identity]} and {source.path} come from the same random stream ({identity[1]}), so "
                "merging them would understate the errors. Give each run its own replica or seed."
            )
        seen[identity] = source.path
        groups.setdefault(system.nt, []).append(source)
    return dict(sorted(groups.items()))
