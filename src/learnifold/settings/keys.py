"""Between the config dataclasses and plain nested dictionaries of keys."""

import difflib
from collections.abc import Iterable, Mapping
from dataclasses import asdict, fields, is_dataclass, replace
from typing import Any, TypeVar, get_args, get_origin, get_type_hints

from learnifold.errors import InputError
from learnifold.settings.config import CLASS_GROUPS, Config

Settings = TypeVar("Settings")

GROUPS = tuple(field.name for field in fields(Config) if is_dataclass(getattr(Config(), field.name)))
# Every folder of conf/. The presets of the last three set the keys of any group.
PRESET_GROUPS = (*GROUPS, *CLASS_GROUPS, "launcher", "search", "experiment")


def flatten(tree: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """{"a": {"b": 1}} as {"a.b": 1}."""
    flat: dict[str, Any] = {}
    for name, value in tree.items():
        flat |= (
            flatten(value, f"{prefix}{name}.") if isinstance(value, Mapping) else {f"{prefix}{name}": value}
        )
    return flat


DEFAULTS = flatten(asdict(Config()))


def overlay(base: Settings, stated: Mapping[str, Any], prefix: str = "") -> Settings:
    """`base` with the `stated` keys replaced. The dataclasses check the values."""
    annotations = get_type_hints(type(base))
    changes = {}
    for name, value in stated.items():
        if name not in annotations:
            raise unknown_key(f"{prefix}{name}")
        if not is_dataclass(group := getattr(base, name)):
            changes[name] = _convert(value, annotations[name])
        elif isinstance(value, Mapping):
            changes[name] = overlay(group, value, f"{name}.")
        else:
            example = f"{name}: {{{fields(group)[0].name}: ...}}"
            raise InputError(f"{name} is a group of keys, not the value {value!r}. In YAML write {example}.")
    return replace(base, **changes)  # type: ignore[type-var]


def _convert(value: Any, annotation: Any) -> Any:
    """Reads 1e5 as a count, 6 as 6.0 and a list as a tuple, where the annotation asks for that."""
    kinds = [get_origin(kind) or kind for kind in (annotation, *get_args(annotation))]
    if type(value) is float and value.is_integer() and int in kinds and float not in kinds:
        return int(value)
    if type(value) is int and float in kinds and int not in kinds and abs(value) < 2**63:
        return float(value)
    return tuple(value) if isinstance(value, list) and tuple in kinds else value


def unknown_key(key: str) -> InputError:
    known = list(dict.fromkeys([*DEFAULTS, *PRESET_GROUPS]))
    last = key.rpartition(".")[2].lower()
    moved = [name for name in known if name.rpartition(".")[2].lower() == last]
    hint = f" Did you mean {' or '.join(moved)}?" if moved else suggestion(key, known)
    return InputError(f"There is no key {key}.{hint} --cfg job lists all keys.")


def suggestion(word: str, choices: Iterable[str]) -> str:
    """A sentence that names the closest choice, or nothing if none is close."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    closest = difflib.get_close_matches(word.lower(), by_lower_case, n=1)
    return f" Did you mean {by_lower_case[closest[0]]}?" if closest else ""
