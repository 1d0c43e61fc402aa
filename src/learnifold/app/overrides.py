"""The words of a command line, made fit for Hydra's grammar."""

import re
from collections.abc import Sequence
from itertools import islice
from pathlib import Path
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Quote, QuotedString
from hydra.errors import HydraException

from learnifold.app.composition import config_errors, config_loader, preset_named
from learnifold.errors import InputError
from learnifold.settings.commands import Command
from learnifold.settings.keys import DEFAULTS, PRESET_GROUPS, unknown_key

_TEXT_KEYS = ("out", "cache", "tracking.uri", "tracking.experiment", "tracking.name")
_FILE_KEYS = ("ckpt", "lattice.path")
_NUMBER_OR_FILE_KEYS = ("U", "V")
_MAPPINGS = ("callbacks.", "observables.", "lattice.site_energies")  # Any key goes, without Hydra's +.


def key_of(word: str) -> str:
    return word.partition("=")[0].lstrip("+~")


def key_and_value(word: str) -> tuple[str, Any]:
    """An override's value as a number, or else as text."""
    value = OverridesParser.create().parse_override(word).value()
    return key_of(word), value if type(value) in (int, float) else word.partition("=")[2].strip("'")


def quoted(text: str) -> str:
    return QuotedString(text, Quote.single).with_quotes()


def is_launcher_key(key: str) -> bool:
    """Whether the key says how jobs are started, and nothing of the jobs themselves."""
    return key in ("launcher", "search") or key.startswith(("hydra.", "hydra/"))


def as_typed(word: str) -> str:
    """An override without the quotes that `prepare_overrides` would put back."""
    key, _, value = word.partition("=")
    plain = re.fullmatch(r"'([^'\"\\,]+)'", value)
    is_path = key_of(word) in (*_TEXT_KEYS, *_FILE_KEYS)
    needless = plain and is_path and _as_text(plain[1]) == value
    return f"{key}={value[1:-1]}" if needless else word


def prepare_overrides(command: Command, words: Sequence[str], *, sweep: bool) -> list[str]:
    """Checks each word's key and preset, and quotes paths, so that any character may stand in them."""
    overrides, ensembles = [], []
    for word in words:
        key, equals, value = word.partition("=")
        if "ensembles" in command.keys and _is_path(word):
            ensembles.append(word)
            continue
        if not (key and equals):
            hint = f" Did you mean {word}=true?" if isinstance(DEFAULTS.get(word), bool) else ""
            raise InputError(f"Expected key=value, with no space around the =, but got {word!r}.{hint}")
        _check_key(command, key_of(word))
        if key_of(word) == "ensembles":
            bracketed = value.startswith("[") and value.endswith("]")
            ensembles += _split_paths(value[1:-1] if bracketed else value)
        else:
            key = f"++{key}" if key.startswith(_MAPPINGS) else key
            overrides.append(f"{key}={_prepare_value(key_of(word), value, sweep)}")
    if ensembles:
        overrides.append(f"ensembles=[{','.join(map(_as_text, ensembles))}]")
    return overrides


def is_swept(word: str) -> bool:
    """Whether the override gives several values, or an interval."""
    with config_errors():
        (override,) = OverridesParser.create(config_loader()).parse_overrides([word])
    if not override.is_sweep_override():
        return False
    if is_launcher_key(key_of(word)):
        raise InputError(f"Cannot sweep over {word}. A parameter sweep takes a run's own keys.")
    if (
        override.is_discrete_sweep()
        and not 0 < len(list(islice(override.sweep_iterator(), 10_001))) <= 10_000
    ):
        raise InputError(f"{word} must give between 1 and 10,000 values.")
    return True


def _is_path(word: str) -> bool:
    key = word.partition("=")[0]
    return "=" not in word or _exists(word) or ("/" in key and not key.startswith("hydra/"))


def _check_key(command: Command, key: str) -> None:
    if key in ("hydra.run.dir", "hydra.sweep.dir", "hydra.sweep.subdir"):
        raise InputError(f"{key} has no effect here: out=FOLDER says where results go.")
    if key == "experiment" or is_launcher_key(key):
        return
    if key not in (*DEFAULTS, *PRESET_GROUPS) and not key.startswith(_MAPPINGS):
        raise unknown_key(key)
    if key.partition(".")[0] not in command.keys:
        raise InputError(f"{command.name} does not use {key}. See learnifold {command.name} --help.")


def _prepare_value(key: str, value: str, sweep: bool) -> str:
    if key in PRESET_GROUPS and not re.match(r"\w+\(", value):
        names = ",".join(
            quoted(preset_named(key, name.strip(" '\""))) for name in value.strip("[]").split(",")
        )
        return re.sub(r"'([A-Za-z_]\w*)'", r"\1", f"[{names}]" if value.startswith("[") else names)
    if key in _TEXT_KEYS:
        return _as_text(value)
    if key in _FILE_KEYS or (key in _NUMBER_OR_FILE_KEYS and not _is_numeric(value)):
        return ",".join(map(_as_text, _split_paths(value) if sweep else [value]))
    if _parses(value):
        return value
    if any(character in value for character in "[]{}()"):
        raise InputError(f"Cannot read {key}={value}. A list is written [1,2], and a range as range(0,4).")
    return quoted(value)


def _as_text(value: str) -> str:
    already_quoted = len(value) > 1 and value[0] == value[-1] and value[0] in "'\"" and _parses(value)
    return value if already_quoted or value == "null" else quoted(value)


def _split_paths(value: str) -> list[str]:
    """Commas part paths, except inside quotes or in the name of something that exists."""
    pieces, paths = value.split(","), []
    while pieces:
        joined = [",".join(pieces[:count]).strip() for count in range(1, len(pieces) + 1)]
        path = next((text for text in joined if _as_text(text) == text or _exists(text)), joined[0])
        paths.append(path)
        del pieces[: joined.index(path) + 1]
    return paths


def _exists(path: str) -> bool:
    try:
        return bool(path) and Path(path).expanduser().exists()
    except (OSError, RuntimeError):
        return False


def _is_numeric(value: str) -> bool:
    """Whether the value is a number, a list, or a sweep over such, and so names no file."""
    if re.match(r"\[|(range|choice|interval|tag|sort|shuffle|float)\(", value):
        return not _exists(value)
    try:
        return bool([float(piece) for piece in value.split(",") if piece != "null"])
    except ValueError:
        return False


def _parses(value: str) -> bool:
    try:
        OverridesParser.create().parse_overrides([f"key={value}"])
    except HydraException:
        return False
    return True
