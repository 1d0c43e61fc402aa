"""summary.json, the result of every run."""

import json
import math
from collections.abc import Mapping
from dataclasses import asdict, is_dataclass
from pathlib import Path
from typing import Any

import numpy as np

from learnifold.errors import InputError
from learnifold.storage.atomic import atomic_path
from learnifold.storage.formats import Format

SUMMARY = Format("learnifold-summary", 1)


def plain(value: Any) -> Any:
    """`value` in JSON's types. Dataclasses become dictionaries, and NaN and infinities None."""
    if is_dataclass(value) and not isinstance(value, type):
        value = asdict(value)
    if isinstance(value, np.ndarray) and value.dtype.kind == "f":
        return np.where(np.isfinite(value), value.astype(object), np.array(None)).tolist()
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [plain(entry) for entry in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return str(value) if isinstance(value, Path) else value


def write_summary(folder: Path | None, entries: Mapping[str, Any]) -> dict[str, Any]:
    """Writes summary.json into `folder`, if there is one, and returns what it holds."""
    summary = plain({**SUMMARY.stamp(), "warnings": [], **entries})
    if folder is not None:
        with atomic_path(folder / "summary.json") as temporary:
            temporary.write_text(_indented(summary) + "\n", encoding="utf-8")
    return summary


def read_summary(folder: Path) -> dict[str, Any]:
    path = folder / "summary.json"
    try:
        summary = json.loads(path.read_text(encoding="utf-8"))
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read {path}: {error}") from None
    SUMMARY.check(summary if isinstance(summary, dict) else {}, path)
    return summary


def _indented(value: Any, indent: str = "") -> str:
    """One key per line, and each list on one line."""
    if not isinstance(value, dict) or not value:
        return json.dumps(value)
    lines = (
        f"{indent}  {json.dumps(key)}: {_indented(entry, indent + '  ')}" for key, entry in value.items()
    )
    return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
