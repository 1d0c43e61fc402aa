"""`sample` against the recorded costs of ALF, and how its determinant updates scale."""

import json
import math
from collections.abc import Iterator
from pathlib import Path
from statistics import geometric_mean

import numpy as np

from benchmarks.peer import Peer, yardstick
from benchmarks.rows import Row
from benchmarks.timing import counting, duration, race
from learnifold import HmcSettings, Lattice, MeasureSettings, System, sample
from learnifold.analysis import Estimate
from learnifold.dqmc import SpinField

RECORD = json.loads((Path(__file__).parents[1] / "tests/reference/alf.json").read_text())
_EQUAL_TIME = ("density", "double_occupancy", "energy")
_RUN_WORK, _FEWEST_PASSES = 1.5e11, 3000
_RECORD_ERROR = 0.4
"""Of a recorded cost, which comes from one short run. Our own is far smaller."""
_GROWTH = ((4, 32), (6, 32), (8, 32), (12, 32), (12, 80), (12, 320), (4, 320))


def system_of(case: dict) -> System:
    size = {"size": 2 * [case["size"]]} if "size" in case else {}
    return System(Lattice.named(case["lattice"], **size), case["U"], case["beta"], case["nt"], case["mu"])


def results(summary: dict) -> dict[str, Estimate]:
    """Those that the record has, under its names."""
    entries = {"sign": summary["statistical_power"]} | {
        key: summary["observables"][key] for key in _EQUAL_TIME
    }
    found = {key: Estimate(entry["value"], entry["error"]) for key, entry in entries.items()}
    if correlator := summary["correlators"].get("single_particle"):
        half = len(correlator["value"]) // 2
        found["g_half"] = Estimate(correlator["value"][half], correlator["error"][half])
    return found


def timed_run(system: System, time_displaced: bool, effort: float) -> tuple[dict, float]:
    """The summary, and the time of sampling and measuring on the machine of the record."""
    passes = round(effort * max(_FEWEST_PASSES, _RUN_WORK / (SpinField(system).work + 1e5)))
    (before,) = race([yardstick()], 0.2)
    summary = sample(
        system, hmc=HmcSettings(passes), measure=MeasureSettings(time_displaced=time_displaced)
    ).summary
    (after,) = race([yardstick()], 0.2)
    scale = RECORD["yardstick_seconds"] / math.sqrt(before.seconds * after.seconds)
    return summary, scale * (summary["sampling_cpu_seconds"] + summary["measuring_cpu_seconds"])


def against_alf(peer: Peer, effort: float) -> Iterator[Row]:
    """ALF's error² × CPU time (recorded, scaled by the yardstick) over ours, with no method stated."""
    for case in RECORD["cases"]:
        system = system_of(case)
        equal, displaced = (50, 10) if system.nx <= 4 else (8, 5) if system.nx <= 20 else (3, 3)
        for label, record, keys, target in (
            ("equal times", "equal_time_cost", _EQUAL_TIME, equal),
            ("g(β/2)", "time_displaced_cost", ("g_half",), displaced),
        ):
            if not (theirs := {key: cost for key, cost in case.get(record, {}).items() if key in keys}):
                continue
            summary, seconds = timed_run(system, "g_half" in theirs, effort)
            ours = results(summary)
            ratio = geometric_mean(cost / ours[key].error ** 2 / seconds for key, cost in theirs.items())
            pull = max(
                abs(ours[key].value - case[key][0]) / math.hypot(ours[key].error, case[key][1])
                for key in theirs
            )
            detail = (
                f"{duration(seconds / summary['trajectories'])} a pass, scaled; values within {pull:.1f}σ"
            )
            name = f"{system.lattice.name}, β={system.beta:g}, {label}"
            yield Row(name, Estimate(ratio, _RECORD_ERROR * ratio), "×", detail, low=target)


def growth(peer: Peer, effort: float) -> Iterator[Row]:
    """A pass of determinant QMC on doped square lattices: its time over Nt·Nx³, against that of the 4×4."""
    systems = [System(Lattice.named("square", size=[side, side]), 4, nt / 8, nt, -1) for side, nt in _GROWTH]
    rng, passes = np.random.default_rng(0), []
    for model in map(SpinField, systems):
        arguments = rng.choice([-1, 1], (8, *model.shape)), 2, model.longest_segment, rng
        passes.append(
            counting(16 * math.prod(model.shape) * model.shape[1] ** 2, model.engine.passes, *arguments)
        )
    timings = race(passes, 0.3 * effort, rounds=2)
    for system, timing in zip(systems[1:], timings[1:], strict=True):
        detail = f"{duration(timing.seconds * system.nt * system.nx**3)} a pass"
        yield Row(f"{system.nx} sites, Nt={system.nt}", timing.over(timings[0]), "×", detail, high=1, slack=2)
