"""The runs behind the figures. Each is made when first asked for, and picked up again after a stop."""

import math
import zlib
from dataclasses import dataclass, field
from itertools import dropwhile
from pathlib import Path
from typing import Any

import numpy as np

import learnifold
from learnifold import AnalysisSettings, FlowSettings, HmcSettings, MeasureSettings, TrainingSettings
from learnifold.analysis import Estimate
from learnifold.arrays import RealArray
from learnifold.selection import choose, pilot_run
from learnifold.storage.atomic import atomic_path
from learnifold.storage.ensemble import ENSEMBLE_NAME, Ensemble
from learnifold.storage.summary import read_summary, write_summary
from reproduce.cases import Case
from reproduce.exact_power import exact_power

Summary = dict[str, Any]

_TRAJECTORIES = {"triangle": 100_000, "tetrahedron": 250_000}
_SCAN_TRAJECTORIES = 20_000
_CHAINS = 64
_TRAINING = TrainingSettings(checks=0)
_MEASURE = MeasureSettings(every=4, matrices="none")


def estimate(entry: Summary) -> Estimate:
    """A single number of summary.json. What is null becomes NaN."""
    return Estimate(*np.array([entry["value"], entry["error"]], dtype=float).tolist())


@dataclass(frozen=True)
class Run:
    """An ensemble.

    Attributes:
        stages: Its summary after a hundredth, a tenth and all of it.
        phase: θ, [sweeps, chains].
        exact_power: Σ where it is known, which is on a plane; else NaN.
    """

    stages: tuple[Summary, ...]
    phase: RealArray
    exact_power: float

    @property
    def summary(self) -> Summary:
        return self.stages[-1]


@dataclass
class Study:
    """Runs in `folder`, which must serve one effort only.

    Attributes:
        effort: Scales the trajectories. The training data grow as its square root.
        slices: The values of Nt, ascending.
        used: The ensembles that were asked for, by case, Nt and contour.
    """

    folder: Path
    effort: float
    slices: tuple[int, ...]
    used: dict[tuple[Case, int, str], Run] = field(default_factory=dict)

    def network(self, case: Case, nt: int) -> Path:
        """The folder of the training run."""
        out = self.folder / case.name(nt) / "train"
        if not (out / "summary.json").exists() or (out / "last.ckpt").exists():
            learnifold.train(
                case.at(nt),
                flow=FlowSettings(samples=max(100, round(FlowSettings().samples * math.sqrt(self.effort)))),
                training=_TRAINING,
                hmc=HmcSettings(trajectories=2000, chains=_CHAINS // 2, thermalization=30),
                seed=self._begin(out),
                out=out,
                resume=True,
            )
        return out

    def run(self, case: Case, nt: int, contour: str) -> Run:
        """The ensemble on `contour`. Its fields, which are large, are dropped once it is complete."""
        if (case, nt, contour) in self.used:
            return self.used[case, nt, contour]
        out = self.folder / case.name(nt) / contour
        total = max(100 * _CHAINS, round(_TRAJECTORIES[case.lattice] * self.effort))
        stages = {out / f"after-{count}": count for count in (total // 100, total // 10, total)}
        if missing := list(dropwhile(lambda stage: (stage / "summary.json").exists(), stages)):
            ckpt = self.network(case, nt) if contour == "network" else None
            seed = self._begin(out)
            for stage in missing:
                result = learnifold.sample(
                    case.at(nt),
                    contour=None if ckpt else contour,
                    ckpt=ckpt,
                    hmc=HmcSettings(trajectories=stages[stage], chains=_CHAINS),
                    measure=_MEASURE,
                    analysis=AnalysisSettings(plots=False),
                    seed=seed,
                    out=out,
                    resume=True,
                )
                ensemble = Ensemble(out / ENSEMBLE_NAME)
                _save(out / "phase.npy", ensemble.history(0, ensemble.sweeps)[0])
                write_summary(stage, result.summary)
        (out / ENSEMBLE_NAME).unlink(missing_ok=True)
        summaries = tuple(map(read_summary, stages))
        power = math.nan
        if contour != "network":
            power = exact_power(case, nt, np.mean(summaries[-1]["contour"]["shift"]))
        self.used[case, nt, contour] = Run(summaries, np.load(out / "phase.npy"), power)
        return self.used[case, nt, contour]

    def real_phases(self, case: Case, nt: int) -> RealArray:
        """θ [sweeps, chains] of a short run on the real plane, on which nothing is measured."""
        path = self.folder / "scan" / f"{case.name(nt)}.npy"
        if not path.exists():
            hmc = HmcSettings(max(20 * _CHAINS, round(_SCAN_TRAJECTORIES * self.effort)), _CHAINS, 50)
            plane = choose(case.at(nt), "real")
            assert plane.contour is not None
            _save(path, pilot_run(plane.model, plane.contour, hmc, self._begin(path)).phase)
        return np.load(path)

    def _begin(self, path: Path) -> int:
        """Announces a run, and returns its seed. No two runs share one, so their errors are independent."""
        name = path.relative_to(self.folder).as_posix()
        print(f"  running {name}", flush=True)
        return zlib.crc32(name.encode())


def _save(path: Path, array: np.ndarray) -> None:
    with atomic_path(path) as temporary, temporary.open("wb") as file:
        np.save(file, array)
