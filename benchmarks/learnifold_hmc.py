"""HMC on the paper's dense network, against Isle's real plane and against the flowed manifold."""

import tempfile
from collections.abc import Iterator
from functools import cache

from benchmarks.cases import TETRAHEDRON
from benchmarks.chains import OurChains
from benchmarks.peer import Peer, recorded
from benchmarks.rows import Row
from benchmarks.timing import duration, race
from learnifold.contours.protocol import Contour
from learnifold.selection import choose
from learnifold.settings.hmc import HmcSettings
from learnifold.settings.training import TrainingSettings


@cache
def dense_contour() -> Contour:
    """The default network on the tetrahedron. A short fit gives it a realistic acceptance."""
    from learnifold.runs.train import train  # PyTorch and Lightning are slow to import
    from learnifold.storage.checkpoint import load_checkpoint

    training, hmc = TrainingSettings(epochs=2, checks=0), HmcSettings(trajectories=256, thermalization=4)
    with tempfile.TemporaryDirectory() as folder:
        train(TETRAHEDRON.model.system, out=folder, training=training, hmc=hmc, plots=False)
        return load_checkpoint(folder).network.contour()


def dense(peer: Peer, effort: float) -> Iterator[Row]:
    """A dense learnifold with log det J in every trajectory, against Isle's real plane, per trajectory."""
    case = TETRAHEDRON
    ours = OurChains(case.model, dense_contour(), HmcSettings(thermalization=32), sweeps=4)
    isle = peer.model(case.model.system)
    theirs = isle.chain(ours.state.x[0], case.steps) if isle else recorded(case.recorded.trajectory)
    timings = race([ours, theirs], 3 * effort)
    yield peer.speed_row(case.name, *timings, 1, f"{ours.record}, Σ = {ours.record.power}")


def flowed(peer: Peer, effort: float) -> Iterator[Row]:
    """The dense network against the flowed manifold that it imitates, per trajectory."""
    model = TETRAHEDRON.model
    network = OurChains(model, dense_contour(), HmcSettings(thermalization=32), sweeps=4)
    settings = HmcSettings(chains=16, thermalization=12, steps=network.state.steps)
    manifold = OurChains(model, choose(model.system, "flow").contour, settings, sweeps=2)
    fast, slow = race([network, manifold], 3 * effort, rounds=4)
    detail = "; ".join(
        f"{name} {duration(timing.seconds)}, {chains.record}"
        for name, timing, chains in (("network", fast, network), ("flow", slow, manifold))
    )
    yield Row(TETRAHEDRON.name, slow.over(fast), "×", detail)
