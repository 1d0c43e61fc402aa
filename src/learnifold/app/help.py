"""The texts of --help and --cfg."""

import re
import textwrap
from dataclasses import asdict

import yaml

from learnifold.app.commands import COMMANDS, UI, Command
from learnifold.app.composition import CONF, presets
from learnifold.app.request import Request
from learnifold.settings.keys import DEFAULTS

_FLAGS = {
    "-m, --multirun": "A parameter sweep: run each combination of key=a,b,c or 'key=range(0,8)'.",
    "--config-dir DIR": "Add your own presets, such as DIR/experiment/mine.yaml.",
    "--cfg job": "Print every key with its value, and stop.",
}


def overview() -> str:
    commands = {command.name: command.purpose for command in COMMANDS.values()}
    return "\n".join(
        [
            "usage: learnifold COMMAND [key=value ...]",
            "\nHubbard-model Monte Carlo on learned integration contours.",
            *_section("Commands", commands),
            "\nExamples:",
            *(_example(command, command.examples[0]) for command in COMMANDS.values()),
            "\nlearnifold COMMAND --help lists the keys of a command, and --version the version.",
        ]
    )


def command_help(command: Command) -> str:
    keys = {_with_default(key): describe(key) for key in command.common}
    groups: list[str] = [group for group in ("lattice", "model", "callbacks") if group in command.keys]
    groups += ["experiment", "launcher", *["search"] * ("model" in groups)] if groups else []
    choices = {group: ", ".join(presets(group)) for group in groups}
    return "\n".join(
        [
            f"usage: learnifold {command.name} [key=value ...]",
            f"\n{command.purpose}",
            *_section("Common keys, with their defaults", keys),
            *_section("Choices", choices),
            *_section("Flags", {} if command is UI else _FLAGS),
            "\nExamples:",
            *(_example(command, words) for words in command.examples),
        ]
    )


def config_text(request: Request) -> str:
    values = {key: value for key, value in asdict(request.config).items() if key in request.command.keys}
    return yaml.safe_dump(values, sort_keys=False, allow_unicode=True).rstrip()


def describe(key: str) -> str:
    """The key's comment in conf/."""
    group, _, name = key.rpartition(".")
    text = (CONF / (f"{group}/default.yaml" if group else "learnifold.yaml")).read_text(encoding="utf-8")
    comment = re.search(rf"^(?:  - (?:optional )?)?{name}: .*?# (.*)", text, re.MULTILINE)
    return comment[1] if comment else ""


def _with_default(key: str) -> str:
    default = DEFAULTS.get(key, DEFAULTS.get(f"{key}.name"))
    return key if default in (None, ()) else f"{key}={str(default).lower()}"


def _example(command: Command, words: str) -> str:
    return f"  learnifold {command.name} {words}".rstrip()


def _section(title: str, entries: dict[str, str]) -> list[str]:
    width = max(map(len, entries), default=0) + 4
    lines = [
        textwrap.fill(text, 100, initial_indent=f"  {name}".ljust(width), subsequent_indent=" " * width)
        for name, text in entries.items()
    ]
    return [f"\n{title}:", *lines] if lines else []
