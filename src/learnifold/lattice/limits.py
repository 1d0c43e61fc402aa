"""Limits on lattices and their files, far above what can be simulated."""

from learnifold.errors import InputError

MAX_SITES = 4096
MAX_FILE_BYTES = 16 * 2**20
MAX_FILE_LINES = 100_000
MAX_LINE_LENGTH = 100_000
MAX_YAML_DEPTH = 16
MAX_YAML_VALUES = 200_000


def require_site_count(count: int) -> None:
    if count < 1:
        raise InputError("A lattice needs at least one site.")
    if count > MAX_SITES:
        raise InputError(f"The lattice has {count} sites; the limit is {MAX_SITES}.")
