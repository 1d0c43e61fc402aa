"""The jobs of a sweep: one for each combination of the swept values, with its own folder."""

import itertools
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.types import RunMode

from learnifold.app.commands import SAMPLE, Command
from learnifold.app.composition import compose, config_errors, config_loader, make_request
from learnifold.app.failures import Failure, explain
from learnifold.app.launchers import launcher_name
from learnifold.app.overrides import is_launcher_key, key_of
from learnifold.app.request import Request, new_folder, user_path
from learnifold.errors import InputError


@dataclass(frozen=True)
class Sweep:
    """Runs of one command.

    Attributes:
        fixed: The overrides that all jobs share.
        points: For each job, its value of every swept key, as overrides.
    """

    command: Command
    fixed: list[str]
    points: list[tuple[str, ...]]


def plan_sweep(command: Command, overrides: Sequence[str], *, multirun: bool) -> Sweep | None:
    """None for a plain run. A launcher or hydra.mode=MULTIRUN counts as -m."""
    axes = {key_of(word): _choices(word) for word in overrides}
    fixed = [word for word in overrides if axes[key_of(word)] is None]
    settings = compose(fixed).hydra
    # A launched job has hydra.mode=RUN, so that it does not launch itself again.
    launched = launcher_name(settings) is not None and settings.mode != RunMode.RUN
    if not (multirun or launched or settings.mode == RunMode.MULTIRUN):
        if several := [word for word in overrides if word not in fixed]:
            raise InputError(
                f"{several[0]} names several values. Add -m to run each of them. A list is written in "
                "brackets, as [1,2], and a decimal number with a point."
            )
        return None
    if not settings.sweeper._target_.endswith("BasicSweeper"):
        raise InputError("Only Hydra's basic sweeper is supported. Give the values as key=a,b,c.")
    for key, values in (settings.sweeper.params or {}).items():
        axes.setdefault(key, _choices(f"{key}={values}") or [f"{key}={values}"])
    swept = [choices for choices in axes.values() if choices is not None]
    return Sweep(command, fixed, list(itertools.product(*swept)))


def _choices(word: str) -> list[str] | None:
    with config_errors():
        (override,) = OverridesParser.create(config_loader()).parse_overrides([word])
    if not override.is_sweep_override():
        return None
    if is_launcher_key(key_of(word)) or not override.is_discrete_sweep():
        raise InputError(
            f"Cannot sweep over {word}. Sweeps take a run's own keys, as key=a,b,c or range(a,b)."
        )
    values = list(itertools.islice(override.sweep_string_iterator(), 10_001))
    if not 0 < len(values) <= 10_000:
        raise InputError(f"{word} must give between 1 and 10,000 values.")
    return [f"{override.get_key_element()}={value}" for value in values]


def prepare_jobs(
    sweep: Sweep, config_folder: Path | None
) -> tuple[Path, dict[int, Request], dict[int, Failure]]:
    """The sweep's folder, and by job number either a checked request with its `out`, or why there is none."""
    drafts, failures = {}, {}
    for index, point in enumerate(sweep.points):
        try:
            drafts[index] = make_request(sweep.command, [*point, *sweep.fixed], config_folder)
        except InputError as error:
            failures[index] = explain(error)

    outs = {index: request.config.out for index, request in drafts.items()}
    stated = [out for out in outs.values() if out is not None]
    root = user_path(stated[0]) if stated else new_folder(f"{sweep.command.name}-sweep")
    # An `out` that differs from job to job, such as out='run-${seed}', is used as it is.
    distinct = len(set(stated)) == len(outs) and (len(outs) > 1 or len(sweep.points) == 1)
    names = _folder_names(sweep.points)
    requests, streams = {}, Counter[int]()
    for index, draft in drafts.items():
        parent = root if (out := outs[index]) is None else user_path(out)
        folder = parent if distinct else parent / names[index]
        request = draft.with_keys(out=str(folder))
        # Sampling jobs of one seed each get a random stream of their own. A resumed one has its own already.
        replica = streams[draft.config.seed]
        streams[draft.config.seed] += 1
        resumes = draft.config.resume and (folder / "ensemble.h5").exists()
        if sweep.command is SAMPLE and replica and "replica" not in draft.stated and not resumes:
            request = request.with_keys(replica=replica)
        try:
            request.check()
            requests[index] = request
        except InputError as error:
            failures[index] = explain(error)
    return root, requests, failures


def _folder_names(points: Sequence[Sequence[str]]) -> list[str]:
    """Such as flow.tmax=0.03+seed=1. A name depends on its own values alone, unless it clashes."""
    names = [
        "+".join(re.sub(r"[^\w.=-]+", "_", word.lstrip("+").replace("'", ""))[-100:] for word in point)[-200:]
        for point in points
    ]
    counts = Counter(name.lower() for name in names)
    return [
        name if name and counts[name.lower()] == 1 else f"{name}+{n}".lstrip("+")
        for n, name in enumerate(names)
    ]
