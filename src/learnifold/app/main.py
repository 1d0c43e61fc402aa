"""The entry point: reads the command line, and turns every failure into a message and an exit code."""

import argparse
import io
import sys
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path
from typing import NoReturn

from learnifold.app.commands import COMMANDS, UI, Command
from learnifold.app.composition import hydra_initialized, make_request
from learnifold.app.failures import explain, sigterm_interrupts
from learnifold.app.help import command_help, config_text, overview
from learnifold.app.job import run_job
from learnifold.app.overrides import prepare_overrides
from learnifold.app.request import user_path
from learnifold.app.schema import suggestion
from learnifold.app.sweep import run_sweep
from learnifold.app.sweep_plan import plan_sweep
from learnifold.errors import InputError


def main(arguments: Sequence[str] | None = None) -> int:
    """Runs `learnifold ARGUMENTS`, and returns the exit code."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace", line_buffering=True)
    try:
        with sigterm_interrupts():
            return _dispatch(list(sys.argv[1:] if arguments is None else arguments))
    except (Exception, KeyboardInterrupt) as error:
        return explain(error).show()


def _dispatch(arguments: list[str]) -> int:
    if not arguments or arguments[0] in ("-h", "--help", "help"):
        print(overview())
        return 0
    name, *rest = arguments
    if name == "--version":
        print(f"learnifold {version('learnifold')}")
        return 0
    if name not in COMMANDS:
        raise InputError(
            f"There is no command {name!r}.{suggestion(name, COMMANDS)} Choose from {', '.join(COMMANDS)}."
        )
    return _run(COMMANDS[name], _FlagParser(name).parse_intermixed_args(rest))


def _run(command: Command, flags: argparse.Namespace) -> int:
    config_folder: Path | None = flags.config_dir
    with hydra_initialized(config_folder):
        if flags.help:
            print(command_help(command))
            return 0
        overrides = prepare_overrides(command, flags.words, sweep=flags.multirun)
        if command is not UI and (sweep := plan_sweep(command, overrides, multirun=flags.multirun)):
            if flags.cfg:
                raise InputError("--cfg shows the config of one run. Leave out -m and the launcher.")
            return run_sweep(sweep, config_folder)
        request = make_request(command, overrides, config_folder)
    if flags.cfg:
        print(config_text(request))
    elif command is UI:
        from learnifold.app.ui import serve

        serve(request.config)
    else:
        request.check()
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
