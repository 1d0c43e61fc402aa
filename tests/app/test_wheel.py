"""An installed copy, outside the checkout. It borrows the dependencies of this environment."""

import ctypes
import json
import os
import re
import shutil
import signal
import subprocess
import sys
import sysconfig
import tomllib
import venv
from contextlib import closing
from http.client import HTTPConnection
from importlib.metadata import packages_distributions
from types import SimpleNamespace

import pytest

_PR_CAPBSET_DROP, _CAP_DAC_OVERRIDE = 24, 1


def obey_permissions():
    """Root writes to read-only folders, unless its process gives that right up."""
    if sys.platform == "linux" and os.geteuid() == 0:
        ctypes.CDLL(None).prctl(_PR_CAPBSET_DROP, _CAP_DAC_OVERRIDE, 0, 0, 0)


def set_writable(folder, writable):
    for path in (folder, *folder.rglob("*")):
        mode = path.stat().st_mode
        path.chmod(mode | 0o200 if writable else mode & ~0o222)


def install(root, source):
    """A new environment whose package and whose user's home are read-only, and a folder to work in."""
    prefix, work, home = root / "my énv", root / "my wörk (1)", root / "home"
    venv.create(prefix, symlinks=True)
    site = next(prefix.glob("lib/python*/site-packages"))
    # A path in a .pth file brings the packages in it, but not the editable install of the checkout.
    (site / "dependencies.pth").write_text(sysconfig.get_path("purelib") + "\n")
    options = [
        "--no-deps",
        "--no-index",
        "--no-build-isolation",
        "--ignore-installed",
        "--no-compile",
        "--quiet",
    ]
    subprocess.run([prefix / "bin/python", "-m", "pip", "install", *options, source], check=True, cwd=root)
    for folder in (work, home):
        folder.mkdir()
    for folder in (site / "learnifold", home):
        set_writable(folder, False)
    theirs = ("PYTHONPATH", "NUMBA_CACHE_DIR", "MPLCONFIGDIR", "XDG_", "MLFLOW_")
    environment = {name: value for name, value in os.environ.items() if not name.startswith(theirs)}
    environment["HOME"] = str(home)
    process = {"cwd": work, "env": environment, "preexec_fn": obey_permissions}

    def run(program, *words):
        done = subprocess.run([prefix / "bin" / program, *words], capture_output=True, text=True, **process)
        assert done.returncode == 0, done.stderr
        noise = [
            line for line in done.stderr.splitlines() if re.search("warn|error|cache", line, re.IGNORECASE)
        ]
        assert not noise
        return done.stdout

    return SimpleNamespace(
        prefix=prefix, package=site / "learnifold", work=work, home=home, process=process, run=run
    )


@pytest.fixture(scope="module", params=["wheel", pytest.param("git", marks=pytest.mark.slow)])
def installed(request, tmp_path_factory, checkout):
    root = tmp_path_factory.mktemp(request.param)
    if request.param == "wheel":
        build = [sys.executable, "-m", "hatchling", "build", "--target=wheel", f"--directory={root}"]
        subprocess.run(build, check=True, cwd=checkout)
    elif not (checkout / ".git").exists():
        pytest.skip("this is no git checkout")
    copy = install(root, next(root.glob("*.whl"), f"git+{checkout.as_uri()}"))
    yield copy
    for folder in (copy.package, copy.home):
        set_writable(folder, True)


def test_the_package_is_the_installed_one_and_is_read_only(installed):
    code = "import learnifold, os; print(*learnifold.__path__, os.access(*learnifold.__path__, os.W_OK))"
    assert installed.run("python", "-c", code) == f"{installed.package} False\n"
    assert "paper" in installed.run("learnifold", "train", "--help")


def test_every_command_works(installed, brief, started, wait_for, summary_of):
    work, files = installed.work, set(installed.package.rglob("*"))
    (work / "my molécule.csv").write_text("a,b\n")
    system = ["lattice=file", "lattice.path=my molécule.csv", "beta=2", "nt=4"]
    brisk = ["analysis.plots=false", "tracking.enabled=false"]
    installed.run(
        "learnifold", "train", *system, *brief.training, *brief.sampling, "flow.tmax=0.05", "out=réseau 1"
    )
    installed.run("learnifold", "sample", "ckpt=réseau 1/model.ckpt", *brief.sampling, *brisk, "out=run é")
    installed.run("learnifold", "analyze", "run é", *brisk, "out=again")
    installed.run("learnifold", "exact", *system, *brisk, "out=exact")

    sampled, again, exact = (
        summary_of(work / name)["observables"]["energy"] for name in ("run é", "again", "exact")
    )
    assert again["value"] == pytest.approx(sampled["value"])
    assert sampled["exact"] == pytest.approx(exact["value"])
    assert list(work.glob("outputs/cache/numba/*/*.nbc"))
    shutil.copytree(work / "outputs/cache/numba", os.environ["NUMBA_CACHE_DIR"], dirs_exist_ok=True)
    assert set(installed.package.rglob("*")) == files

    log = work.with_name("ui.log")
    with started(
        [installed.prefix / "bin/learnifold", "ui", "browser=false"], log, **installed.process
    ) as ui:
        port = wait_for(lambda: re.search(r"http://127\.0\.0\.1:(\d+)/.*\nCtrl-C", log.read_text()), ui)[1]
        run_id = json.loads((work / "réseau 1/run.json").read_text())["tracking_id"]
        with closing(HTTPConnection("127.0.0.1", int(port))) as connection:
            connection.request("GET", "/")
            assert b"<title>MLflow" in connection.getresponse().read()
            connection.request("GET", f"/get-artifact?run_uuid={run_id}&path=plots/overlap.png")
            assert connection.getresponse().read() == (work / "réseau 1/plots/overlap.png").read_bytes()
        os.killpg(ui.pid, signal.SIGINT)  # As Ctrl-C does.
        assert ui.wait() == 0
        with pytest.raises(ConnectionRefusedError):
            HTTPConnection("127.0.0.1", int(port)).connect()

    made = {"my molécule.csv", "réseau 1", "run é", "again", "exact", "outputs", "mlruns"}
    assert {path.name for path in work.iterdir()} == made
    assert not [path for path in work.parent.iterdir() if "%" in path.name]


def test_every_import_is_a_declared_dependency(checkout):
    """The borrowed environment has the tools for development too, and would hide a missing one."""
    project = tomllib.loads((checkout / "pyproject.toml").read_text())["project"]
    extras = (lines for name, lines in project["optional-dependencies"].items() if name != "dev")
    required = [*project["dependencies"], *(line for lines in extras for line in lines)]
    declared = {re.match(r"[\w-]+", line)[0] for line in required} | {"llvmlite"}  # A part of Numba.
    source = "".join(path.read_text() for path in (checkout / "src").rglob("*.py"))
    imported = set(
        re.findall(
            r"^ *(?:import (?=[\w.]+(?: as \w+)?$)|from (?=[\w.]+ import ))(\w+)", source, re.MULTILINE
        )
    )
    assert {"torch", "hydra"} <= imported
    homes = packages_distributions()
    for module in imported - set(sys.stdlib_module_names) - {"learnifold"}:
        assert {name.lower().replace("_", "-") for name in homes[module]} & declared, module
