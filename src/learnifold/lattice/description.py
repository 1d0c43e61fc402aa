"""A lattice in words."""

import numpy as np

from learnifold.lattice.sites import Sites

LISTED = 40


def headline(lattice: Sites) -> str:
    bonds = lattice.bonds
    strengths = [bond.hopping for bond in bonds]
    facts = [counted(lattice.nx, "site"), counted(len(bonds), "bond")]
    if bonds:
        neighbours = np.bincount([site for bond in bonds for site in bond[:2]], minlength=lattice.nx)
        facts[-1] += f" ({_span(neighbours.tolist())} per site)"
        facts.append(f"hopping {_span(strengths)}")
    facts.append("bipartite" if lattice.is_bipartite else "not bipartite")
    if (pieces := lattice.pieces.max() + 1) > 1:
        facts.append(f"in {pieces} DISCONNECTED pieces")
    return f"{lattice.name}: {', '.join(facts)}"


def describe(lattice: Sites) -> str:
    """The headline, then the sites and the bonds, each cut after `LISTED` entries, then the notes."""
    labels, bonds = lattice.labels, lattice.bonds
    lines = [headline(lattice)]
    if labels != tuple(map(str, range(lattice.nx))):
        lines.append(_listing("sites, in order", list(labels)))
    if bonds:
        uniform = len({bond.hopping for bond in bonds}) == 1
        entries = [f"{labels[x]}-{labels[y]}" + ("" if uniform else f" ({t:g})") for x, y, t in bonds]
        lines.append(_listing("bonds", entries))
    if diagonal := [f"{labels[x]} ({t:g})" for x, t in enumerate(np.diag(lattice.hopping)) if t]:
        lines.append(_listing("diagonal of h", diagonal))
    return "\n".join([*lines, *(f"  note: {note}" for note in lattice.notes)])


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def _span(values: list[float]) -> str:
    return f"{min(values):g}" if min(values) == max(values) else f"{min(values):g} to {max(values):g}"


def _listing(title: str, entries: list[str]) -> str:
    rest = f" and {len(entries) - LISTED} more" if len(entries) > LISTED else ""
    return f"  {title}: {', '.join(entries[:LISTED])}{rest}"
