import shlex
import socket

import pytest

from learnifold import InputError
from learnifold.app.request import Request
from learnifold.settings.commands import SAMPLE
from learnifold.settings.config import Config
from learnifold.settings.keys import DEFAULTS, overlay

REFUSED = {
    "trian": "Did you mean train?",
    "train U=0": "U must be positive",
    "sample U=-1 contour=real": "U must be positive",
    "sample U=[1,2]": "each of the 4 sites",
    "sample U=abc": "a number, a list or a file",
    "sample U=nan": "U must hold finite real numbers",
    "sample U=3,5": "Add -m",
    "sample V=9": "not positive definite",
    "exact nt=0": "nt must be a whole number of at least 1",
    "exact nt=2.5": "nt must be a whole number",
    "exact beta=": "beta must be a finite number",
    "exact continuum": "Did you mean continuum=true?",
    "exact lattice=c60": "sites",
    "train flow.tmx=0.1": "Did you mean flow.tmax?",
    "train +flow.tmx=0.1": "Did you mean flow.tmax?",
    "train tmax=0.1": "Did you mean flow.tmax?",
    "train Nt=16": "Did you mean nt?",
    "train --nt 16": "key=value",
    "train nt = 16": "no space around the =",
    "train lattice=tetrahedon": "Did you mean tetrahedron?",
    "train lattice=molecule.xyz": "lattice=file lattice.path=molecule.xyz",
    "train lattice=file": "lattice.path",
    "train lattice=file lattice.path=absent.csv": "absent.csv",
    "train model=dens": "Did you mean dense?",
    "train experiment=papr": "Did you mean paper?",
    "train hmc=5": "hmc.KEY=VALUE",
    "train flow.tmin=0.2 flow.tmax=0.1": "flow.tmin (0.2) must not exceed flow.tmax",
    "train flow.tmin=0.2": "must not exceed flow.tmax (0.05)",
    "train contour=real": "train does not use contour",
    "train lattice=c60 nt=4096": "GB of memory",
    "train --config-dir absent": "is not a folder",
    "sample contour=tangnet": "contour must be one of",
    "sample charge_share=-0.5": "[0, 1]",
    "sample charge_share=0 V=0.5": "charge_share",
    "train charge_share=0": "charge_share",
    "sample filling=0.9 mu=1": "State only one",
    "sample goal.observable=enrgy": "enrgy",
    "sample ckpt=absent.ckpt": "absent.ckpt does not exist",
    "sample ckpt=absent.ckpt contour=real": "cannot be used with it",
    "sample resume=true": "needs out",
    "sample out=": "out must be a path",
    "sample hmc.trajectories=[1": "Cannot read",
    "sample -m beta=-1 seed=1,2": "beta must be positive",
    "sample -m lattice=ring,rign": "Did you mean ring?",
    "sample -m mu=interval(0,1)": "does not support sweep type",
    "sample -m launcher=joblib,slurm": "Cannot sweep over launcher",
    "exact search=flow": "raises the Σ of train or sample",
    "train search=flow hydra.sweeper.storage=sqlite:///study.db": "in memory",
    "sample -m seed=range(0,0)": "between 1 and 10,000",
    "sample launcher=pbs": "joblib, slurm, submitit_local",
    "sample launcher=joblib hydra.launcher.n_job=2": "n_job",
    "sample hydra.run.dir=x": "out=FOLDER",
    "analyze": "Name the ensembles",
    "analyze absent.h5": "absent.h5 does not exist",
    "ui port=70000": "port must be",
}


@pytest.mark.parametrize("line", REFUSED)
def test_one_message_and_nothing_left_behind(cli, tmp_path, line):
    assert REFUSED[line] in cli(*shlex.split(line)).refusal()
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("key", DEFAULTS)
def test_a_value_of_the_wrong_type_is_refused_by_name(key, tmp_path):
    (atoms := tmp_path / "atoms.xyz").write_text("2\n\nC 0 0 0\nC 0 0 1\n")
    group, _, name = key.rpartition(".")
    stated = {name: [["wrong"]]}
    if group == "lattice":
        stated = (
            {"name": "ring"} if name in ("size", "boundary") else {"name": "file", "path": str(atoms)}
        ) | stated
    stated = {group: stated} if group else stated
    with pytest.raises(InputError, match=key.removesuffix(".name")):
        Request(SAMPLE, (), stated, overlay(Config(), stated)).check()


def test_a_result_is_replaced_only_when_asked(cli, tmp_path, summary_of):
    words = [
        "exact",
        "lattice=two_sites",
        "nt=4",
        "out=run",
        "tracking.enabled=false",
        "analysis.plots=false",
    ]
    cli(*words, "U=2").ok()
    assert "already holds a result" in cli(*words, "U=5").refusal()
    assert summary_of(tmp_path / "run")["system"]["U"] == 2
    cli(*words, "U=5", "overwrite=true").ok()
    assert summary_of(tmp_path / "run")["system"]["U"] == 5
    assert not (tmp_path / "mlruns").exists()


def test_a_file_in_the_way_of_the_folder(cli, tmp_path):
    (tmp_path / "notes").write_text("mine")
    assert "cannot be used as a folder" in cli("sample", "out=notes").refusal()
    assert (tmp_path / "notes").read_text() == "mine"


def test_a_port_that_is_taken(cli):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "is taken" in cli("ui", f"port={taken.getsockname()[1]}").refusal()


def test_slurm_without_slurm(cli, monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    assert "sbatch is not on the PATH" in cli("sample", "launcher=slurm").refusal()
