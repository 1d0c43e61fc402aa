"""launcher=slurm on a real Slurm of one node, which these tests start on loopback and stop again.

It needs Debian's packages slurmctld, slurmd, slurm-client and munge.
"""

import getpass
import ipaddress
import os
import secrets
import shutil
import socket
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

import psutil
import pytest

pytestmark = pytest.mark.slow

SAMPLE = (sys.executable, "-m", "learnifold", "sample", "launcher=slurm")
SMALL = ("hydra.launcher.cpus_per_task=1", "hydra.launcher.mem_gb=2", "hydra.launcher.timeout_min=10")
# The node claims two cores on any machine, so two jobs run and a third waits.
CONFIG = """
ClusterName=test
SlurmctldHost={host}({address})
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser={user}
SlurmdUser={user}
AuthType=auth/munge
AuthInfo=socket={folder}/munge.socket,cred_expire=10
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
ReturnToService=2
NodeName={host} NodeAddr={address} CPUs=2 RealMemory=8192
PartitionName=cpu Nodes=ALL Default=YES State=UP
"""


def slurm_says(*words):
    return subprocess.run(words, capture_output=True, text=True).stdout.strip()


def free_ports(address):
    with socket.create_server((address, 0)) as first, socket.create_server((address, 0)) as second:
        return first.getsockname()[1], second.getsockname()[1]


@pytest.fixture(scope="module")
def slurm(started, wait_for):
    path = f"{os.environ['PATH']}{os.pathsep}/usr/sbin"
    programs = {name: shutil.which(name, path=path) for name in ("munged", "slurmctld", "slurmd", "sbatch")}
    if missing := [name for name, found in programs.items() if found is None]:
        pytest.skip(f"Slurm is not installed: there is no {', '.join(missing)}")
    if os.geteuid() != 0:
        pytest.skip("slurmd needs root")
    # Slurm listens on the address of the host's name.
    address = socket.gethostbyname(socket.gethostname())
    if not ipaddress.ip_address(address).is_loopback:
        pytest.skip(f"Slurm would listen on {address}, which is not loopback")

    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="slurm-")))
        folder.chmod(0o755)  # As munged demands.
        (folder / "munge.key").touch(0o600)
        (folder / "munge.key").write_bytes(secrets.token_bytes(128))
        host, user = socket.gethostname().partition(".")[0], getpass.getuser()
        text = CONFIG.format(host=host, address=address, ports=free_ports(address), user=user, folder=folder)
        (folder / "slurm.conf").write_text(text)
        stack.enter_context(pytest.MonkeyPatch.context()).setenv("SLURM_CONF", str(folder / "slurm.conf"))

        def daemon(name, *words):
            return stack.enter_context(started([programs[name], *words], folder / f"{name}.log"))

        files = (f"--{kind}-file={folder}/munge.{kind}" for kind in ("key", "pid", "seed"))
        munged = daemon("munged", "--foreground", f"--socket={folder}/munge.socket", *files)
        wait_for((folder / "munge.socket").exists, munged)
        controller, node = daemon("slurmctld", "-D"), daemon("slurmd", "-D")
        wait_for(lambda: node.poll() is None and slurm_says("sinfo", "-h", "-o%t") == "idle", controller)
        for process in (controller, node):
            listening = [c for c in psutil.Process(process.pid).net_connections() if c.status == "LISTEN"]
            assert {connection.laddr.ip for connection in listening} == {address}
        yield
        slurm_says("scancel", "--signal=KILL", "--partition=cpu")
        wait_for(lambda: not slurm_says("squeue", "-h"), controller)


def test_a_sweep_is_one_array(slurm, started, brief, cli, tmp_path, summary_of):
    words = [*brief.sample, "tracking.enabled=false", "-m", "mu=0,0.5,1"]
    with started([*SAMPLE, *SMALL, *words, "out=sweep"], tmp_path / "log", cwd=tmp_path) as sweep:
        assert sweep.wait() == 0, (tmp_path / "log").read_text()
    assert len(list(tmp_path.glob("sweep/.submitit/*_[012]"))) == 3
    cli("sample", *words, "out=here").ok()
    assert (tmp_path / "sweep/sweep.csv").read_text() == (tmp_path / "here/sweep.csv").read_text()


def test_a_job_at_its_time_limit_saves_is_requeued_and_goes_on(
    slurm, started, wait_for, job_process, endless, tmp_path, summary_of
):
    folder = tmp_path / "run"
    with started([*SAMPLE, *SMALL, *endless.words, "out=run"], tmp_path / "log", cwd=tmp_path) as sweep:
        wait_for(lambda: job_process(folder), sweep)
        job = slurm_says("squeue", "-h", "-o%i")
        slurm_says("scontrol", "update", f"job={job}", "TimeLimit=2")  # Slurm warns two minutes before.
        saved = wait_for(lambda: endless.end_soon(folder), sweep)
        slurm_says("scontrol", "update", f"job={job}", "TimeLimit=10")
        assert sweep.wait() == 0, (tmp_path / "log").read_text()
    assert "Restarts=1" in slurm_says("scontrol", "show", "job", job)
    assert "this job is timed-out" in next(folder.glob(".submitit/*/*.err")).read_text()
    assert summary_of(folder)["status"] == "complete" and summary_of(folder)["trajectories"] > saved
    assert "resumed" in (folder / "job.log").read_text()


def test_cancelled_jobs_save_and_the_others_are_waited_for(
    slurm, started, wait_for, job_process, brief, tmp_path, summary_of
):
    lengths = "hmc.trajectories=1000000000,2000000000,640,320"
    words = [*brief.sample, "tracking.enabled=false", "-m", lengths, "out=sweep"]
    folders = [tmp_path / f"sweep/hmc.trajectories={count}" for count in (10**9, 2 * 10**9, 640, 320)]
    with started([*SAMPLE, *SMALL, *words], tmp_path / "log", cwd=tmp_path) as sweep:
        wait_for(lambda: job_process(folders[0]) and job_process(folders[1]), sweep)
        array = slurm_says("squeue", "-h", "-o%F").split()[0]
        slurm_says("scancel", f"{array}_2")  # It has not started.
        slurm_says("scancel", "--signal=KILL", f"{array}_1")
        slurm_says("scancel", f"{array}_0")
        assert sweep.wait() == 1
    log = (tmp_path / "log").read_text()
    rows = log.partition("== Sweep\n")[2].splitlines()[1:5]
    assert [row.split()[1] for row in rows] == ["FAILED", "FAILED", "FAILED", "complete"], log
    assert "Traceback" not in log and not folders[2].exists()
    assert summary_of(folders[0])["status"] == "interrupted"
