"""Compares methods by Σ and by cost, on one core.

python -m benchmarks.methods [CHECKPOINT ...]

Each checkpoint adds its network to the table of its system.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from learnifold import HmcSettings, Lattice, MeasureSettings, System, sample
from learnifold.analysis import Estimate
from learnifold.parallel import set_threads
from learnifold.runs.sample.contour import checkpoint_hmc
from learnifold.storage.checkpoint import load_checkpoint

SYSTEMS = {
    "triangle": (System(Lattice.named("triangle"), 3, 8, 32), 200_000),
    "tetrahedron": (System(Lattice.named("tetrahedron"), 3, 6, 32), 200_000),
    "square": (System(Lattice.named("square", 4), 4, 4, 32, -1), 6000),
    "c20": (System(Lattice.named("c20"), 3, 6, 32), 4000),
}
"""With the trajectories of each run."""
UNTRAINED = [
    {"contour": "real"},
    {"contour": "shift"},
    {"contour": "shift", "charge_share": 0.15},
    {"contour": "shift", "charge_share": 0.05, "zero_mode": "integrated"},
    {"charge_share": 0},
]


def methods(system: System, checkpoints: list[Path]) -> Iterator[dict[str, Any]]:
    yield from UNTRAINED
    for path in checkpoints:
        if not load_checkpoint(path).network.action.system.differences(system):
            yield {"ckpt": path}


def cells(system: System, method: dict[str, Any], trajectories: int) -> list[str]:
    thin = checkpoint_hmc(load_checkpoint(method["ckpt"])).thin if "ckpt" in method else 1
    settings = {"hmc": HmcSettings(trajectories, thin=thin), "measure": MeasureSettings(time_displaced=False)}
    summary = sample(system, **method, **settings).summary
    power, cost = summary["statistical_power"], summary["mean_cost_cpu_seconds"]
    return [
        " ".join(f"{key}={value}" for key, value in method.items()),
        str(Estimate(power["value"], power["error"])),
        "no signal" if summary["meaningless"] else str(Estimate(1e6 * cost["value"], 1e6 * cost["error"])),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("checkpoints", nargs="*", type=Path, metavar="CHECKPOINT")
    parser.add_argument("--only", choices=SYSTEMS, help="one system")
    parser.add_argument("--effort", type=float, default=1.0, help="make this many times the trajectories")
    options = parser.parse_args()
    set_threads(1)
    for system, trajectories in [SYSTEMS[options.only]] if options.only else SYSTEMS.values():
        print(f"\n## {system}\n\n| Method | Σ | Cost in µs |\n|---|---|---|")
        for method in methods(system, options.checkpoints):
            print(
                f"| {' | '.join(cells(system, method, round(options.effort * trajectories)))} |", flush=True
            )


if __name__ == "__main__":
    main()
