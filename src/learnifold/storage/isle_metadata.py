"""The system of an ensemble that Isle wrote, from the YAML texts in its `meta` group.

Isle stores its action as Python source, and the parameters under whatever names the user gave them. The
source is never run. So the system is read from the customary names, and then tested on the stored actions.
"""

from dataclasses import dataclass

import h5py
import yaml

from learnifold.errors import InputError
from learnifold.lattice import Lattice
from learnifold.lattice.files.isle import read_isle
from learnifold.lattice.limits import MAX_FILE_BYTES, MAX_YAML_DEPTH
from learnifold.settings.checks import require_finite
from learnifold.system import System

_NUMBERS = ("U", "beta", "mu", "sigmaKappa")
_MOST_EVOLVERS = 16
_DEFAULTS = {"mu": "0", "sigmaKappa": "-1"}
_SUPPORTED = {"hopping": ("discretisation", "EXP"), "basis": ("basis", "PARTICLE_HOLE")}


@dataclass(frozen=True)
class IsleMetadata:
    """The system in our conventions: μ has the opposite sign to Isle's.

    Attributes:
        doubt: What the text of the source suggests is wrong, should the stored actions differ from ours.
        evolvers: The names of the updates that made the chain, if the file has a checkpoint.
    """

    system: System
    doubt: str | None
    evolvers: tuple[str, ...]


def read_metadata(file: h5py.File) -> IsleMetadata:
    lattice_text, parameters = (
        _text(file, "meta/lattice"),
        _scalars(_text(file, "meta/params"), "meta/params"),
    )
    try:
        lattice = Lattice(*read_isle(lattice_text, "isle"))
    except InputError as error:
        raise InputError(f"meta/lattice: {error}") from None
    for key, (kind, supported) in _SUPPORTED.items():
        if parameters.get(key, supported) != supported:
            raise InputError(_refusal(kind, parameters[key], supported))
    U, beta, mu, hole_sign = (_number(_DEFAULTS | parameters, key, "meta/params") for key in _NUMBERS)
    if hole_sign != -1 and not lattice.is_bipartite:
        raise InputError(
            f"it has sigmaKappa={hole_sign:g} on a lattice that is not bipartite. Its holes then "
            "hop with the wrong sign, which is not the Hubbard model. Run Isle with sigmaKappa=-1."
        )
    nt = _number(_scalars(lattice_text, "meta/lattice"), "nt", "meta/lattice")
    require_finite("nt", nt)
    system = System(lattice, U, beta, int(nt), mu=0.0 - mu)
    system.require_positive_interaction()
    doubt = _doubt(_text(file, "meta/action") if "meta/action" in file else "", parameters)
    names = [f"meta/evolvers/{number}/__name__" for number in range(_MOST_EVOLVERS)]
    return IsleMetadata(system, doubt, tuple(_text(file, name) for name in names if name in file))


def _refusal(kind: str, found: str, supported: str) -> str:
    return f"it uses Isle's {found} {kind}, and learnifold reads only the {supported} {kind}."


def _doubt(source: str, parameters: dict[str, str]) -> str | None:
    if "HFABasis.SPIN" in source:
        return "by the text of meta/action, " + _refusal("basis", "SPIN", "PARTICLE_HOLE")
    if "HFAHopping.EXP" not in source and not ("hopping" in parameters and ".hopping" in source):
        found = "DIA" if "HFAHopping.DIA" in source else "default DIA"
        return "by the text of meta/action, " + _refusal("discretisation", found, "EXP")
    return None


def _text(file: h5py.File, name: str) -> str:
    dataset = file.get(name)
    if (
        not isinstance(dataset, h5py.Dataset)
        or dataset.shape != ()
        or not h5py.check_string_dtype(dataset.dtype)
    ):
        raise InputError(f"{name} is missing, or is not a text.")
    text = dataset.asstr("utf-8", errors="replace")[()]
    if len(text) > MAX_FILE_BYTES:
        raise InputError(f"{name} has {len(text)} characters; the limit is {MAX_FILE_BYTES}.")
    return text


def _scalars(text: str, name: str) -> dict[str, str]:
    """The single values of a YAML mapping, as text. Tags are ignored, and nothing is built from them."""
    items: list[str | None] = []
    depth = 0
    try:
        for event in yaml.parse(text, Loader=getattr(yaml, "CSafeLoader", yaml.SafeLoader)):
            if depth == 1 and isinstance(event, yaml.NodeEvent):
                items.append(event.value if isinstance(event, yaml.ScalarEvent) else None)
            depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)
            if depth > MAX_YAML_DEPTH:
                raise InputError(f"{name} is nested deeper than the limit of {MAX_YAML_DEPTH} levels.")
    except yaml.YAMLError as error:
        raise InputError(f"{name} is not valid YAML: {' '.join(str(error).split())}.") from None
    return {
        key: "a list or object" if value is None else value
        for key, value in zip(items[::2], items[1::2], strict=False)
        if key
    }


def _number(values: dict[str, str], key: str, name: str) -> float:
    if key not in values:
        raise InputError(f"{name} has no entry '{key}'; learnifold finds it by that name.")
    try:
        return float(values[key])
    except ValueError:
        raise InputError(f"'{key}' in {name} must be a plain number, not {values[key][:40]}.") from None
