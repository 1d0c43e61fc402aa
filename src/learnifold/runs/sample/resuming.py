"""The request of a stored run, and what may change when it is resumed."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import is_dataclass, replace
from pathlib import Path
from typing import Any

from learnifold.errors import InputError
from learnifold.runs.sample.request import CHECKPOINT_COPY, GROUPS, OWN, Request
from learnifold.sampling.updates import BUILT_IN
from learnifold.storage.ensemble import ENSEMBLE_NAME, Ensemble
from learnifold.storage.summary import read_summary

_MAY_CHANGE = ("hmc.trajectories", "analysis.", "goal.")


def stored_arguments(out: str | Path) -> dict[str, Any]:
    """The arguments with which the run in `out` was started; none if there is no such run."""
    arguments, own = _stored(out)
    _require_given(own, {}, out)
    return arguments


def resumed_request(out: str | Path, given: Mapping[str, Any]) -> Request | None:
    """That of the run in `out`, if there is one, with the arguments that were `given` again."""
    arguments, own = _stored(out)
    if not arguments:
        return None
    _require_given(own, given, out)
    stored, request = Request(**arguments), Request(**arguments | dict(given))
    assert stored.system is not None and request.system is not None
    system = request.system if stored.filling is None else request.system.replace(mu=stored.system.mu)
    ours, theirs = _flat(stored.settings() | own), _flat(request.settings())
    changed = [
        f"{key} (it was {ours[key]})"
        for key in ours
        if ours[key] != theirs[key] and not key.startswith(_MAY_CHANGE)
    ]
    changed += [f"{key} (it samples {stored.system!r})" for key in stored.system.differences(system)]
    if request.ckpt != stored.ckpt and not _same_content(stored.ckpt, request.ckpt):
        changed.append("ckpt")
    if changed:
        raise InputError(
            f"The run in {out} cannot be resumed with a different {', '.join(changed)}. Only "
            "hmc.trajectories, goal and analysis may change; for anything else, choose another out."
        )
    return replace(request, system=stored.system)


def _stored(out: str | Path) -> tuple[dict[str, Any], dict[str, Any]]:
    """The arguments that the file fixes, and the labels of those that were the user's own code."""
    folder = Path(out).expanduser()
    if not (folder / ENSEMBLE_NAME).exists():
        return {}, {}
    header = Ensemble(folder / ENSEMBLE_NAME).header
    settings = dict(header.settings)
    if "analysis" not in settings:  # Version 1 kept its kind of errors in the summary alone.
        with suppress(InputError, KeyError):
            settings["analysis"] = {"errors": read_summary(folder)["error_method"]}
    updates = settings.get("updates") or []
    is_own = {
        "contour": settings["contour"] == OWN,
        "updates": any(isinstance(update, dict) and OWN in update for update in updates),
        "observables": bool(settings.get("observables")),
    }
    own = {key: settings.pop(key) for key in is_own if is_own[key]}
    try:
        settings |= {key: group(**settings[key]) for key, group in GROUPS.items() if key in settings}
        if settings.get("updates"):
            settings["updates"] = [_built_in(**each) if isinstance(each, dict) else each for each in updates]
    except (TypeError, KeyError) as error:
        raise InputError(
            f"The run in {folder} has settings that this release does not know: {error}."
        ) from None
    ckpt = folder / CHECKPOINT_COPY if header.contour["name"] == "network" else None
    return {"system": header.system, "ckpt": ckpt, **settings}, own


def _built_in(name: str, **settings: Any) -> Any:
    return BUILT_IN[name](**settings)


def _require_given(own: Mapping[str, Any], given: Mapping[str, Any], out: str | Path) -> None:
    if missing := [key for key in own if key not in given]:
        again = ", ".join(f"{key}=..." for key in missing)
        raise InputError(
            f"The run in {out} was given its {' and '.join(missing)} as objects, and files hold no code. To "
            f"go on, pass them again: sample(out=..., resume=True, {again}). `analyze` does not need them."
        )


def _same_content(first: Path | None, second: Path | None) -> bool:
    if first is None or second is None or not (first.is_file() and second.is_file()):
        return False
    return first.read_bytes() == second.read_bytes()


def _flat(settings: Mapping[str, Any]) -> dict[str, Any]:
    flat = {}
    for key, value in settings.items():
        flat.update(
            {f"{key}.{k}": v for k, v in vars(value).items()} if is_dataclass(value) else {key: value}
        )
    return flat
