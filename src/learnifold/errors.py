"""Errors whose message is meant for the user: the command line prints it without a traceback."""

import signal


class LearnifoldError(Exception):
    """A run cannot go on, for the reason in the message."""


class InputError(LearnifoldError, ValueError):
    """A setting, argument or file is wrong. The message names it and says what is allowed."""


class Terminated(KeyboardInterrupt):
    """SIGTERM, raised so that it unwinds as Ctrl-C does."""

    signal = signal.SIGTERM
