"""One local network, carried to other systems and fields, gives the exact answers on all of them."""

import pytest

from learnifold import Hubbard, Lattice, ModelSettings, System, TrainingSettings
from learnifold.contours.families import build_network
from learnifold.settings.hmc import HmcSettings
from learnifold.training.fit import fit
from learnifold.training.power import PowerModule

from .agreement import assert_agrees, run, triangle
from .test_pulls import assert_honest, over_seeds

LOCAL = ModelSettings("local")
ON_SITE = triangle(3, 3, nt=8)
WITH_V = System(Lattice.named("triangle"), U=[4.0, 3.5, 4.5], beta=4.0, nt=12, V=0.8)
SLOW = pytest.mark.slow


@pytest.fixture(scope="module")
def weights():
    network = build_network(Hubbard.from_system(ON_SITE), LOCAL)
    training = TrainingSettings("power", 1, 60, 16, learning_rate=0.02)
    fit(PowerModule(network, training, HmcSettings(thermalization=12)))
    return network.state_dict()


def on_contour(weights, system, zero_mode, charge_share):
    network = build_network(Hubbard.from_system(system, zero_mode, charge_share), LOCAL)
    network.load_state_dict(weights)
    return {"contour": network.contour(), "zero_mode": zero_mode, "charge_share": charge_share}


@pytest.mark.parametrize(
    ("system", "zero_mode", "charge_share"),
    [
        (WITH_V, "integrated", 0.5),
        pytest.param(WITH_V, "integrated", 1.0, marks=SLOW),
        pytest.param(WITH_V, "sampled", 0.5, marks=SLOW),
        pytest.param(WITH_V, "sampled", 1.0, marks=SLOW),
        pytest.param(ON_SITE, "integrated", 0.5, marks=SLOW),
        pytest.param(ON_SITE, "sampled", 1.0, marks=SLOW),
    ],
    ids=str,
)
def test_all_observables_are_the_exact_ones(weights, system, zero_mode, charge_share):
    options = on_contour(weights, system, zero_mode, charge_share)
    hmc = {"chains": 32, "thermalization": 16, "thin": 2}
    trajectories = 6000 if zero_mode == "integrated" else 24_000
    assert_agrees(run(system, trajectories, every=1, hmc=hmc, **options), precision=0.04)


@SLOW
@pytest.mark.parametrize("system", [WITH_V, ON_SITE], ids=["with-V", "on-site"])
def test_pulls_over_fifty_seeds(weights, system):
    assert_honest(*over_seeds(system, 1536, 16, **on_contour(weights, system, "integrated", 0.5)))
