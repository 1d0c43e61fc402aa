"""The commands, and which config keys each of them reads."""

from dataclasses import dataclass

from learnifold.errors import InputError
from learnifold.settings.keys import suggestion

SYSTEM_KEYS = ("lattice", "U", "V", "screening", "beta", "nt", "mu")
# These say how a run is kept and shown, and do not change its result.
HOUSEKEEPING_KEYS = ("out", "overwrite", "threads", "progress", "tracking")
LONG_RUN_KEYS = ("resume", "cache", "wall_time", "save_interval")


@dataclass(frozen=True)
class Command:
    """A command of the command line.

    Attributes:
        arguments: The keys that are handed to its job under the same names.
        other_keys: The keys that the app acts on.
        common: What its help lists.
    """

    name: str
    purpose: str
    arguments: tuple[str, ...]
    other_keys: tuple[str, ...]
    common: tuple[str, ...]
    examples: tuple[str, ...]

    @property
    def keys(self) -> tuple[str, ...]:
        return (*self.other_keys, *self.arguments)


_SHARED = ("zero_mode", "charge_share", "seed", "flow", "hmc", "resume", "progress")

TRAIN = Command(
    "train",
    "Train a network as the contour, and measure its statistical power beside the baselines.",
    arguments=(*_SHARED, "training", "trainer", "model"),
    other_keys=(*SYSTEM_KEYS, "callbacks", "ckpt", "cache", "analysis", *HOUSEKEEPING_KEYS),
    common=(
        *(*SYSTEM_KEYS, "seed", "model", "zero_mode", "charge_share"),
        *("flow.tmax", "flow.sigma_factor", "flow.samples", "training.epochs", "out", "resume"),
    ),
    examples=(
        "lattice=triangle U=3 beta=8 out=my-net",
        "lattice=tetrahedron nt=32 -m flow.tmax=0.03,0.05",
        "experiment=paper",
        "trainer.gradient_clip_val=0.5 callbacks=early_stopping",
        "search=flow hydra.sweeper.n_trials=12 out=search",
        "out=my-net resume=true",
    ),
)
SAMPLE = Command(
    "sample",
    "Run Hybrid Monte Carlo on a contour, and measure observables and correlators.",
    arguments=(*_SHARED, "contour", "replica", "measure", "analysis", "wall_time", "save_interval"),
    other_keys=(*SYSTEM_KEYS, "ckpt", "cache", *HOUSEKEEPING_KEYS),
    common=(
        *(*SYSTEM_KEYS, "seed", "ckpt", "contour", "zero_mode", "charge_share"),
        *("hmc.trajectories", "hmc.chains", "replica", "out", "resume", "wall_time", "threads"),
    ),
    examples=(
        "ckpt=my-net/model.ckpt",
        "lattice=triangle U=3 beta=8 out=my-run",
        "lattice=file lattice.path=molecule.xyz mu=0.5",
        "out=my-run resume=true hmc.trajectories=1e6",
        "-m replica=0,1,2,3 launcher=joblib out=replicas",
    ),
)
EXACT = Command(
    "exact",
    "Diagonalise a small system: its spectrum, observables and correlators.",
    arguments=("filling", "continuum", "measure"),
    other_keys=(*SYSTEM_KEYS, "seed", "analysis", *HOUSEKEEPING_KEYS),
    common=(*SYSTEM_KEYS, "filling", "continuum", "out"),
    examples=("lattice=triangle U=4 beta=6 nt=32", "lattice=ring lattice.size=6 U=4 continuum=true"),
)
ANALYZE = Command(
    "analyze",
    "Measure stored ensembles again, ours or Isle's. Merge them, and extrapolate several nt.",
    arguments=("measure", "analysis", "discard", "progress"),
    other_keys=("ensembles", *HOUSEKEEPING_KEYS),
    common=("ensembles", "discard", "measure.matrices", "analysis.errors", "out"),
    examples=("my-run analysis.errors=bootstrap", "replicas", "nt16/ensemble.h5 nt32/ensemble.h5"),
)
UI = Command(
    "ui",
    "Compare runs side by side in MLflow's web page.",
    arguments=(),
    other_keys=("port", "browser", "tracking"),
    common=("port", "browser", "tracking.uri", "tracking.experiment"),
    examples=("", "port=5001 browser=false"),
)

COMMANDS = {command.name: command for command in (TRAIN, SAMPLE, EXACT, ANALYZE, UI)}


def command_named(name: str) -> Command:
    if name not in COMMANDS:
        choices = f"{suggestion(name, COMMANDS)} Choose from {', '.join(COMMANDS)}."
        raise InputError(f"There is no command {name!r}.{choices}")
    return COMMANDS[name]
