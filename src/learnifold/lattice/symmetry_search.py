"""Generators of the permutations that keep a matrix of colours, by individualisation and refinement.

Sites are coloured by what they see. Singling out one site and recolouring splits the others further, and
a few such steps (the base) tell all sites apart. A symmetry is then fixed by where it sends the base.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import shortest_path

from learnifold.arrays import IntArray

# Matrix entries that a search may visit. Past it, the symmetries found so far form a subgroup.
WORK_LIMIT = 2 * 10**9
_SMALLEST_STEP_COST = 50_000


class Level(NamedTuple):
    """A base site, and generators that move it while they fix the base sites of the earlier levels."""

    site: int
    generators: list[IntArray]


def stabiliser_chain(pair_colours: IntArray) -> list[Level]:
    """The generators of any level and all later ones span the group that fixes the earlier base sites."""
    return _Search(pair_colours).run()


class _Search:
    def __init__(self, pair_colours: IntArray) -> None:
        self.pair_colours = pair_colours
        self.nx = len(pair_colours)
        self.work = 0
        random = np.random.default_rng(0)
        # Distances along the bonds carry a split across the whole lattice in one round.
        steps = shortest_path(csr_array(pair_colours != 0), unweighted=True)
        steps = np.where(np.isfinite(steps), steps, self.nx).astype(np.int64)
        self.pair_hashes = random.integers(2**63, size=pair_colours.max() + 1, dtype=np.uint64)[pair_colours]
        self.pair_hashes += random.integers(2**63, size=self.nx + 1, dtype=np.uint64)[steps]
        self.site_hashes = random.integers(2**63, size=2 * self.nx, dtype=np.uint64)
        self.base: list[int] = []
        self.path = [self._refine(np.zeros(self.nx, dtype=np.int64))]

    def run(self) -> list[Level]:
        while self.path[-1].max() + 1 < self.nx and self.work < WORK_LIMIT / 2:
            colours = self.path[-1]
            # The rarest shared colour finishes one piece before the next, so that wrong guesses fail early.
            shares = np.bincount(colours)[colours]
            self.base.append(int(np.where(shares > 1, shares, self.nx + 1).argmin()))
            self.path.append(self._single_out(colours, self.base[-1]))

        levels = [Level(site, []) for site in self.base]
        orbits = np.arange(self.nx)
        for depth in reversed(range(len(levels))):
            site, colours = self.base[depth], self.path[depth]
            tried = [site]
            for image in np.flatnonzero(colours == colours[site]).tolist():
                if orbits[image] in orbits[tried]:
                    continue
                tried.append(image)
                if (found := self._symmetry_sending(depth, image)) is not None:
                    levels[depth].generators.append(found)
                    for moved in np.flatnonzero(orbits != orbits[found]):
                        orbits[orbits == orbits[found[moved]]] = orbits[moved]
        return levels

    def _count_step(self) -> None:
        self.work += max(self.nx**2, _SMALLEST_STEP_COST)

    def _refine(self, colours: IntArray) -> IntArray:
        """Splits colours until sites of one colour see the same; the result ignores the sites' numbering."""
        while True:
            self._count_step()
            seen = self.pair_hashes @ self.site_hashes[colours]
            ranks = np.unique(seen, return_inverse=True)[1]
            refined = np.unique(colours * self.nx + ranks, return_inverse=True)[1]
            if refined.max() == colours.max():
                return refined
            colours = refined

    def _single_out(self, colours: IntArray, site: int) -> IntArray:
        return self._refine(np.where(np.arange(self.nx) == site, colours.max() + 1, colours))

    def _symmetry_sending(self, depth: int, image: int) -> IntArray | None:
        """Depth-first search for a symmetry that fixes base[:depth] and sends base[depth] to `image`."""
        branches: list[tuple[IntArray, Iterator[int]]] = [(self.path[depth], iter([image]))]
        while branches and self.work < WORK_LIMIT:
            parent, choices = branches[-1]
            if (choice := next(choices, None)) is None:
                branches.pop()
                continue
            level = depth + len(branches)
            ours, theirs = self.path[level], self._single_out(parent, choice)
            if not np.array_equal(np.bincount(ours), np.bincount(theirs)):
                continue
            if (found := self._match(ours, theirs)) is not None:
                return found
            if level < len(self.base):
                branches.append((theirs, iter(np.flatnonzero(theirs == ours[self.base[level]]))))
        return None

    def _match(self, ours: IntArray, theirs: IntArray) -> IntArray | None:
        """Tries the map between two colourings that moves the fewest sites, which is often a symmetry."""
        self._count_step()
        moved = np.flatnonzero(ours != theirs)
        guess = np.arange(self.nx)
        guess[moved[np.argsort(ours[moved], kind="stable")]] = moved[np.argsort(theirs[moved], kind="stable")]
        kept = np.array_equal(self.pair_colours[guess[moved]][:, guess], self.pair_colours[moved])
        return guess if kept else None
