"""What is recorded of a request: a name, the command that repeats it, and flat parameters."""

import shlex
from dataclasses import asdict, replace
from typing import Any

from learnifold.app.overrides import is_launcher_key, key_of
from learnifold.app.request import Request
from learnifold.settings.checks import user_path
from learnifold.settings.commands import HOUSEKEEPING_KEYS, LONG_RUN_KEYS, SAMPLE, Command
from learnifold.settings.config import Config
from learnifold.settings.keys import flatten
from learnifold.system import System

_NO_EFFECT = (*HOUSEKEEPING_KEYS, *LONG_RUN_KEYS)


def run_name(request: Request, system: System | None) -> str:
    """Such as "train tetrahedron flow.tmax=0.03 nt=32". In a parameter sweep, the swept keys come first."""
    unnamed = {*_NO_EFFECT, "lattice", "ckpt", "ensembles", "analysis.plots"}
    words = [
        word.lstrip("+").replace("'", "")
        for word in request.overrides
        if not is_launcher_key(key := key_of(word))
        and (key == "lattice.size" or not {key, key.partition(".")[0]} & unnamed)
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
        physics = {**system.arguments(), "lattice": system.lattice.name, "sites": system.nx}
        physics |= {"V": config.V or physics["V"], "screening": system.potential and system.screening}
        physics["mu"] = system.mu if config.filling is None else None
    values = flatten({key: value for key, value in asdict(config).items() if key in keys}) | physics
    for key in ("lattice.name", "analysis.plots"):
        values.pop(key, None)
    values["model"] = values.pop("model.name", None)
    return {key: value for key, value in values.items() if value is not None}
