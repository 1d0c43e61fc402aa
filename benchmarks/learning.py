"""What a local network gains, how it carries over, and where it pays. On one core, by CPU time.

python -m benchmarks.learning FOLDER [SECTION ...]

FOLDER keeps the networks and each finished measurement, so a second call goes on where the first stopped.
"""

import argparse
import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import threadpoolctl
from matplotlib.figure import Figure

from benchmarks.contests import Entry, Outcome, contest, product
from benchmarks.rows import Row, table
from benchmarks.timing import counting, duration, race
from learnifold import (
    HmcSettings,
    Hubbard,
    Lattice,
    MeasureSettings,
    ModelSettings,
    load_checkpoint,
    load_preset,
    train,
)
from learnifold.analysis import Estimate
from learnifold.contours.families import build_network
from learnifold.contours.shift import ConstantShift
from learnifold.measure import Measurement
from learnifold.parallel import set_threads
from learnifold.sampling import Sampler
from learnifold.selection import best_shift, model_for
from learnifold.selection.trial import Trial
from learnifold.storage.summary import read_summary

_EXAMPLES = Path(__file__).resolve().parents[1] / "examples"
_HOUR = 3600.0
_HOPPING = 2.4
"""In eV. Below, β and μ are in its units."""


def on_site(lattice: str, beta: float, nt: int) -> tuple[str, ...]:
    return f"lattice={lattice}", "U=3", f"beta={beta}", f"nt={nt}"


def ohno(molecule: str, beta: float, nt: int, mu: float) -> tuple[str, ...]:
    path = _EXAMPLES / f"{molecule}.xyz"
    lattice = f"lattice.path={path}" if path.exists() else f"lattice={molecule}"
    return "experiment=ppp", lattice, f"beta={beta / _HOPPING}", f"nt={nt}", f"mu={mu * _HOPPING}"


_BOTH_FIELDS = "zero_mode=integrated", "charge_share=0.1"
"""With Ohno's potential, these are the fields of the best untrained method."""
NETWORKS = {
    "c20": on_site("c20", 6, 32),
    "ohno": (*ohno("c20", 12, 64, 1), *_BOTH_FIELDS),
    "perylene": (*ohno("perylene", 12, 64, 3.4), *_BOTH_FIELDS),
    "coronene": (*ohno("coronene", 10, 56, 7.25), *_BOTH_FIELDS),
}


@dataclass(frozen=True)
class Case:
    """One of the NETWORKS, as it is, on a system. The sweeps on its contour and plane are over all chains."""

    network: str
    system: tuple[str, ...]
    sweeps: int
    plane_sweeps: int


CASES = {
    "c20_beta2": Case("c20", on_site("c20", 2, 16), 4000, 8000),
    "c20_beta4": Case("c20", on_site("c20", 4, 24), 4000, 8000),
    "c20_beta6": Case("c20", on_site("c20", 6, 32), 8000, 16_000),
    "c20_beta9": Case("c20", on_site("c20", 9, 48), 4000, 8000),
    "c20_beta12": Case("c20", on_site("c20", 12, 64), 8000, 16_000),
    "c20_nt64": Case("c20", on_site("c20", 6, 64), 2400, 2400),
    "c60": Case("c20", on_site("c60", 6, 32), 1200, 1600),
    "ohno_c20": Case("ohno", ohno("c20", 12, 64, 1), 3200, 3200),
    "ohno_c20_beta24": Case("ohno", ohno("c20", 24, 128, 1), 2400, 4800),
    "perylene_beta6": Case("perylene", ohno("perylene", 6, 32, 3.4), 1600, 3200),
    "perylene_beta12": Case("perylene", ohno("perylene", 12, 64, 3.4), 1600, 3200),
    "perylene_beta20": Case("perylene", ohno("perylene", 20, 104, 3.4), 1600, 3200),
    "perylene_beta28": Case("perylene", ohno("perylene", 28, 144, 3.4), 2400, 4800),
    "perylene_beta36": Case("perylene", ohno("perylene", 36, 192, 3.4), 1600, 3200),
    "coronene_beta14": Case("coronene", ohno("coronene", 14, 72, 7.25), 3200, 4800),
}
_COLD = "perylene_beta28", "coronene_beta14", "ohno_c20_beta24"
_DRAWN = "energy"
"""In a gap the charge's cost falls exponentially with β, and a mean with it would hide the sign problem."""
_PANELS = {
    "C20, on-site U = 3": {beta: f"c20_beta{beta}" for beta in (2, 4, 6, 9, 12)},
    "Doped perylene, Ohno's potential": {beta: f"perylene_beta{beta}" for beta in (6, 12, 20, 28, 36)},
}


class Study:
    """Trains and measures whatever its folder lacks."""

    def __init__(self, folder: Path, effort: float = 1.0) -> None:
        self.folder, self.effort = folder, effort
        folder.mkdir(parents=True, exist_ok=True)

    def trained(self, name: str) -> Path:
        """The training's own final run is cut short, since the cases make theirs."""
        if not ((out := self.folder / name) / "summary.json").exists():
            words = "model=local", *NETWORKS[name], "training.checks=0", "hmc.trajectories=64", "hmc.chains=8"
            train(**load_preset("train", *words) | {"out": out, "resume": True, "plots": False})
        return out

    def training_seconds(self, name: str) -> float:
        return float(read_summary(self.trained(name))["training_cpu_seconds"])

    def outcome(self, name: str) -> Outcome:
        def measure() -> Entry:
            case = CASES[name]
            network = load_checkpoint(self.trained(case.network), system_of(case)).network
            return contest(network, int(self.effort * case.sweeps), int(self.effort * case.plane_sweeps))

        return Outcome(self._stored(name, measure))

    def untrained_cost(self, name: str, charge_share: float) -> Estimate:
        """Of the energy, on the best plane with this share or, for 0, by determinant updates."""

        def measure() -> Entry:
            model = model_for(system_of(CASES[name]), charge_share=charge_share)
            contour = ConstantShift(best_shift(model, seed=0, chains=8)) if charge_share else None
            measurement = Measurement(model, MeasureSettings(time_displaced=False), skipped=["propagators"])
            trial = Trial(Sampler(model, contour, HmcSettings(chains=8), 0), measurement)
            return vars(trial.run(int(self.effort * 2000)).cost(_DRAWN, trial.seconds))

        entry = self._stored(f"{name}_share{charge_share}", measure)
        return Estimate(entry["value"], entry["error"])

    def _stored(self, name: str, measure: Callable[[], Entry]) -> Any:
        if not (path := self.folder / f"{name}.json").exists():
            path.write_text(json.dumps(measure(), indent=1))
        return json.loads(path.read_text())


def system_of(case: Case) -> Any:
    return load_preset("sample", *case.system)["system"]


def describe(outcome: Outcome) -> str:
    evenness = outcome.entry["evenness"]
    return f"Σ {outcome.plane_power} → {outcome.power}, a gain of {outcome.gain}, evenness {evenness:.2f}"


def power(study: Study) -> Iterator[Row]:
    """Σ on the contour, and the share of the plane's −ln Σ that it removes."""
    for name, least in (("c20_beta6", 0.65), ("ohno_c20", 0.6)):
        outcome, seconds = study.outcome(name), study.training_seconds(CASES[name].network)
        detail = f"{describe(outcome)}; share {outcome.share}; {seconds:.0f} s of training"
        yield Row(name, outcome.power, "", detail, low=least)
    yield Row("c60", study.outcome("c60").share, "of −ln Σ", describe(study.outcome("c60")), low=0.5)


def carry(study: Study) -> Iterator[Row]:
    """The share of −ln Σ that C20's network removes elsewhere, over that at home."""
    home = study.outcome("c20_beta6").share
    for name in ("c20_nt64", "c20_beta12", "c60"):
        outcome = study.outcome(name)
        detail = f"{describe(outcome)}; share {outcome.share}"
        yield Row(name, product((outcome.share, 1), (home, -1)), "×", detail, low=0.5)


def pays(study: Study) -> Iterator[Row]:
    """The contour's cost over that of the best plane, where the training is part of one CPU hour."""
    for name in _COLD:
        outcome, seconds = study.outcome(name), study.training_seconds(CASES[name].network)
        ratio = product((outcome.ratio(), 1), (Estimate(1 - seconds / _HOUR, 0.0), -1))
        each = ", ".join(f"{key} {outcome.ratio(key)}" for key in outcome.entry["plane"]["spreads"])
        yield Row(name, ratio, "×", f"{describe(outcome)}; without training: {each}", high=0.5)


def size(study: Study) -> Iterator[Row]:
    """The time of a Jacobian over that of a gradient, on square lattices at U = 3, β = 6 and Nt = 32."""
    for length in (4, 6, 8, 10):
        action = Hubbard(Lattice.named("square", size=length), 3.0, 6.0, 32, mu=-1.0)
        contour = build_network(action, ModelSettings("local")).contour()
        x = action.gaussian.draw(np.random.default_rng(0), 8)
        jobs = [counting(len(x), function, x) for function in (contour.log_det, action.gradient)]
        jacobian, gradient = race(jobs, study.effort, rounds=3)
        yield Row(f"{length**2} sites", jacobian.over(gradient), "gradients", duration(jacobian.seconds))


def beta(study: Study) -> Iterator[Row]:
    """The contour's cost over the plane's as β grows. The energy's are drawn in cost_against_beta.png."""
    figure = Figure(figsize=(9, 3.8), layout="constrained")
    for axes, (title, cases) in zip(figure.subplots(1, 2), _PANELS.items(), strict=True):
        outcomes = [study.outcome(name) for name in cases.values()]
        curves = {
            "best plane": ("C0", "s", [outcome.cost("plane", _DRAWN) for outcome in outcomes]),
            "learned contour": ("C1", "o", [outcome.cost("learned", _DRAWN) for outcome in outcomes]),
        }
        if system_of(CASES[next(iter(cases.values()))]).is_on_site:
            shared, discrete = (
                [study.untrained_cost(n, share) for n in cases.values()] for share in (0.15, 0)
            )
            curves["best plane, charge_share=0.15"] = "C9", "v", shared
            curves["determinant updates"] = "C2", "D", discrete
        for label, (colour, marker, costs) in curves.items():
            values, errors = np.array([(cost.value, cost.error) for cost in costs], dtype=float).T
            bars = values * np.abs(np.expm1(np.outer([-1, 1], errors / values)))
            axes.errorbar(
                list(cases), values, bars, color=colour, marker=marker, ms=4, capsize=2, label=label
            )
            limits = np.isnan(errors)
            axes.plot(
                np.array(list(cases))[limits], 2 * values[limits], marker=r"$\uparrow$", ms=9, ls="", c=colour
            )
        axes.set(title=title, xlabel="β × hopping", ylabel="energy's error² × CPU seconds", yscale="log")
        axes.set_xticks(list(cases))
        for name, outcome in zip(cases.values(), outcomes, strict=True):
            yield Row(name, outcome.ratio(), "×", describe(outcome))
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    figure.savefig(study.folder / "cost_against_beta.png", dpi=110)


SECTIONS = {section.__name__: section for section in (power, carry, pays, size, beta)}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.learning", description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument(
        "sections", nargs="*", metavar="SECTION", help=f"of {', '.join(SECTIONS)}; by default all"
    )
    parser.add_argument("--effort", type=float, default=1.0, help="make new runs this many times as long")
    options = parser.parse_args()
    if unknown := [name for name in options.sections if name not in SECTIONS]:
        parser.error(f"there is no section {unknown[0]!r}; choose from {', '.join(SECTIONS)}")
    study = Study(options.folder, options.effort)
    set_threads(1)
    with threadpoolctl.threadpool_limits(1):
        for name in options.sections or SECTIONS:
            print(f"\n## {name}\n\n{SECTIONS[name].__doc__}\n", flush=True)
            print(table(list(SECTIONS[name](study))), flush=True)


if __name__ == "__main__":
    main()
