"""Lightning as its users know it: their own Trainer, and Trainer settings and callbacks given to `train`."""

import os
import random

import numpy as np
import pytest
import torch
from pytorch_lightning import Callback, Trainer
from pytorch_lightning.callbacks import EarlyStopping, LearningRateMonitor, ModelCheckpoint
from pytorch_lightning.loggers import CSVLogger

from learnifold import (
    AnalysisSettings,
    FlowSettings,
    HmcSettings,
    Hubbard,
    InputError,
    Lattice,
    ModelSettings,
    System,
    TrainingSettings,
    sample,
    train,
)
from learnifold.contours.families import build_network
from learnifold.settings.training import TrainerSettings
from learnifold.storage.checkpoint import load_checkpoint
from learnifold.training.flow_data_module import FlowDataModule
from learnifold.training.power import PowerModule
from learnifold.training.power_check import PowerCheck
from learnifold.training.supervised import SupervisedModule

SYSTEM = System(Lattice.named("triangle"), U=3.0, beta=1.0, nt=4)
FLOW, HMC = FlowSettings(samples=40, tmax=0.05), HmcSettings(trajectories=64, chains=16, thermalization=4)
TINY = {"flow": FLOW, "training": TrainingSettings(epochs=5, checks=0), "hmc": HMC, "plots": False}


def weights(path):
    return load_checkpoint(path).network.state_dict()


class Watcher(Callback):
    """Notes the gradient that each step used, and breaks off before the epoch `until`."""

    def __init__(self, until=None):
        self.norms, self.until = [], until

    def on_train_epoch_start(self, trainer, module):
        if trainer.current_epoch == self.until:
            raise TimeoutError

    def on_train_batch_end(self, trainer, module, *step):
        self.norms.append(float(torch.cat([p.grad.flatten() for p in module.parameters()]).norm()))


@pytest.mark.filterwarnings("ignore::UserWarning", "ignore::FutureWarning")
@pytest.mark.parametrize("objective", ["flow", "power"])
def test_a_plain_trainer_saves_checkpoints_that_sample_takes(tmp_path, objective):
    action = Hubbard.from_system(SYSTEM)
    network, check = build_network(action, ModelSettings()), PowerCheck(2, 64, hmc=HMC)
    data = FlowDataModule(action, FLOW) if objective == "flow" else None
    settings = TrainingSettings("power", steps_per_epoch=2, batch_size=8)
    module = SupervisedModule(network) if data else PowerModule(network, settings, HMC, 0)
    trainer = Trainer(max_epochs=4, callbacks=[check], default_root_dir=tmp_path, enable_progress_bar=False)
    trainer.fit(module, data)
    trainer.save_checkpoint(tmp_path / "mine.ckpt")

    assert [entry["epoch"] for entry in check.checks] == [2, 4]
    torch.testing.assert_close(weights(tmp_path / "mine.ckpt"), network.frozen().state_dict(), rtol=0, atol=0)
    lightnings = trainer.checkpoint_callback.best_model_path
    summary = sample(ckpt=lightnings, hmc=HMC, analysis=AnalysisSettings(plots=False)).summary
    assert (summary["contour"]["name"], summary["system"]["nt"]) == ("network", 4)


def test_the_data_module_flows_once_when_prepared_and_splits_in_setup(tmp_path):
    data = FlowDataModule(Hubbard.from_system(SYSTEM), FLOW, cache=tmp_path)
    assert not list(tmp_path.iterdir())
    data.prepare_data()
    assert len(list(tmp_path.glob("flow-*.h5"))) == 1
    assert not hasattr(data, "training_fields")
    data.setup("fit")
    assert (len(data.training_fields), len(data.validation_fields)) == (36, 4)


def test_trainer_settings_callbacks_and_a_logger_act(tmp_path):
    free, clipped, logger = Watcher(), Watcher(), CSVLogger(tmp_path / "logs")
    train(SYSTEM, out=tmp_path / "free", callbacks={"mine": free}, **TINY)
    trainer = TrainerSettings(max_epochs=2, gradient_clip_val=1e-3, log_every_n_steps=1)
    callbacks = [clipped, LearningRateMonitor(), ModelCheckpoint(tmp_path / "all", save_top_k=-1)]
    train(SYSTEM, out=tmp_path / "clipped", trainer=trainer, callbacks=callbacks, logger=logger, **TINY)

    assert (len(free.norms), len(clipped.norms)) == (10, 4)
    assert max(clipped.norms) < 1.001e-3 < min(free.norms)
    header = (tmp_path / "logs/lightning_logs/version_0/metrics.csv").read_text().splitlines()[0]
    assert {"lr-Adam", "training_loss", "validation_r2"} <= set(header.split(","))
    _, second = sorted((tmp_path / "all").iterdir())
    torch.testing.assert_close(weights(second), weights(tmp_path / "clipped"), rtol=0, atol=0)


def test_an_early_stop_is_checked_and_survives_a_break(tmp_path, monkeypatch):
    def run(name):
        options = TINY | {"training": TrainingSettings(epochs=50, checks=1, check_trajectories=64)}
        stop = EarlyStopping("validation_loss", min_delta=10.0, patience=2)
        return train(SYSTEM, out=tmp_path / name, callbacks=[stop], resume=True, **options).summary

    whole = run("whole")
    assert (whole["epoch"], [check["epoch"] for check in whole["checks"]]) == (3, [3])
    with monkeypatch.context() as patch, pytest.raises(TypeError):
        patch.setattr("learnifold.runs.train_report.fresh_run", None)
        run("parts")
    parts = run("parts")
    assert (parts["epoch"], parts["statistical_power"]) == (3, whole["statistical_power"])


def test_resuming_with_other_callbacks_is_warned_of_and_none_is_stored(tmp_path):
    with pytest.raises(TimeoutError):
        train(SYSTEM, out=tmp_path, callbacks=[Watcher(until=2)], **TINY)
    assert torch.serialization.get_unsafe_globals_in_checkpoint(tmp_path / "last.ckpt") == []
    warnings = train(out=tmp_path, resume=True, plots=False).summary["warnings"]
    assert "began with other callbacks (Watcher) than it was resumed with (none)" in warnings[0]


class KeepsAnArray(Callback):
    def state_dict(self):
        return {"values": np.zeros(2)}


@pytest.mark.parametrize(
    ("callbacks", "message"),
    [
        ([EarlyStopping], "must be instances of pytorch_lightning.Callback"),
        ([EarlyStopping("loss")], "metric `loss` which is not available.*validation_loss"),
        ([KeepsAnArray()], "only tensors and plain values, but a callback's state has numpy"),
    ],
)
def test_a_callback_that_cannot_work_is_named(tmp_path, callbacks, message):
    with pytest.raises(InputError, match=message):
        train(SYSTEM, out=tmp_path, callbacks=callbacks, **TINY)


def test_under_slurm_a_stray_checkpoint_is_ignored_and_the_process_is_left_as_it_was(tmp_path, monkeypatch):
    def state():
        generators = torch.get_rng_state().tolist(), random.getstate()
        return torch.get_num_threads(), torch.is_grad_enabled(), dict(os.environ), generators

    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("SLURM_NTASKS", "1")
    monkeypatch.setenv("SLURM_JOB_NAME", "learnifold")
    (tmp_path / "hpc_ckpt_1.ckpt").write_text("of another project")
    threads = torch.get_num_threads()
    torch.set_num_threads(3)
    try:
        before = state()
        assert train(SYSTEM, out=".", **TINY).summary["epoch"] == 5
        assert state() == before
    finally:
        torch.set_num_threads(threads)
