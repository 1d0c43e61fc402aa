"""Checks of single settings. Each raises an InputError that names the key."""

import math
from collections.abc import Sequence
from numbers import Integral, Real
from pathlib import Path
from typing import Any

from learnifold.errors import InputError


def require_finite(key: str, value: Any) -> None:
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{key} must be a finite number, not {value!r}.")


def require_positive(key: str, value: Any) -> None:
    require_finite(key, value)
    if value <= 0:
        raise InputError(f"{key} must be positive, not {value!r}.")


def require_fraction(key: str, value: Any, *, allow_one: bool = False) -> None:
    require_finite(key, value)
    if not (0 < value < 1 or (allow_one and value == 1)):
        raise InputError(f"{key} must lie in (0, 1{']' if allow_one else ')'}, not {value!r}.")


def require_count(key: str, value: Any, minimum: int = 1) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < minimum:
        raise InputError(f"{key} must be a whole number of at least {minimum}, not {value!r}.")


def require_flag(key: str, value: Any) -> None:
    if not isinstance(value, bool):
        raise InputError(f"{key} must be true or false, not {value!r}.")


def require_choice(key: str, value: Any, choices: Sequence[str]) -> None:
    if value not in choices:
        raise InputError(f"{key} must be one of {', '.join(choices)}; got {value!r}.")


def user_path(text: str | Path) -> Path:
    """The absolute path that a setting names."""
    try:
        return Path(text).expanduser().absolute()
    except RuntimeError:  # A name such as ~old, where there is no such user.
        return Path(text).absolute()
