"""Presets and keys mean the same from Python as from the shell."""

import hydra
import pytest

import learnifold
from learnifold.app.arguments import load_preset
from learnifold.storage.checkpoint import load_checkpoint

CALLBACK = """
from pathlib import Path
from pytorch_lightning import Callback

class StopAt(Callback):
    def __init__(self, epochs):
        self.epochs = epochs

    def on_train_epoch_end(self, trainer, module):
        Path("seen").write_text(f"{trainer.current_epoch + 1} {trainer.gradient_clip_val}")
        trainer.should_stop = trainer.current_epoch + 1 == self.epochs
"""
OBSERVABLE = """
from learnifold import Observable

class BondSpin(Observable):
    def __init__(self, site):
        self.site = site

    def from_correlators(self, c):
        return c.equal_time("spin")[:, 0, self.site]
"""


def test_a_preset_trains_the_same_network_from_python(cli, brief, tmp_path):
    words = [*brief.train, "experiment=paper", "training.checks=0"]
    cli("train", *words, "tracking.enabled=false", "out=shell").ok()
    learnifold.train(**load_preset("train", *words), out=tmp_path / "python")
    shell, python = (load_checkpoint(tmp_path / name / "model.ckpt") for name in ("shell", "python"))
    assert shell.arguments == python.arguments and not shell.arguments["training"]["anneal"]
    assert all(
        a.equal(b) for a, b in zip(shell.network.parameters(), python.network.parameters(), strict=True)
    )


def test_a_dataclass_is_the_keys_and_a_preset_is_more():
    preset, key = (load_preset("train", word, "nt=4") for word in ("model=coupling", "model.name=coupling"))
    assert preset["model"] == key["model"] == learnifold.ModelSettings("coupling")
    assert preset["training"].objective == "power"
    assert key["training"] == learnifold.TrainingSettings()
    assert not {"out", "progress", "overwrite", "resume", "cache"} & set(preset)


def test_presets_load_inside_a_program_that_uses_hydra(tmp_path):
    (tmp_path / "theirs.yaml").write_text("answer: 42\n")
    with hydra.initialize_config_dir(str(tmp_path), version_base="1.3"):
        assert load_preset("exact", "lattice=triangle", "U=5")["system"].interaction[0, 0] == 5
        assert hydra.compose("theirs").answer == 42


def test_trainer_keys_and_an_own_callback_take_effect_and_are_not_stored(cli, brief, tmp_path):
    (tmp_path / "my_callbacks.py").write_text(CALLBACK)
    words = ["callbacks.mine._target_=my_callbacks.StopAt", "+callbacks.mine.epochs=2"]
    words += ["trainer.gradient_clip_val=0.5", "training.checks=0", "tracking.enabled=false"]
    cli("train", *brief.train, *words, "out=net").ok()
    assert (tmp_path / "seen").read_text() == "2 0.5"
    assert b"my_callbacks" not in (tmp_path / "net/model.ckpt").read_bytes()


def test_an_own_observable_reaches_every_command_and_mlflow(
    cli, brief, mlflow, tmp_path, summary_of, record_of
):
    (tmp_path / "my_observables.py").write_text(OBSERVABLE)
    mine = ["observables.mine._target_=my_observables.BondSpin", "observables.mine.site=1"]
    cli("sample", *brief.sample, *mine, "out=run").ok()
    cli("exact", *brief.system, *mine, "analysis.plots=false", "out=exact").ok()
    cli("analyze", "run", *mine, "analysis.plots=false", "out=again").ok()
    found = {
        name: summary_of(tmp_path / name)["observables"]["bond_spin"] for name in ("run", "exact", "again")
    }
    assert found["run"]["exact"] == pytest.approx(found["exact"]["value"])
    for name, entry in found.items():
        metrics = mlflow.get_run(record_of(tmp_path / name)["tracking_id"]).data.metrics
        assert metrics["observables/bond_spin"] == entry["value"]


def test_a_preset_of_observables():
    words = ["lattice=square", "lattice.size=[2,2]", "nt=4", "observables=antiferromagnet"]
    summary = learnifold.diagonalize(**load_preset("exact", *words)).summary
    neel = summary["observables"]["antiferromagnetic_structure_factor"]["value"]
    assert neel == pytest.approx(max(summary["momenta"]["spin_structure_factor"]["value"]))


def test_callbacks_are_combined_changed_and_switched_off():
    words = ["callbacks=[early_stopping,learning_rate]", "callbacks.early_stopping.patience=7", "nt=4"]
    callbacks = load_preset("train", *words)["callbacks"]
    assert (list(callbacks), callbacks["early_stopping"].patience) == (["early_stopping", "learning_rate"], 7)
    assert list(load_preset("train", *words, "callbacks.learning_rate=null")["callbacks"]) == [
        "early_stopping"
    ]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["callbacks.mine._target_=absent.Mine"], "Cannot make callbacks.mine: .*absent"),
        (["callbacks=early_stopping", "callbacks.early_stopping.patiense=1"], "patiense"),
        (["callbacks.early_stopping.patience=1"], "callbacks.early_stopping names no class"),
    ],
)
def test_a_wrong_callback_is_refused(words, message):
    with pytest.raises(learnifold.InputError, match=message):
        load_preset("train", "nt=4", *words)
