"""The Slurm preset, against shell scripts that stand in for Slurm's commands."""

import os
import signal
import sys

import psutil
import pytest

# A task runs again for as long as it asked to be queued again.
SBATCH = """
cp "$1" submitted.sh
export SLURM_JOB_ID=7 SLURM_NTASKS=1 SLURM_PROCID=0 SLURM_LOCALID=0 SLURM_RESTART_COUNT=0
(
  while bash submitted.sh; test -e requeued; do rm requeued; SLURM_RESTART_COUNT=1; done
) > task.log 2>&1 &
echo Submitted batch job 7
"""
COMMANDS = {
    "sbatch": SBATCH,
    "srun": 'while [[ $1 != *python* ]]; do shift; done; echo $$ > worker; exec "$@"',
    "scontrol": "touch requeued",
    "sacct": "echo 'JobID|State|NodeList'; echo '7|RUNNING|node'",
}


@pytest.mark.slow
def test_a_task_that_runs_out_of_time_saves_and_resumes(started, wait_for, brief, tmp_path, summary_of):
    (tmp_path / "bin").mkdir()
    for name, text in COMMANDS.items():
        (tmp_path / "bin" / name).write_text(f"#!/usr/bin/env bash\n{text}\n")
        (tmp_path / "bin" / name).chmod(0o755)
    environment = os.environ | {"PATH": f"{tmp_path / 'bin'}{os.pathsep}{os.environ['PATH']}"}
    words = [*brief.sample, "hmc.trajectories=1e9", "wall_time=15", "tracking.enabled=false", "out=run"]
    program = [
        sys.executable,
        "-m",
        "learnifold",
        "sample",
        *words,
        "launcher=slurm",
        "hydra.launcher.partition=cpu",
    ]

    with started(program, tmp_path / "log", cwd=tmp_path, env=environment) as submitter:
        wait_for((tmp_path / "run/ensemble.h5").exists, submitter)
        worker = psutil.Process(int((tmp_path / "worker").read_text()))
        for process in (*worker.children(), worker):
            process.send_signal(signal.SIGUSR2)
        assert submitter.wait() == 0, (tmp_path / "log").read_text()

    script, log = (tmp_path / "submitted.sh").read_text(), (tmp_path / "run/job.log").read_text()
    assert "--partition=cpu" in script and "--cpus-per-task=4" in script
    saved = int(log.partition("Stopped by SIGTERM. ")[2].split()[0])
    assert "this starts one" not in log
    assert 0 < saved < summary_of(tmp_path / "run")["trajectories"]
