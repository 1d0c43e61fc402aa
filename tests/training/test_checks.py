"""Which weights the checks of Σ keep. The runs are replaced by scripted results."""

from types import SimpleNamespace

import pytest
import torch

from learnifold import Hubbard, Lattice, ModelSettings
from learnifold.analysis import Estimate
from learnifold.contours.families import build_network
from learnifold.training import power_check

STUCK = 1.0


@pytest.mark.parametrize(
    ("powers", "chosen"),
    [
        pytest.param([0.10, 0.20, 0.30], 3, id="rising"),
        pytest.param([0.12, 0.10, 0.10], 3, id="ahead within the noise"),
        pytest.param([0.20, 0.10, 0.10, 0.10, 0.10], 3, id="a fluke that a new run does not repeat"),
        pytest.param([0.10, 0.20, 0.10, 0.20, 0.10], 2, id="better twice"),
        pytest.param([STUCK, 0.10, 0.10], 3, id="stuck early"),
        pytest.param([0.10, 0.05, STUCK, 0.10, STUCK], 1, id="stuck at the end"),
    ],
)
def test_the_choice_does_not_reward_noise(monkeypatch, powers, chosen):
    script, streams = iter(powers), []

    def scripted_run(action, contour, hmc, seed, stream):
        streams.append(stream)
        power = next(script)
        return SimpleNamespace(power=Estimate(power, 0.01), acceptance=0.8, mixes=power != STUCK)

    monkeypatch.setattr(power_check, "pilot_run", scripted_run)
    network = build_network(Hubbard(Lattice.named("triangle"), 3.0, 2.0, nt=2), ModelSettings())
    check, logged = power_check.PowerCheck(3, baselines={"shift": Estimate(0.15, 0.004)}), []
    module = SimpleNamespace(network=network, log_dict=logged.append)
    for epoch in range(3):
        network.shift.fill_(epoch + 1)
        check.on_train_epoch_end(SimpleNamespace(current_epoch=epoch, max_epochs=3), module)
    check.on_fit_end(None, module)

    assert check.chosen_epoch == chosen
    assert torch.all(network.shift == chosen)
    assert len(set(streams)) == len(powers)
    assert [metrics["check_statistical_power"] for metrics in logged] == powers[:3]
    assert (logged[0]["baseline_shift"], logged[0]["baseline_shift_error"]) == (0.15, 0.004)


@pytest.mark.parametrize(("power", "chosen"), [(0.01, 1), (0.5, 2)])
def test_the_gain_decides_where_the_power_is_too_small_to_measure(monkeypatch, power, chosen):
    gains = iter([3.0, 2.0, 3.0, 2.0])
    run = SimpleNamespace(power=Estimate(power, 0.01), acceptance=0.8, mixes=True)
    monkeypatch.setattr(power_check, "pilot_run", lambda *arguments: run)
    monkeypatch.setattr(power_check, "measure_gain", lambda *arguments: Estimate(next(gains), 0.1))
    network = build_network(Hubbard(Lattice.named("triangle"), 3.0, 2.0, nt=2), ModelSettings())
    check, module = (
        power_check.PowerCheck(2, shift=[0, 0, 0]),
        SimpleNamespace(network=network, log_dict=dict),
    )
    for epoch in range(2):
        check.on_train_epoch_end(SimpleNamespace(current_epoch=epoch, max_epochs=2), module)
    check.on_fit_end(None, module)
    assert check.chosen_epoch == chosen
