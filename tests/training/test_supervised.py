"""The data module and the supervised fit, on fields whose imaginary part is a known function."""

import os
import signal

import numpy as np
import pytest
import torch

from learnifold import Hubbard, Lattice, LearnifoldError, ModelSettings, TrainingSettings
from learnifold.contours.families import build_network
from learnifold.flow import FlowData
from learnifold.training.fit import fit
from learnifold.training.flow_data_module import FlowDataModule, reflect
from learnifold.training.supervised import SupervisedModule

TRIANGLE = Lattice.named("triangle")
ACTION = Hubbard(TRIANGLE, U=3.0, beta=2.0, nt=4)


def fields(count, noise_only=False):
    rng = np.random.default_rng(0)
    x = ACTION.gaussian.draw(rng, count)
    return x + 1j * (-0.2 + 0.02 * (rng.normal(size=x.shape) if noise_only else np.cos(np.roll(x, 1, 1))))


def task(data, name="dense", **settings):
    settings = TrainingSettings(**{"epochs": 3, "learning_rate": 0.03, "batch_size": 64} | settings)
    module = FlowDataModule(ACTION, settings=settings)
    module.flowed = FlowData(data, np.ones(len(data)), len(data))
    module.setup()
    return SupervisedModule(build_network(ACTION, ModelSettings(name)), settings), module


@pytest.mark.parametrize("reflection", [False, True])
def test_an_epoch_holds_each_image_of_the_training_set_once_and_none_of_the_rest(reflection):
    data = fields(20).astype(np.complex64)
    module = task(data, reflection=reflection, validation_fraction=0.25, batch_size=7)[1]
    held_out = {field.tobytes() for field in module.validation_fields.numpy()}
    kept = [field for field in data if field.tobytes() not in held_out]
    images = kept + [-field.conj() for field in kept] * reflection
    expected = [np.roll(field, t, 0).tobytes() for field in images for t in range(4)]

    batches = module.train_dataloader()
    found = [field.tobytes() for batch in batches for field in torch.complex(*batch).numpy()]
    assert (len(held_out), len(kept)) == (5, 15)
    assert sorted(found) == sorted(expected)
    assert len(batches) == len(list(batches))


def test_the_reflection_conjugates_the_action():
    action, rng = Hubbard(TRIANGLE, U=3.0, beta=2.0, nt=4, mu=0.3, charge_share=0.5), np.random.default_rng(0)
    field = action.gaussian.draw(rng, 5) + 0.2j * action.gaussian.draw(rng, 5)
    reflected = reflect(torch.tensor(field), 3).numpy()
    np.testing.assert_allclose(np.exp(action.action(reflected) - action.action(field).conj()), 1)


@pytest.mark.parametrize("name", ["dense", "coupling"])
def test_a_function_is_learned_and_r2_says_so(name):
    module, data = task(fields(300), name, epochs=6 if name == "dense" else 2)
    logged = []
    fit(module, data, on_metrics=lambda metrics, step: logged.append(metrics))

    targets = data.validation_fields.numpy()
    with torch.no_grad():
        misfit = module.residual((data.validation_fields.real, data.validation_fields.imag)).numpy()
    r2 = 1 - np.square(misfit).mean() / targets.imag.var(axis=(0, 1)).mean()
    assert r2 > 0.5
    assert [m["validation_r2"] for m in logged if "validation_r2" in m][-1] == pytest.approx(r2, abs=1e-4)
    assert module.r2(data.validation_fields) == pytest.approx(r2, abs=1e-4)


def test_noise_that_is_learned_by_heart_earns_no_r2():
    module, data = task(fields(12, noise_only=True), epochs=40, validation_fraction=0.5, reflection=False)
    fit(module, data)
    misfit = module.residual((data.training_fields.real, data.training_fields.imag))
    assert misfit.std() < 0.6 * 0.02
    assert module.r2(data.validation_fields) < 0


def test_a_fit_that_is_resumed_after_every_epoch_ends_with_the_same_weights(tmp_path):
    whole, data = task(fields(40))
    fit(whole, data)
    steps = []

    def stop_at_the_second(metrics, step):
        steps.append(step)
        if len(steps) % 2 == 0:
            raise TimeoutError

    for _ in range(2):
        with pytest.raises(TimeoutError):
            fit(*task(fields(40)), on_metrics=stop_at_the_second, folder=tmp_path)
    for _ in range(2):  # The second has nothing left to do.
        resumed, data = task(fields(40))
        fit(resumed, data, on_metrics=stop_at_the_second, folder=tmp_path)
        torch.testing.assert_close(resumed.state_dict(), whole.state_dict(), rtol=0, atol=0)
    assert steps == [5, 10, 10, 15, 15]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_interrupts_the_fit_and_leaves_the_handlers_as_they_were(number):
    before = signal.signal(signal.SIGINT, signal.default_int_handler), signal.getsignal(signal.SIGTERM)
    try:
        with pytest.raises(KeyboardInterrupt) as stop:
            fit(*task(fields(40)), on_metrics=lambda metrics, step: os.kill(os.getpid(), number))
        assert getattr(stop.value, "signal", signal.SIGINT) == number
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
        assert signal.getsignal(signal.SIGTERM) == before[1]
    finally:
        signal.signal(signal.SIGINT, before[0])


def test_divergence_names_the_key_to_change():
    with pytest.raises(LearnifoldError, match=r"Lower training\.learning_rate"):
        fit(*task(fields(40), learning_rate=1e30))
