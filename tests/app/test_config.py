import json
import re
import shlex
import subprocess
import sys
from dataclasses import asdict

import pytest
import yaml
from omegaconf import OmegaConf

from learnifold.app.composition import CONF, compose, hydra_initialized
from learnifold.app.help import describe, texts
from learnifold.app.launchers import launcher_name
from learnifold.app.overrides import prepare_overrides
from learnifold.app.request import Request
from learnifold.app.sweep import ParameterSweep
from learnifold.settings.commands import COMMANDS, SAMPLE, TRAIN
from learnifold.settings.config import Config
from learnifold.settings.keys import DEFAULTS, GROUPS, PRESET_GROUPS, flatten
from learnifold.settings.lattice import LATTICE_NAMES
from learnifold.settings.model import FAMILY_NAMES

PRESETS = sorted(
    f"{path.parent.name}={path.stem}" for path in CONF.glob("*/*.yaml") if path.stem != "default"
)


def request_of(command, *words):
    with hydra_initialized(None):
        return Request.compose(command, prepare_overrides(command, words, sweep=False))


def test_the_defaults_are_those_of_the_interface():
    config = request_of(TRAIN).config
    assert config == Config()
    assert (config.lattice.name, config.U, config.beta, config.nt, config.mu) == ("tetrahedron", 3, 6, 32, 0)
    assert config.model.name == "dense"
    assert config.flow.times(32) == pytest.approx((0.02, 0.05))


@pytest.mark.parametrize("group", ["", *GROUPS])
def test_conf_shows_every_key_with_its_default(group):
    path = CONF / (f"{group}/default.yaml" if group else "learnifold.yaml")
    defaults = asdict(getattr(Config(), group)) if group else asdict(Config())
    defaults = {key: value for key, value in defaults.items() if group or key not in PRESET_GROUPS}
    wanted = yaml.safe_load(yaml.safe_dump(defaults))
    shown = OmegaConf.to_container(OmegaConf.load(path)) if path.exists() else {}
    shown.pop("defaults", None)
    lines = {key: f"{key}: {json.dumps(value)} # WHAT IT MEANS" for key, value in wanted.items()}
    faults = [f"add     {lines[key]}" for key in wanted.keys() - shown.keys()]
    faults += [f"delete  {key}" for key in shown.keys() - wanted.keys()]
    faults += [f"write   {lines[key]}" for key in wanted.keys() & shown.keys() if wanted[key] != shown[key]]
    assert not faults, "\n".join([f"To match its dataclass, in {path}:", *sorted(faults)])


def test_every_folder_of_conf_is_a_group_of_the_root():
    listed = yaml.safe_load((CONF / "learnifold.yaml").read_text())["defaults"][1:]
    folders = {path.name for path in CONF.iterdir() if path.is_dir()}
    assert {name for entry in listed for name in entry} == folders == set(PRESET_GROUPS)


def test_an_own_default_takes_effect_without_counting_as_stated(tmp_path):
    (tmp_path / "hmc").mkdir()
    (tmp_path / "hmc/default.yaml").write_text("thin: 3\n")
    with hydra_initialized(tmp_path):
        request = Request.compose(SAMPLE, ["nt=32"])
    assert (request.config.hmc.thin, request.stated) == (3, {"nt": 32})


def test_every_lattice_and_family_has_a_preset():
    wanted = {f"lattice={name}" for name in LATTICE_NAMES} | {f"model={name}" for name in FAMILY_NAMES}
    assert wanted <= set(PRESETS)


@pytest.mark.parametrize("preset", PRESETS)
def test_every_config_composes_and_takes_effect(preset, tmp_path):
    group, name = preset.split("=")
    if group == "launcher":
        with hydra_initialized(None):
            assert name.split("_")[-1] in launcher_name(compose([preset])).lower()
        return
    (edges := tmp_path / "edges.txt").write_text("0 1\n1 2\n")
    needed = {"file": [f"lattice.path={edges}"], "ppp": ["lattice=c20"]}
    request = request_of(SAMPLE if group == "observables" else TRAIN, preset, *needed.get(name, []))
    request.check()
    text = (CONF / group / f"{name}.yaml").read_text()
    stated = {key: value for key, value in yaml.safe_load(text).items() if key not in ("defaults", "hydra")}
    stated = flatten(stated if "@package _global_" in text else {group: stated})
    assert stated or group == "search"
    assert stated.items() <= flatten(request.stated).items()


def test_the_command_line_wins_over_an_experiment():
    config = request_of(TRAIN, "training.batch_size=7", "model=coupling", "experiment=paper").config
    assert (config.training.batch_size, config.model.name) == (7, "coupling")
    assert not config.training.reflection


def test_values_are_read_as_a_user_means_them():
    config = request_of(SAMPLE, "hmc.trajectories=1e6", "U=[1,2,3]", "lattice=C60", "beta=8").config
    assert (config.hmc.trajectories, config.U, config.lattice.name) == (10**6, (1, 2, 3), "c60")
    assert (type(config.hmc.trajectories), type(config.beta)) == (int, float)


@pytest.mark.parametrize(
    "text",
    ["a=b/epoch=3.ckpt", "~/Müller (1)/x", "12e45678", "it's, here", "runs:/12e45678/model.ckpt", "a\\"],
)
def test_any_path_passes_and_the_recorded_command_repeats_it(text):
    request = request_of(SAMPLE, f"ckpt={text}", f"out={text}")
    assert (request.config.ckpt, request.config.out) == (text, text)
    assert request_of(SAMPLE, *request.words()[1:]).config == request.config


def test_a_folder_of_own_presets(cli, tmp_path):
    files = {
        "lattice/ladder.yaml": "name: square\nsize: [3, 2]\nboundary: open\n",
        "hmc/long.yaml": "trajectories: 1e7\n",
        "experiment/mine.yaml": "# @package _global_\ndefaults: [override /lattice: ladder]\nU: 5\nnt: 8\n",
    }
    for name, text in files.items():
        (path := tmp_path / "my cönf" / name).parent.mkdir(parents=True)
        path.write_text(text)
    outcome = cli("sample", "--config-dir", "my cönf", "experiment=mine", "hmc=long", "nt=16", "--cfg", "job")
    config = yaml.safe_load(outcome.ok().out)
    assert (config["lattice"]["size"], config["U"], config["nt"]) == ([3, 2], 5, 16)
    assert config["hmc"]["trajectories"] == 10**7
    assert "ladder" in cli("sample", "--help", "--config-dir", "my cönf").ok().out


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("U: 5\n", "must start with the line"),
        ("# @package _global_\nhmc: {trajectorys: 5}\n", "Did you mean hmc.trajectories"),
        ("# @package _global_\nU: [5\n", "not valid YAML"),
        ("# @package _global_\nlattice: triangle\n", "group of keys"),
        ("# @package _global_\nU: ${nothing}\n", "nothing"),
    ],
)
def test_a_wrong_preset_is_refused(cli, tmp_path, text, message):
    (tmp_path / "experiment").mkdir()
    (tmp_path / "experiment/mine.yaml").write_text(text)
    assert message in cli("sample", "--config-dir=.", "experiment=mine").refusal()


@pytest.mark.parametrize("command", COMMANDS.values(), ids=COMMANDS)
def test_help_explains_the_keys_and_its_examples_compose(cli, command):
    text = " ".join(cli(command.name, "--help").ok().out.split())
    wanted = texts()[command.name]
    assert wanted["purpose"] in " ".join(cli("--help").ok().out.split())
    for key in wanted["keys"].split():
        assert key.partition(".")[0] in command.keys
        assert describe(key) and describe(key) in text, key
    with hydra_initialized(None):
        for words in map(shlex.split, wanted["examples"]):
            sweeps = "-m" in words
            overrides = prepare_overrides(command, [word for word in words if word != "-m"], sweep=sweeps)
            sweep = ParameterSweep(command, overrides)
            assert sweep.is_wanted(sweeps) == (sweeps or "search=flow" in words)
            Request.compose(command, [word for word in overrides if word not in sweep.swept])


def test_the_manual_names_every_key(checkout):
    named = set(re.findall(r"`([\w.]+)[`=]", (checkout / "docs/commands.md").read_text()))
    assert set(DEFAULTS) - {f"{group}.name" for group in GROUPS} - named == set()


@pytest.mark.parametrize("words", [["train", "--help"], ["train", "-m", "beta=-1", "nt=4,8"]])
def test_help_and_config_errors_load_nothing_slow(words, tmp_path):
    program = [sys.executable, "-X", "importtime", "-m", "learnifold", *words]
    log = subprocess.run(program, cwd=tmp_path, capture_output=True, text=True).stderr
    loaded = set(re.findall(r"\| +([\w.]+)$", log, re.MULTILINE))
    assert "hydra" in loaded
    assert not loaded & {"torch", "numba", "mlflow", "scipy", "matplotlib", "networkx", "h5py"}
