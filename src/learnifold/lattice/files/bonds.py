"""From listed bonds to a hopping matrix."""

import re
import unicodedata
from collections.abc import Sequence

import numpy as np

from learnifold.errors import InputError
from learnifold.lattice.description import counted
from learnifold.lattice.files.cells import Cell
from learnifold.lattice.files.text import UNDECODED, line_error, quoted
from learnifold.lattice.geometry import Geometry
from learnifold.lattice.limits import MAX_SITES, require_site_count


def assemble(
    name: str, pairs: Sequence[Sequence[Cell]], strengths: Sequence[float], nx: int | None = None
) -> Geometry:
    """`nx` is the number of sites, if the file states it.

    A bond listed twice counts once, in either direction, and must have the same hopping.
    """
    ends = [cell for pair in pairs for cell in pair]
    numbered = [cell for cell in ends if cell.is_number]
    if 0 < len(numbered) < len(ends):
        named = [cell for cell in ends if not cell.is_number]
        odd, usual = (named[0], "numbered") if len(named) <= len(numbered) else (numbered[0], "named")
        raise line_error(odd.line, f"{quoted(odd.text)} cannot be a site, as the other sites are {usual}.")
    sites, labels = _numbered_sites(ends, nx) if len(numbered) == len(ends) else _named_sites(ends, nx)

    hopping = np.zeros((len(labels), len(labels)))
    first_lines: dict[frozenset[int], int] = {}
    for x, y, strength, cell in zip(sites[::2], sites[1::2], strengths, ends[::2], strict=True):
        bond = frozenset((x, y))
        if bond in first_lines and hopping[x, y] != strength:
            raise line_error(
                cell.line,
                f"the bond {labels[x]}-{labels[y]} has hopping {strength}, but {hopping[x, y]} on line "
                f"{first_lines[bond]}. A bond that is listed twice must have the same hopping.",
            )
        first_lines.setdefault(bond, cell.line)
        hopping[x, y] = hopping[y, x] = strength
    return Geometry(hopping, name, labels=labels, notes=merging_notes(len(pairs) - len(first_lines)))


def merging_notes(repeats: int) -> list[str]:
    note = (
        f"Merged {counted(repeats, 'repeated bond')}: a bond that is listed again, in either direction, "
        f"counts once. If the hoppings should add, as on a small periodic lattice, give their sum once."
    )
    return [note] if repeats else []


def _numbered_sites(ends: list[Cell], nx: int | None) -> tuple[list[int], list[str]]:
    numbers = []
    for cell in ends:
        if (number := cell.whole_number) is None or not 0 <= number <= MAX_SITES:
            raise line_error(
                cell.line,
                f"a site's number must be whole, from 0 to the limit of {MAX_SITES}: {quoted(cell.text)}.",
            )
        numbers.append(number)
    last = max(numbers, default=0)
    first = int(0 not in numbers and nx in (None, last))
    count = last + 1 - first if nx is None else nx
    require_site_count(count)
    if last - first >= count:
        line = ends[numbers.index(last)].line
        raise line_error(line, f"site {last} is past the end: the file has positions for {count} sites.")
    if nx is None and (unused := set(range(first, last)) - set(numbers)):
        gap = min(unused)
        after = next(cell for cell, number in zip(ends, numbers, strict=True) if number > gap)
        raise line_error(
            after.line,
            f"site {after.text} is used, but site {gap} never is. Number the sites from 0 or 1 without gaps. "
            f"For a site without bonds, list a bond from it to itself with hopping 0.",
        )
    return [number - first for number in numbers], [str(site + first) for site in range(count)]


def _named_sites(ends: list[Cell], nx: int | None) -> tuple[list[int], list[str]]:
    names = [unicodedata.normalize("NFC", cell.text) for cell in ends]
    spellings: dict[str, Cell] = {}
    for name, (line, _) in zip(names, ends, strict=True):
        if not name:
            raise line_error(line, "a site is missing.")
        if UNDECODED in name:
            raise line_error(
                line,
                f"{quoted(name)} is not UTF-8. Save the file as UTF-8, or name its encoding, "
                f"as in lattice.encoding=cp1252.",
            )
        if not _is_name(name):
            raise line_error(line, f"{quoted(name)} cannot be a site: this is no list of bonds.")
        other = spellings.setdefault(name.casefold(), Cell(line, name))
        if other.text != name:
            raise line_error(
                line,
                f"{quoted(name)} differs only in case from {quoted(other.text)} on line {other.line}. "
                f"Spell one site alike, and give two sites different names.",
            )
    require_site_count(len(spellings))
    if nx not in (None, len(spellings)):
        raise InputError(f"the bonds name {len(spellings)} sites, but the file has positions for {nx}.")
    labels = sorted(set(names), key=_natural_order)
    sites = {label: site for site, label in enumerate(labels)}
    return [sites[name] for name in names], labels


def _is_name(text: str) -> bool:
    """False for the scraps that code and markup fall into when they are split like a table."""
    balanced = all(
        text.count(opening) == text.count(closing) for opening, closing in ("()", "[]", "{}", "<>")
    )
    return balanced and any(map(str.isalnum, text)) and not text.endswith((":", "=", ",", ";"))


def _natural_order(name: str) -> tuple[str, str]:
    """C2 comes before C10, whatever the order of the file's lines."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(12), name.casefold()), name
