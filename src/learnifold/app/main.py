"""The entry point: reads the command line, and turns every failure into a message and an exit code."""

import argparse
import io
import sys
from collections.abc import Sequence
from importlib.metadata import version
from typing import NoReturn

from learnifold.app.composition import hydra_initialized
from learnifold.app.failures import explain, sigterm_interrupts
from learnifold.app.help import command_help, config_text, overview
from learnifold.app.overrides import prepare_overrides
from learnifold.app.request import Request
from learnifold.app.sweep import ParameterSweep
from learnifold.errors import InputError
from learnifold.settings.checks import user_path
from learnifold.settings.commands import UI, command_named


def main(arguments: Sequence[str] | None = None) -> int:
    """Runs `learnifold ARGUMENTS`, and returns the exit code."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace", line_buffering=True)
    try:
        with sigterm_interrupts():
            return _run(*(sys.argv[1:] if arguments is None else arguments))
    except (Exception, KeyboardInterrupt) as error:
        return explain(error).show()


def _run(name: str = "--help", *words: str) -> int:
    if name in ("-h", "--help", "help", "--version"):
        print(f"learnifold {version('learnifold')}" if name == "--version" else overview())
        return 0
    command, flags = command_named(name), _FlagParser(name).parse_intermixed_args(words)
    with hydra_initialized(flags.config_dir):
        if flags.help:
            print(command_help(name))
            return 0
        overrides = prepare_overrides(command, flags.words, sweep=flags.multirun)
        sweep = ParameterSweep(command, overrides, flags.config_dir)
        if command is not UI and sweep.is_wanted(flags.multirun):
            if flags.cfg:
                raise InputError("--cfg shows the config of one run. Leave out -m, launcher and search.")
            return sweep.run()
        request = Request.compose(command, overrides, flags.config_dir)
    if flags.cfg:
        print(config_text(request))
    elif command is UI:
        from learnifold.app.ui import serve

        serve(request.config)
    else:
        request.check()
        from learnifold.app.job import run_job

        run_job(request)
    return 0


class _FlagParser(argparse.ArgumentParser):
    """Hydra's own parser would refuse overrides on both sides of -m."""

    def __init__(self, command: str) -> None:
        super().__init__(f"learnifold {command}", add_help=False, allow_abbrev=False)
        self.add_argument("words", nargs="*")
        self.add_argument("-h", "--help", action="store_true")
        self.add_argument("-m", "--multirun", action="store_true")
        self.add_argument("-cd", "--config-dir", type=user_path)
        self.add_argument("-c", "--cfg", choices=["job"])

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. Settings are written key=value; see {self.prog} --help.")
