"""Every config key and its default. The groups are the dataclasses of `learnifold.settings`."""

from dataclasses import dataclass, field
from numbers import Real
from typing import Any

from learnifold.errors import InputError
from learnifold.settings.analysis import AnalysisSettings
from learnifold.settings.checks import (
    require_choice,
    require_count,
    require_finite,
    require_flag,
    require_fraction,
    require_positive,
)
from learnifold.settings.choices import CONTOURS, ZERO_MODES
from learnifold.settings.flow import FlowSettings
from learnifold.settings.hmc import HmcSettings
from learnifold.settings.lattice import LatticeSettings
from learnifold.settings.measure import MeasureSettings
from learnifold.settings.model import ModelSettings
from learnifold.settings.tracking import TrackingSettings
from learnifold.settings.training import TrainingSettings


@dataclass(frozen=True)
class Config:
    """The keys of all commands.

    Attributes:
        lattice: A built-in lattice, or `file` with lattice.path=FILE.
        U: The on-site coupling: a number, a list with one per site, or a file.
        V: Couplings between sites: a number for all bonded pairs, a matrix, or a file.
        beta: The inverse temperature.
        nt: The number of time slices.
        mu: The chemical potential. A positive one adds electrons.
        seed: Fixes every random number.
        replica: The random stream. Runs that differ in it alone are independent, and `analyze` merges them.
        ckpt: A trained network: its file, its run's folder, or runs:/ID/model.ckpt. It carries its system.
        contour: Without a checkpoint: `real`, `tangent`, `shift`, `flow` or `auto`. By default `auto`.
        zero_mode: `sampled` or `integrated`. By default `sampled`, unless `auto` or a checkpoint chooses.
        charge_share: The share of U in the charge field. By default 1, unless `auto` or a checkpoint chooses.
        model: The network family.
        continuum: Use e^(-beta H) instead of the transfer matrix at nt.
        ensembles: Ensemble files or run folders. They can also be listed without the key.
        discard: Sweeps to drop from the start of each chain.
        out: The run's folder. By default a new one under ./outputs.
        resume: Go on with the run in `out`, or extend it.
        overwrite: Replace the result in `out`.
        wall_time: Save and stop after this many seconds of sampling.
        save_interval: Seconds between saves while sampling.
        cache: The folder for flow data and downloaded checkpoints.
        threads: By default one per core that this process may use.
        progress: Show progress bars.
        port: On 127.0.0.1. By default 5000, or a free one if that is taken.
        browser: Open the page in a browser.
    """

    lattice: LatticeSettings = field(default_factory=LatticeSettings)
    U: float | tuple[float, ...] | str = 3.0
    V: float | tuple[Any, ...] | str | None = None
    beta: float = 6.0
    nt: int = 32
    mu: float = 0.0
    seed: int = 0
    replica: int = 0
    ckpt: str | None = None
    contour: str | None = None
    zero_mode: str | None = None
    charge_share: float | None = None
    model: ModelSettings = field(default_factory=ModelSettings)
    flow: FlowSettings = field(default_factory=FlowSettings)
    training: TrainingSettings = field(default_factory=TrainingSettings)
    hmc: HmcSettings = field(default_factory=HmcSettings)
    measure: MeasureSettings = field(default_factory=MeasureSettings)
    analysis: AnalysisSettings = field(default_factory=AnalysisSettings)
    continuum: bool = False
    ensembles: tuple[str, ...] = ()
    discard: int = 0
    out: str | None = None
    resume: bool = False
    overwrite: bool = False
    wall_time: float | None = None
    save_interval: float = 30.0
    cache: str = "outputs/cache"
    threads: int | None = None
    progress: bool = True
    tracking: TrackingSettings = field(default_factory=TrackingSettings)
    port: int | None = None
    browser: bool = True

    def __post_init__(self) -> None:
        self._check_physics()
        for key in ("seed", "replica", "discard"):
            require_count(key, getattr(self, key), minimum=0)
        for key in ("continuum", "resume", "overwrite", "progress", "browser"):
            require_flag(key, getattr(self, key))
        require_positive("save_interval", self.save_interval)
        if self.wall_time is not None:
            require_positive("wall_time (in seconds)", self.wall_time)
        if self.threads is not None:
            require_count("threads", self.threads)
        if self.port is not None and not (type(self.port) is int and 0 < self.port < 2**16):
            raise InputError(f"port must be a whole number from 1 to 65535, not {self.port!r}.")
        self._check_paths()

    def _check_physics(self) -> None:
        if isinstance(self.U, Real) or self.U is None:
            require_positive("U", self.U)
        require_positive("beta", self.beta)
        require_count("nt", self.nt)
        require_finite("mu", self.mu)
        if self.contour is not None:
            require_choice("contour", self.contour, CONTOURS)
        if self.zero_mode is not None:
            require_choice("zero_mode", self.zero_mode, ZERO_MODES)
        if self.charge_share is not None:
            require_fraction("charge_share", self.charge_share, allow_one=True)

    def _check_paths(self) -> None:
        if not isinstance(self.ensembles, tuple):
            raise InputError(f"ensembles must be a list of paths, not {self.ensembles!r}.")
        optional = (("out", self.out), ("ckpt", self.ckpt), ("lattice.path", self.lattice.path))
        paths = [(key, path) for key, path in optional if path is not None]
        for key, path in (*paths, ("cache", self.cache), *(("ensembles", path) for path in self.ensembles)):
            if not isinstance(path, str) or not path.strip():
                raise InputError(f"{key} must be a path, not {path!r}.")
        if self.resume and self.overwrite:
            raise InputError("resume and overwrite exclude each other.")
        if self.resume and self.out is None:
            raise InputError("resume=true needs out=FOLDER, the run to go on with.")
