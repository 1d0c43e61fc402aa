"""The texts of --help and --cfg, from conf/."""

import re
import textwrap
from dataclasses import asdict
from typing import Any

import yaml

from learnifold.app.composition import CONF, presets
from learnifold.app.request import Request
from learnifold.settings.keys import DEFAULTS

_FLAGS = {
    "-m, --multirun": "A parameter sweep: run each combination of key=a,b,c or 'key=range(0,8)'.",
    "--config-dir DIR": "Add your own presets, such as DIR/experiment/mine.yaml.",
    "--cfg job": "Print every key with its value and its meaning, and stop.",
}


def texts() -> dict[str, Any]:
    return yaml.safe_load((CONF / "help.yaml").read_text(encoding="utf-8"))


def overview() -> str:
    return (
        "usage: learnifold COMMAND [key=value ...]\n\n"
        "Hubbard-model Monte Carlo on learned integration contours."
        + _section("Commands", {name: text["purpose"] for name, text in texts().items()})
        + _section(
            "Examples", {f"learnifold {name} {text['examples'][0]}": "" for name, text in texts().items()}
        )
        + "\n\nlearnifold COMMAND --help lists the keys of a command, and --version the version."
    )


def command_help(name: str) -> str:
    text, keys = texts()[name], {}
    for key in text["keys"].split():
        default = DEFAULTS.get(key, DEFAULTS.get(f"{key}.name"))
        keys[key if default in (None, ()) else f"{key}={str(default).lower()}"] = describe(key)
    return (
        f"usage: learnifold {name} [key=value ...]\n\n{text['purpose']}"
        + _section("Common keys, with their defaults", keys)
        + _section("Choices", {group: ", ".join(presets(group)) for group in text["groups"]})
        + _section("Flags", {} if name == "ui" else _FLAGS)
        + _section("Examples", {f"learnifold {name} {words}": "" for words in text["examples"]})
    )


def config_text(request: Request) -> str:
    values = {key: value for key, value in asdict(request.config).items() if key in request.command.keys}
    lines, group = [], ""
    for line in yaml.safe_dump(values, sort_keys=False, allow_unicode=True, width=10**6).splitlines():
        key = line.partition(":")[0]
        group = group if key.startswith((" ", "-")) else key
        meaning = describe(key.replace("  ", f"{group}.", 1))
        lines.append(f"{line:<32} # {meaning}" if meaning else line)
    return "\n".join(lines)


def describe(key: str) -> str:
    """The key's comment in conf/."""
    group, _, name = key.partition(".") if "." in key else ("", "", key)
    path = CONF / (f"{group}/default.yaml" if group else "learnifold.yaml")
    text = path.read_text(encoding="utf-8") if path.exists() else ""
    comment = re.search(rf"^(?:  - )?{re.escape(name)}: .*?# (.*)", text, re.MULTILINE)
    return comment[1] if comment else ""


def _section(title: str, entries: dict[str, str]) -> str:
    width = max(map(len, entries), default=0) + 4
    lines = (
        textwrap.fill(text, 100, initial_indent=f"  {name}".ljust(width), subsequent_indent=" " * width)
        or f"  {name}".rstrip()
        for name, text in entries.items()
    )
    return "\n".join([f"\n\n{title}:", *lines]) if entries else ""
