"""Bonds, which tie areas into patches that can change their level together.

Take each pair of neighbours that have the same level, and bond them with the chance 1 − exp(−ξ).
The bonds join the areas into *patches*. Given the bonds, the prior makes the patches' levels
independent, and all equally likely. So a whole patch can change at once, which one area at a time
would take very long to do.

With the levels summed out, B bonds that make C patches have the weight (exp(ξ) − 1)^B × k^C.

Source: Swendsen and Wang (1987), with the weights of Fortuin and Kasteleyn (1972).
"""

import math

import numpy as np
from numpy.random import Generator

from dmtoolkit.areas import Graph
from dmtoolkit.areas.lookup import edges_of
from dmtoolkit.arrays import Integers
from dmtoolkit.numerics.casts import signed, unsigned
from dmtoolkit.numerics.compiled import inline, inner
from dmtoolkit.numerics.records import Record
from dmtoolkit.sampling.sweeps.moves import pick


class Patches(Record):
    """The arrays are unsigned, so that no index need be checked for counting from the end."""

    pairs: Integers  # (pairs of neighbours, 2)
    level: Integers  # each area's
    patch: Integers  # each area's, numbered from 0
    level_of_patch: Integers
    listed: Integers  # scratch space, for some of the pairs
    parent: Integers  # scratch space: each area points towards the first area of its patch


def new_patches(graph: Graph) -> Patches:
    """All the areas start at the first level."""
    pairs = np.ascontiguousarray(edges_of(graph.adjacency)[0].T, np.uint32)
    level, patch, level_of_patch, parent = np.zeros((4, graph.n), np.uint32)
    return Patches(pairs, level, patch, level_of_patch, np.zeros(len(pairs) + 1, np.uint32), parent)


@inner
def count_alike(patches: Patches) -> int:
    """U, the number of pairs of neighbours that have the same level. It lists them too."""
    pairs, level, listed, alike = patches.pairs, patches.level, patches.listed, unsigned(0)
    for pair in range(len(pairs)):
        listed[alike] = pair
        alike += unsigned(level[pairs[pair, 0]] == level[pairs[pair, 1]])
    return signed(alike)


@inner
def draw_bonds(patches: Patches, alike: int, xi: float, rng: Generator) -> tuple[int, int]:
    """Call it with what `count_alike` has just returned. Gives the numbers of bonds and patches."""
    pairs, listed, parent, patch = patches.pairs, patches.listed, patches.parent, patches.patch
    chance, bonds = -math.expm1(-xi), unsigned(0)
    for pair in listed[:alike]:
        listed[bonds] = pair
        bonds += unsigned(rng.random() < chance)
    for area in range(len(parent)):
        parent[area] = area
    for pair in listed[:bonds]:
        a, b = _first_of_patch(parent, pairs[pair, 0]), _first_of_patch(parent, pairs[pair, 1])
        parent[max(a, b)] = min(a, b)
    count = 0
    for area in range(len(parent)):  # a parent always comes before its child
        patch[area] = count
        patch[area] = patch[parent[area]]
        count += parent[area] == area
    return signed(bonds), count


@inner
def spread_levels(patches: Patches) -> None:
    """Give each area the level of its patch."""
    level, level_of_patch = patches.level, patches.level_of_patch
    for area, patch in enumerate(patches.patch):
        level[area] = level_of_patch[patch]


@inner
def sweep_prior(patches: Patches, k: int, xi: float, rng: Generator) -> tuple[int, int, int]:
    """One step under the prior. Returns the numbers of like pairs, of bonds and of patches."""
    alike = count_alike(patches)
    bonds, count = draw_bonds(patches, alike, xi, rng)
    for patch in range(count):
        patches.level_of_patch[patch] = pick(k, rng)
    spread_levels(patches)
    return alike, bonds, count


@inline
def _first_of_patch(parent: Integers, area: int) -> int:
    """Two steps nearly always get there, and cost less than asking whether they are needed."""
    first = parent[parent[area]]
    while parent[first] != first:
        first = parent[parent[first]]
    parent[area] = first
    return first
