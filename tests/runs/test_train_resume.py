"""Training runs that are stopped by real signals."""

import json
import signal
import subprocess
import sys

import pytest
import torch

from learnifold import InputError
from learnifold.storage.checkpoint import load_checkpoint

# Forks a run for each stop, which spares the time of the imports. A run sends itself the signal at the
# given call of the given function.
STOPPER = """
import json, os, signal, sys
from importlib import import_module
from itertools import count
from learnifold import FlowSettings, HmcSettings, Lattice, System, TrainingSettings, train

signal.signal(signal.SIGINT, signal.default_int_handler)
folder, stops = sys.argv[1], json.loads(sys.argv[2])
first = {
    "system": System(Lattice.named("triangle"), 3.0, 3.0, 6),
    "flow": FlowSettings(samples=60),
    "training": TrainingSettings(epochs=6, batch_size=256, checks=3, check_trajectories=128),
    "hmc": HmcSettings(trajectories=256, chains=16, thermalization=4),
    "tracking_id": "first",
}
train(out=f"{folder}/whole", plots=False, **first)
for number, module, name, call in stops:
    if child := os.fork():
        code = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        print(json.dumps([code, sorted(os.listdir(f"{folder}/parts"))]), flush=True)
        first = {}
        continue
    owner, calls = import_module(module), count(1)
    def stopping(*arguments, function=getattr(owner, name), **options):
        if next(calls) == call:
            os.kill(os.getpid(), number)
        return function(*arguments, **options)
    setattr(owner, name, stopping)
    try:
        train(out=f"{folder}/parts", resume=True, plots=False, **first)
    except KeyboardInterrupt as stop:
        print(stop, file=sys.stderr, flush=True)
        os._exit(128 + stop.signal)
    os._exit(0)
"""
STOPS = [
    (signal.SIGKILL, "learnifold.flow.data", "flow", 1),
    (signal.SIGKILL, "learnifold.runs.train_report", "pilot_run", 2),
    (signal.SIGINT, "torch.nn.functional", "smooth_l1_loss", 6),
    (signal.SIGTERM, "torch.nn.functional", "smooth_l1_loss", 6),
    (signal.SIGKILL, "learnifold.storage.atomic", "publish", 3),
    (signal.SIGKILL, "learnifold.training.power_check", "pilot_run", 2),
    (signal.SIGKILL, "learnifold.runs.train_report", "fresh_run", 1),
    (signal.SIGKILL, "torch.nn.functional", "smooth_l1_loss", 2),  # Never comes, since no epoch is left.
]


def results(folder):
    summary = json.loads((folder / "summary.json").read_text())
    return {key: value for key, value in summary.items() if not key.endswith(("seconds", "checkpoint"))}


def test_a_run_stopped_at_each_stage_ends_as_one_that_never_was(tmp_path):
    command = [sys.executable, "-c", STOPPER, tmp_path, json.dumps(STOPS)]
    runs = subprocess.run(command, capture_output=True, text=True, check=True)
    codes, files = zip(*map(json.loads, runs.stdout.splitlines()), strict=True)

    assert codes == (-9, -9, 130, 143, -9, -9, -9, 0)
    advice = f"To go on, train with out={tmp_path / 'parts'} and resume=true."
    assert runs.stderr.splitlines() == [f"Stopped by {name}. {advice}" for name in ("SIGINT", "SIGTERM")]
    assert files[-1] == [".lock", "model.ckpt", "summary.json"]
    whole, parts = (load_checkpoint(tmp_path / name) for name in ("whole", "parts"))
    torch.testing.assert_close(parts.network.state_dict(), whole.network.state_dict(), rtol=0, atol=0)
    assert results(tmp_path / "parts") == results(tmp_path / "whole")
    assert parts.tracking_id == "first"


def test_an_unfinished_run_is_not_taken_for_a_trained_network(tmp_path):
    (tmp_path / "last.ckpt").touch()
    with pytest.raises(InputError, match="has not finished; resume it"):
        load_checkpoint(tmp_path)
