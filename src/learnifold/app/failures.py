"""What the user sees when a run does not finish."""

import os
import signal
import socket
import sys
import threading
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from types import FrameType

from learnifold.errors import InputError, LearnifoldError, Terminated

_SECONDS_TO_ANSWER, _SECONDS_TO_UNWIND = 2, 15


@dataclass(frozen=True)
class Failure:
    """A message and the exit code: 2 for bad input, 128 plus the signal for an interruption, else 1."""

    message: str
    code: int = 1

    def show(self) -> int:
        print(self.message if self.code > 128 else f"Error: {self.message}", file=sys.stderr)
        return self.code


@contextmanager
def sigterm_interrupts() -> Iterator[None]:
    """Makes SIGTERM unwind like Ctrl-C, so that locks are released and the run is marked as stopped.

    Python runs no handler during a long compiled call, so a thread ends the process if the answer is late.
    Files are whole at every moment. A stage that has work to save sets its own handler, and is left alone.
    """
    answered, finished = threading.Event(), threading.Event()

    def interrupt(number: int, frame: FrameType | None) -> None:
        if not answered.is_set():
            answered.set()
            raise Terminated

    def watch() -> None:
        while number := receiver.recv(1):
            is_ours = number[0] == signal.SIGTERM and signal.getsignal(signal.SIGTERM) is interrupt
            if is_ours and not (answered.wait(_SECONDS_TO_ANSWER) and finished.wait(_SECONDS_TO_UNWIND)):
                os._exit(explain(Terminated()).show())
        receiver.close()

    receiver, sender = socket.socketpair()
    sender.setblocking(False)
    previous = signal.signal(signal.SIGTERM, interrupt), signal.set_wakeup_fd(sender.fileno())
    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        answered.set()
        finished.set()
        signal.signal(signal.SIGTERM, previous[0])
        signal.set_wakeup_fd(previous[1])
        sender.close()


def explain(error: BaseException) -> Failure:
    """Only a fault of the program itself keeps its traceback."""
    if isinstance(error, KeyboardInterrupt):
        number = getattr(error, "signal", signal.SIGINT)
        return Failure(str(error) or f"Stopped by {signal.Signals(number).name}.", 128 + number)
    if isinstance(error, LearnifoldError):
        return Failure(str(error), 2 if isinstance(error, InputError) else 1)
    if isinstance(error, MemoryError):
        return Failure(f"Out of memory. Lower nt, hmc.chains or the lattice's size. {error}".strip())
    if isinstance(error, OSError) and error.strerror:
        return Failure(f"{error.strerror}: {error.filename}" if error.filename else f"{error.strerror}.")
    return Failure("This is a fault in learnifold.\n" + "".join(traceback.format_exception(error)).rstrip())
