"""Runs the examples of each page from top to bottom, in an empty folder and at tiny statistics.

| A fenced block | Is |
|---|---|
| `python` | Run, in one namespace for the page |
| `sh` | Its learnifold commands are checked. Light ones are run, and in the slow suite all |
| with `title="NAME"` | Saved as that file |
| after `<!-- slow -->` | Run only in the slow suite |
| after `<!-- not run: REASON -->` | Never run, though its commands are checked |
"""

import json
import os
import re
import shlex
import shutil
from dataclasses import replace
from pathlib import Path

import pytest
import yaml

import learnifold
from learnifold.app.main import main
from learnifold.settings.lattice import LatticeSettings

ROOT = Path(__file__).parents[2]
# The examples of extending.md are held to exact values by a test of their own.
PAGES = [ROOT / "README.md", *sorted(set(ROOT.glob("docs/*.md")) - {ROOT / "docs/extending.md"})]
STUDIES = [ROOT / "notebooks/molecule.ipynb", ROOT / "notebooks/square.ipynb"]
BLOCK = re.compile(r"^(?:<!-- (.*) -->\n+)?```(\w*)(?: title=\"(.*)\")?\n((?s:.*?))^```$", re.MULTILINE)
COMMAND = re.compile(r"(?:^|&& )(?:learnifold (\w+)|python (train|sample)\.py)(.*?)(?= &&|$)", re.MULTILINE)
LIGHT_SITES = 8

HMC = {"trajectories": 640, "chains": 16, "thermalization": 20}
TRAINING = {"epochs": 2, "checks": 2, "check_trajectories": 64}
FLOW = {"samples": 40}

pytestmark = pytest.mark.filterwarnings(
    "ignore::sqlalchemy.exc.SADeprecationWarning"
)  # Raised inside MLflow.


def keys(group, values):
    return [f"{group}.{key}={value}" for key, value in values.items()]


TINY = {
    "sample": keys("hmc", HMC),
    "train": [*keys("hmc", HMC), *keys("training", TRAINING), *keys("flow", FLOW)],
}


@pytest.fixture(autouse=True)
def _new_user(tmp_path, monkeypatch):
    """An empty folder but for the examples, and jobs that are cut down to tiny statistics."""
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "examples", "examples")
    for name in [name for name in os.environ if name.startswith("MLFLOW_")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("MPLBACKEND", "agg")

    def cut_down(name, **groups):
        def job(*arguments, **given):
            for key, (settings, values) in groups.items():
                given[key] = replace(given.get(key) or getattr(learnifold, settings)(), **values)
            return learnifold.__getattr__(name)(*arguments, **given)

        monkeypatch.setitem(vars(learnifold), name, job)

    cut_down("sample", hmc=("HmcSettings", HMC))
    cut_down(
        "train",
        hmc=("HmcSettings", HMC),
        training=("TrainingSettings", TRAINING),
        flow=("FlowSettings", FLOW),
    )


def config_of(command, words, capsys):
    """The config of the command's first job. Its launcher's and sweeper's keys are left unchecked."""
    single = [word for word in words if not re.match(r"-m$|--multirun|launcher=|search=|\+*hydra\.", word)]
    if len(single) < len(words):
        single = [
            re.sub(r"=(?:tag\(\w+,|(?:range|interval|choice|int)\()*([^\[{(,]+),.*", r"=\1", word)
            for word in single
        ]
    capsys.readouterr()
    assert main([command, *single, "--cfg", "job"]) == 0, capsys.readouterr().err
    return yaml.safe_load(capsys.readouterr().out)


def has_its_files(config):
    """A command may name a file of the reader's own, or the result of one that was not run."""
    paths = [config.get("lattice", {}).get("path"), config.get("ckpt"), *config.get("ensembles", [])]
    missing = [path for path in paths if path and not Path(path).exists()]
    assert not any(path.startswith("examples/") for path in missing)
    return not missing


def is_light(command, words, config):
    if command == "analyze":
        return True
    if command == "train" or config.get("ckpt") or any(re.match("launcher=|search=", word) for word in words):
        return False
    if config.get("resume") and not any(word.startswith("lattice") for word in words):
        return Path(config["out"]).exists()
    return learnifold.Lattice.from_settings(LatticeSettings(**config["lattice"])).nx <= LIGHT_SITES


def run_command(command, words, capsys, *, everything):
    tiny = TINY.get(command, [])
    quiet = [] if everything else ["tracking.enabled=false", "analysis.plots=false"]
    if command == "sample" and not everything:
        quiet += ["analysis.exact=false"]
        if not any(re.match("contour=|charge_share=0$|resume=|goal", word) for word in words):
            quiet += ["contour=tangent"]  # This spares the pilot runs of `auto`.
    kept = [word for word in words if word.split("=")[0] not in [key.split("=")[0] for key in tiny + quiet]]
    if not everything:  # Two values of each swept key.
        kept = [re.sub(r"(=[-\d.]+,[-\d.]+)(,[-\d.]+)+$", r"\1", word) for word in kept]
    assert main([command, *kept, *tiny, *quiet]) == 0, capsys.readouterr().err


def follow(text, capsys, *, everything):
    namespace = {"__name__": "example"}
    for mark, language, title, code in BLOCK.findall(text):
        is_run = everything if mark == "slow" else not mark.startswith("not run")
        if title:
            Path(title).parent.mkdir(parents=True, exist_ok=True)
            Path(title).write_text(code, encoding="utf-8")
        elif language == "python":
            program = compile(code, "<example>", "exec")
            if is_run:
                exec(program, namespace)
        elif language in ("sh", ""):
            for installed, script, rest in COMMAND.findall(code.replace("\\\n", " ")):
                command, words = installed or script, shlex.split(rest, comments=True)
                if "--help" in words or "--cfg" in words:
                    assert main([command, *words]) == 0
                    continue
                config = config_of(command, words, capsys)
                can_run = (
                    is_run and command != "ui" and "launcher=slurm" not in words and has_its_files(config)
                )
                if can_run and (everything or is_light(command, words, config)):
                    run_command(command, words, capsys, everything=everything)


@pytest.mark.parametrize(
    "everything", [False, pytest.param(True, marks=pytest.mark.slow)], ids=["light", "all"]
)
@pytest.mark.parametrize("page", PAGES + STUDIES, ids=lambda page: page.stem)
def test_the_examples_work(page, everything, capsys):
    text = page.read_text(encoding="utf-8")
    if page in STUDIES:  # Their code cells are run by tests/notebooks.
        cells = json.loads(text)["cells"]
        text = "\n\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "markdown")
    follow(text, capsys, everything=everything)


@pytest.mark.parametrize(
    "text",
    [
        "```sh\nlearnifold train latice=c60\n```",
        "<!-- not run: long -->\n```sh\ntrue && learnifold sample -m \\\n  hmc.trajectorys=1,2\n```",
        "```sh\nlearnifold exact lattice=triangle U=[1,2]\n```",
        "```python\nfrom learnifold import Lattice\nassert Lattice.named('c20').nx == 60\n```",
    ],
)
def test_a_wrong_example_is_found(text, capsys):
    with pytest.raises(AssertionError):
        follow(text, capsys, everything=False)
