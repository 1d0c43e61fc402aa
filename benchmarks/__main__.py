"""Measures learnifold against its speed and memory targets, on one core and by CPU time unless stated."""

import argparse
import platform
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path

import threadpoolctl

from benchmarks import alf, commands, cores, kernels, learnifold_hmc, scaling, trajectories
from benchmarks.peer import YARDSTICK_SECONDS, Peer, recorded
from benchmarks.rows import Row, table
from benchmarks.timing import duration, race
from learnifold.parallel import set_threads

Section = Callable[[Peer, float], Iterator[Row]]

SECTIONS: dict[str, Section] = {
    "alf": alf.against_alf,
    "growth": alf.growth,
    "gradient": kernels.gradients,
    "trajectories": trajectories.real_plane,
    "flow": kernels.flows,
    "correlator": kernels.correlators,
    "dense": learnifold_hmc.dense,
    "flowed": learnifold_hmc.flowed,
    "auto": trajectories.automatic,
    "product": scaling.product_rate,
    "nt": scaling.time_slices,
    "startup": commands.start_up,
    "long": commands.long_runs,
    "cores": cores.two_cores,
}


def parse(arguments: Sequence[str] | None) -> argparse.Namespace:
    listing = "\n".join(f"  {name:13} {section.__doc__}" for name, section in SECTIONS.items())
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks",
        description=__doc__,
        epilog=f"sections:\n{listing}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("sections", nargs="*", metavar="SECTION", help="the sections to run; by default all")
    parser.add_argument("--effort", type=float, default=1.0, help="time for this many times as long")
    parser.add_argument(
        "--recorded", action="store_true", help="use Isle's recorded times, even if it imports"
    )
    options = parser.parse_args(arguments)
    if unknown := [name for name in options.sections if name not in SECTIONS]:
        parser.error(f"there is no section {unknown[0]!r}; choose from {', '.join(SECTIONS)}")
    if not 0 < options.effort < float("inf"):
        parser.error("--effort must be a positive number")
    return options


def describe_machine() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    match = re.search(r"model name\s*: (.*)", cpuinfo.read_text()) if cpuinfo.exists() else None
    kinds = {pool.get("architecture") or pool["internal_api"] for pool in _blas_libraries()}
    processor, blas = match[1] if match else platform.machine(), " and ".join(sorted(kinds))
    (yardstick,) = race([recorded(YARDSTICK_SECONDS)], 0.3)
    return (
        f"{processor}, BLAS kernels for {blas or 'this system'}. "
        f"The yardstick takes {duration(yardstick.seconds)}, against {duration(YARDSTICK_SECONDS)} on record."
    )


def _blas_libraries() -> list[dict]:
    return [pool for pool in threadpoolctl.threadpool_info() if pool["user_api"] == "blas"]


def report(sections: Mapping[str, Section], peer: Peer, effort: float) -> None:
    """Prints each section's table once it is done, and at the end the targets missed."""
    verdicts = []
    for name, section in sections.items():
        print(f"\n## {name}\n\n{section.__doc__}\n", flush=True)
        rows = list(section(peer, effort))
        print(table(rows), flush=True)
        verdicts += [(f"{name}: {row.name}", row.is_met) for row in rows if row.is_met is not None]
    missed = [name for name, is_met in verdicts if not is_met]
    print(f"\n{len(verdicts) - len(missed)} of {len(verdicts)} targets met.")
    for name in missed:
        print(f"Missed: {name}")


def main(arguments: Sequence[str] | None = None) -> None:
    options = parse(arguments)
    peer = Peer(None, "--recorded is set") if options.recorded else Peer.find()
    set_threads(1)
    with threadpoolctl.threadpool_limits(1):
        print(describe_machine(), peer.describe(), sep="\n")
        report({name: SECTIONS[name] for name in options.sections or SECTIONS}, peer, options.effort)


if __name__ == "__main__":
    main()
