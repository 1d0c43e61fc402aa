"""Ctrl-C and SIGTERM, put off until a run can save."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType


class Interrupted(KeyboardInterrupt):
    """A job was stopped by the signal numbered `signal`. The message says what was saved."""

    def __init__(self, message: str, signal: int = signal.SIGINT) -> None:
        super().__init__(message)
        self.signal = int(signal)


@contextmanager
def deferred_signals() -> Iterator[list[int]]:
    """A list to which Ctrl-C or SIGTERM is added, instead of acting. A second Ctrl-C acts at once."""
    received: list[int] = []

    def note(number: int, frame: FrameType | None) -> None:
        if number == signal.SIGINT and number in received:
            raise Interrupted("Interrupted twice, so the work since the last save is lost.")
        received.append(number)

    # Only the main thread can set handlers.
    numbers = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    before = {number: signal.signal(number, note) for number in numbers}
    try:
        yield received
    finally:
        for number, handler in before.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)
