"""What a launcher's worker does: it starts `learnifold COMMAND ...` and waits.

So a job that is killed outright, as for lack of memory, takes neither the worker nor the other jobs with it,
and each job has its own thread pools.
"""

import ctypes
import secrets
import signal
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig

from learnifold.app.failures import Failure
from learnifold.app.request import RUN_ALONE, Request

PROGRAM = (sys.executable, "-m", "learnifold")
_PR_SET_PDEATHSIG = 1


class Process:
    """One job. If its log shows that this launch started it before, it was requeued, and goes on."""

    def __init__(self, request: Request, label: str, threads: int | None) -> None:
        if threads is not None and request.config.threads is None:
            request = request.with_keys(threads=threads)
        self.label, self.words = label, [*PROGRAM, *request.words(), RUN_ALONE]
        can_resume = "resume" in request.command.keys
        self.words_to_go_on = ["resume=true", "overwrite=false"] if can_resume else ["overwrite=true"]
        self.log = Path(str(request.config.out), "job.log")
        self.heading = f"== {label} (launch {secrets.token_hex(4)})\n".encode()

    def run(self) -> Failure | None:
        self.log.parent.mkdir(parents=True, exist_ok=True)
        with self.log.open("ab", buffering=0) as log:
            words = self.words + self.words_to_go_on * (self.heading in self.log.read_bytes())
            log.write(self.heading)
            process = subprocess.Popen(
                words, stdin=subprocess.DEVNULL, stdout=log, stderr=log, preexec_fn=_tie_to_worker
            )
        try:
            code = process.wait()
        finally:
            # Where the worker is stopped, as at Slurm's time limit, the job saves first.
            process.terminate()
            process.wait()
        print(f"{self.label}: {'done' if code == 0 else 'failed'}", flush=True)
        if code == 0:
            return None
        if code < 0:
            return Failure(f"It was killed by {signal.Signals(-code).name}. See {self.log}")
        lines = self.log.read_bytes().rpartition(self.heading)[2].decode(errors="replace").splitlines()
        return Failure(
            lines[-1].removeprefix("Error: ") if lines else f"Exit code {code}.", 2 if code == 2 else 1
        )


def _tie_to_worker() -> None:
    """The job saves and stops if its worker dies. Slurm's warning of the time is for the worker alone."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)
    signal.signal(signal.SIGUSR2, signal.SIG_IGN)


def run_numbered(processes: Sequence[Process], config: DictConfig) -> Failure | None:
    """Hydra's task function. The jobs are composed already, so it needs only their number."""
    try:
        return processes[HydraConfig.get().job.num].run()
    except Exception as error:  # An exception would keep the launcher from waiting for the others.
        return Failure(str(error))
