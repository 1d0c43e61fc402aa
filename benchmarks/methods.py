"""Compares all contours by Σ and by effective samples per CPU second, on one core.

python -m benchmarks.methods [CHECKPOINT ...]

Each checkpoint adds its network to the table of its system.
"""

import argparse
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.chains import effective_rate, integrated_time
from learnifold import Hubbard, Lattice
from learnifold.analysis import statistical_power
from learnifold.contours.protocol import Contour
from learnifold.parallel import set_threads
from learnifold.runs.sample import checkpoint_hmc
from learnifold.sampling import Sampler
from learnifold.selection import choose
from learnifold.settings.hmc import HmcSettings
from learnifold.storage.checkpoint import load_checkpoint
from learnifold.system import System

SYSTEMS = [
    System(Lattice.named(name), U, beta, 32, mu)
    for name, U, beta, mu in [
        ("triangle", 3, 8, 0),
        ("tetrahedron", 3, 6, 0),
        ("tetrahedron", 4, 6, 0),
        ("tetrahedron", 3, 8, 0),
        ("c20", 3, 6, 0),
        ("honeycomb", 3, 6, 1),
    ]
]
PLANES = [
    ("real", None, None),
    ("tangent", None, None),
    ("shift", None, None),
    ("shift", None, 0.15),
    ("real", "integrated", None),
    ("real", "integrated", 0.15),
    ("real", "integrated", 0.05),
    ("auto", None, None),
]
_SEED, _NETWORK_CHAINS = 11, 32
_SWEEPS_PER_BLOCK, _FEWEST_BLOCKS = 50, 4


def methods(system: System, checkpoints: list[Path]) -> Iterator[tuple[str, Hubbard, Contour, HmcSettings]]:
    for contour, zero_mode, charge_share in PLANES:
        choice = choose(system, contour, zero_mode, charge_share, _SEED)
        yield choice.description, choice.model, choice.contour, HmcSettings()
    for path in checkpoints:
        network = (checkpoint := load_checkpoint(path)).network
        if not (model := network.action).system.differences(system):
            name = (
                f"{network.settings.name}, zero_mode={model.zero_mode}, charge_share={model.charge_share:g}"
            )
            hmc = replace(checkpoint_hmc(checkpoint), chains=_NETWORK_CHAINS)
            yield name, model, network.contour(), hmc


def measure(model: Hubbard, contour: Contour, settings: HmcSettings, limits: argparse.Namespace) -> list[str]:
    """Σ, τ_int of cos θ, the CPU time of one chain's sweep, and Σ²·N/2τ_int per CPU second."""
    sampler = Sampler(model, contour, settings, _SEED)
    chains, blocks, spent = sampler.start(), [], 0.0
    while True:
        began = time.process_time()
        chains, block = sampler.advance(chains, _SWEEPS_PER_BLOCK)
        spent += time.process_time() - began
        blocks.append(block.phase)
        phase = np.concatenate(blocks)
        power = statistical_power(phase)
        if len(blocks) >= _FEWEST_BLOCKS and (power.error < limits.error or spent > limits.seconds):
            break
    seconds, tau = spent / phase.size, integrated_time(np.cos(phase))
    rate = str(effective_rate(power, tau, seconds)) if power.value > 3 * power.error else "Σ within noise"
    return [str(power), str(tau), f"{seconds * 1e6:.0f}", rate]


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("checkpoints", nargs="*", type=Path, metavar="CHECKPOINT")
    parser.add_argument("--error", type=float, default=0.012, help="sample until Σ has this error")
    parser.add_argument("--seconds", type=float, default=40.0, help="or for this many CPU seconds")
    parser.add_argument("--only", default="", help="the systems whose heading starts with this")
    options = parser.parse_args()
    set_threads(1)
    for system in (system for system in SYSTEMS if repr(system).startswith(options.only)):
        print(f"\n## {system}\n\n| Method | Σ | τ_int | µs per sweep | Effective samples per second |")
        print("|---" * 5 + "|")
        for name, *method in methods(system, options.checkpoints):
            print(f"| {' | '.join([name, *measure(*method, options)])} |", flush=True)


if __name__ == "__main__":
    main()
