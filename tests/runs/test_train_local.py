"""A local network through the pipeline, and on to other systems."""

from dataclasses import replace

import numpy as np
import pytest
import torch

from learnifold import (
    AnalysisSettings,
    FlowSettings,
    HmcSettings,
    InputError,
    Lattice,
    ModelSettings,
    System,
    TrainingSettings,
    load_checkpoint,
    sample,
    train,
)
from learnifold.selection.amplitude import best_amplitude

TRIANGLE = System(Lattice.named("triangle"), U=3.0, beta=3.0, nt=12)
RING = System(Lattice.named("ring", size=9), U=2.0, beta=1.0, nt=4, mu=0.5)
HMC = HmcSettings(trajectories=256, chains=8, thermalization=8)
SHORT = {"hmc": HMC, "plots": False}
BARELY = TrainingSettings("power", 1, 1, batch_size=8, learning_rate=1e-7, checks=0)


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    training = TrainingSettings("power", 1, 30, 8, learning_rate=0.03, checks=1, check_trajectories=64)
    hmc = HmcSettings(trajectories=1600, chains=16, thermalization=12)
    out = tmp_path_factory.mktemp("local")
    return train(TRIANGLE, out=out, model=ModelSettings("local"), training=training, hmc=hmc, plots=False)


def test_it_gains_over_the_best_shift_which_its_checkpoint_deforms(trained):
    gain, checkpoint = trained.summary["gain"], load_checkpoint(trained.folder)
    assert gain["value"] > 1 + 3 * gain["error"]
    assert trained.summary["untrained_cost_cpu_seconds"]["value"] > 0
    assert "gain_error" in trained.summary["checks"][0]
    assert checkpoint.network.guide.shift.tolist() == checkpoint.shift
    assert not np.allclose(checkpoint.shift, checkpoint.network.action.tangent_shift)


def test_it_carries_over_with_its_weights_to_the_plane_of_the_other_system(trained):
    before, after = load_checkpoint(trained.folder), load_checkpoint(trained.folder, RING)
    assert not after.network.action.system.differences(RING)
    assert (before.carried_from, after.carried_from.nx) == (None, 3)
    amplitude = float((after.network.output_filters.norm() / before.network.output_filters.norm()).detach())
    assert 0.3 < amplitude <= 1
    before.network.scale_deformation(amplitude)
    torch.testing.assert_close(after.network.state_dict(), before.network.state_dict())
    assert len(after.shift) == 9 and after.network.guide.shift.tolist() == after.shift

    summary = sample(RING, ckpt=trained.folder, hmc=HMC, analysis=AnalysisSettings(plots=False)).summary
    assert (summary["system"]["mu"], summary["contour"]["name"]) == (0.5, "network")
    assert 0.5 < summary["evenness"] < 1


def test_a_deformation_that_overshoots_is_scaled_back(trained):
    network = load_checkpoint(trained.folder).network
    assert best_amplitude(network.action, network.contour(), seed=0) > 0.6
    network.scale_deformation(3.0)
    assert best_amplitude(network.action, network.contour(), seed=0) < 0.6


def test_training_refines_it_on_another_system_and_with_other_fields(trained, tmp_path):
    train(RING, ckpt=trained.folder, charge_share=0.5, out=tmp_path, training=BARELY, **SHORT)
    refined, start = load_checkpoint(tmp_path).network, load_checkpoint(trained.folder).network
    assert refined.action.shape == (4, 18)
    torch.testing.assert_close(refined.state_dict(), start.state_dict(), rtol=0, atol=1e-5)


def test_it_learns_flowed_data(tmp_path):
    training, flow = (
        TrainingSettings(epochs=3, batch_size=64, learning_rate=0.03, checks=0),
        FlowSettings(samples=60),
    )
    result = train(
        TRIANGLE, out=tmp_path, model=ModelSettings("local"), training=training, flow=flow, **SHORT
    )
    assert result.summary["validation_r2"] > 0.2


@pytest.mark.parametrize(("system", "family"), [(TRIANGLE, "equivariant"), (RING, "local")])
def test_auto_picks_the_family_and_only_a_local_one_carries_over(tmp_path, system, family):
    training = replace(BARELY, batch_size=None)
    options = {"out": tmp_path, "model": ModelSettings("auto"), "training": training, **SHORT}
    assert train(system, **options).summary["contour"]["model"]["name"] == family
    chains = load_checkpoint(tmp_path).network.training_chains
    options["training"] = replace(training, batch_size=chains)  # Is what the family chose.
    assert train(system, resume=True, **options).summary["contour"]["model"]["name"] == family
    if family != "local":
        with pytest.raises(InputError, match=r"fits one system only.*Only model=local carries over"):
            train(RING, ckpt=tmp_path, out=tmp_path / "other")
