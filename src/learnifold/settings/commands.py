"""Which config keys each command reads."""

from dataclasses import dataclass

from learnifold.errors import InputError
from learnifold.settings.keys import suggestion

SYSTEM_KEYS = ("lattice", "U", "V", "screening", "beta", "nt", "mu")
# These say how a run is kept and shown, and do not change its result.
HOUSEKEEPING_KEYS = ("out", "overwrite", "threads", "progress", "tracking")
LONG_RUN_KEYS = ("resume", "cache", "wall_time", "save_interval")


@dataclass(frozen=True)
class Command:
    """A command, whose job has the same name.

    Attributes:
        arguments: The keys that are handed to the job under their names, and that a resumed run supplies.
        other_keys: The keys that are acted on before the job is called.
    """

    name: str
    arguments: tuple[str, ...]
    other_keys: tuple[str, ...]

    @property
    def keys(self) -> tuple[str, ...]:
        return (*self.other_keys, *self.arguments)


_METHOD = ("zero_mode", "charge_share", "seed", "flow", "hmc", "resume", "progress")

TRAIN = Command(
    "train",
    (*_METHOD, "model", "training", "trainer"),
    (*SYSTEM_KEYS, "callbacks", "ckpt", "cache", "analysis", *HOUSEKEEPING_KEYS),
)
SAMPLE = Command(
    "sample",
    (*_METHOD, "filling", "goal", "contour", "replica", "measure", "analysis", "wall_time", "save_interval"),
    (*SYSTEM_KEYS, "observables", "ckpt", "cache", *HOUSEKEEPING_KEYS),
)
EXACT = Command(
    "exact",
    ("filling", "continuum", "measure"),
    (*SYSTEM_KEYS, "observables", "seed", "analysis", *HOUSEKEEPING_KEYS),
)
ANALYZE = Command(
    "analyze",
    ("measure", "analysis", "discard", "progress"),
    ("ensembles", "observables", *HOUSEKEEPING_KEYS),
)
UI = Command("ui", (), ("port", "browser", "tracking"))

COMMANDS = {command.name: command for command in (TRAIN, SAMPLE, EXACT, ANALYZE, UI)}


def command_named(name: str) -> Command:
    if name not in COMMANDS:
        choices = f"{suggestion(name, COMMANDS)} Choose from {', '.join(COMMANDS)}."
        raise InputError(f"There is no command {name!r}.{choices}")
    return COMMANDS[name]
