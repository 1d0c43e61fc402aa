"""A run as MLflow sees it: a name, flat parameters and flat metrics."""

import math
import shlex
from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

from learnifold.app.commands import HOUSEKEEPING_KEYS, LONG_RUN_KEYS, SAMPLE, Command
from learnifold.app.config import Config
from learnifold.app.overrides import is_launcher_key, key_of
from learnifold.app.request import Request, user_path
from learnifold.app.schema import flatten
from learnifold.system import System

_NO_EFFECT = (*HOUSEKEEPING_KEYS, *LONG_RUN_KEYS)
_METRIC_PREFIXES = {"baselines": "baseline_", "observables": "observables/"}


def run_name(request: Request, system: System | None) -> str:
    """Such as "train tetrahedron flow.tmax=0.03 nt=32". In a sweep, the swept keys come first."""
    unnamed = (*_NO_EFFECT, "lattice", "ckpt", "ensembles")
    words = [
        word.replace("'", "")
        for word in request.overrides
        if not is_launcher_key(key := key_of(word))
        and (key.partition(".")[0] not in unnamed or key == "lattice.size")
    ]
    if system is None:
        paths = map(user_path, request.config.ensembles)
        subject = [path.parent.name if path.name == "ensemble.h5" else path.name for path in paths]
    else:
        subject = [system.lattice.name, *([] if request.config.ckpt is None else ["from checkpoint"])]
    return " ".join([request.command.name, *subject, *words])[:200]


def command_line(request: Request) -> str:
    """A shell command that repeats the run. The address of the store stays out, as it may hold a password."""
    return shlex.join(["learnifold", *(word for word in request.words() if key_of(word) != "tracking.uri")])


def parameters(command: Command, config: Config, system: System | None) -> dict[str, Any]:
    """The settings that shape the result, under their config keys. Those left to the run are absent."""
    keys = set(command.keys) - set(_NO_EFFECT)
    if command is SAMPLE and config.contour != "flow":
        keys.remove("flow")
    if "analysis" not in command.arguments:
        keys.remove("analysis")
    if config.ckpt is not None or config.resume:  # The lattice then comes from a stored file.
        keys.discard("lattice")
    physics = {}
    if system is not None:
        config = replace(config, flow=config.flow.resolved(system.nt))
        physics = {**system.to_dict(), "lattice": system.lattice.name, "sites": system.nx}
        physics["V"] = config.V or physics["V"]
    values = flatten({key: value for key, value in asdict(config).items() if key in keys}) | physics
    for key in ("lattice.name", "analysis.plots"):
        values.pop(key, None)
    values["model"] = values.pop("model.name", None)
    return {key: value for key, value in values.items() if value is not None}


def final_metrics(summary: Mapping[str, Any]) -> dict[str, float]:
    """The single numbers of a summary. An estimate gives NAME, NAME_error and, if known, NAME_pull."""
    entries = {key: value for key, value in summary.items() if key not in ("format_version", "epoch")}
    for group, prefix in _METRIC_PREFIXES.items():
        entries |= {prefix + name: entry for name, entry in (summary.get(group) or {}).items()}
    entries["warnings"] = len(summary["warnings"])
    metrics = {}
    for name, entry in entries.items():
        if not isinstance(entry, Mapping):
            metrics[name] = entry
        elif "value" in entry:
            metrics[name] = entry["value"]
            metrics |= {f"{name}_{figure}": entry.get(figure) for figure in ("error", "tau_int", "pull")}
    return {
        name: value for name, value in metrics.items() if type(value) in (int, float) and math.isfinite(value)
    }
