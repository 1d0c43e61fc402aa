import pytest

import learnifold
from learnifold import FlowSettings, HmcSettings, TrainingSettings
from tests.seeds import SEED


@pytest.fixture(scope="session")
def trained(tmp_path_factory):
    """Trains the default network, and returns its folder. A `small` system gets less data and more epochs."""

    def train(system, small=False):
        return learnifold.train(
            system,
            out=tmp_path_factory.mktemp("network"),
            flow=FlowSettings(samples=1000) if small else FlowSettings(),
            training=TrainingSettings(checks=0, epochs=20) if small else TrainingSettings(checks=0),
            hmc=HmcSettings(trajectories=4096, chains=64, thermalization=30),
            plots=False,
            seed=SEED,
        ).folder

    return train
