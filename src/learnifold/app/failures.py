"""What the user sees when a run does not finish."""

import signal
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from types import FrameType

from learnifold.errors import InputError, LearnifoldError, Terminated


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
    """Makes SIGTERM unwind like Ctrl-C, so that locks are released and the run is marked as stopped."""

    def interrupt(number: int, frame: FrameType | None) -> None:
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        raise Terminated

    previous = signal.signal(signal.SIGTERM, interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)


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
