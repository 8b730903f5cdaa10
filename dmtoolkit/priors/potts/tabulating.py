"""The simulation that tabulates the normaliser θₖ(ξ).

θ's slope in ξ is the prior's mean of U, so θ can be found by simulating the prior at many values
of ξ and integrating. But the errors then add up along the way, separately for each k, and it is
their differences that would mislead a fit.

So the rows are also tied to each other. With B bonds and C patches (see `patches.py`), θ's slope
in ln(exp(ξ) − 1) is the mean of B, and its slope in ln k is the mean of C. That gives a *link* from
each knot to the one of k − 1 that has about as many bonds. Their maps are much alike, so the link
is precise. θ is known exactly at ξ = 0 and at k = 1, and least squares finds the rest from all the
links together.

Source: path sampling, as in Gelman and Meng (1998); Green and Richardson (2002) use it along ξ.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy import sparse
from scipy.sparse.linalg import splu

from dmtoolkit.areas import Graph
from dmtoolkit.arrays import Floats, Integers
from dmtoolkit.numerics.compiled import kernel
from dmtoolkit.priors.common.grouping import SEED
from dmtoolkit.priors.potts.normaliser import Normaliser
from dmtoolkit.priors.potts.patches import Patches, new_patches, sweep_prior
from dmtoolkit.sampling.driver import Stretch

GOOD_ERROR = 0.03  # the standard error of the difference between two rows, wherever it is largest
_BATCHES = 16  # each gives a table of its own, and their spread gives that error
_PILOT_STEPS, _FIRST_STEPS = 10, 40  # at a knot, for each batch
_MOST_ROUNDS, _MOST_GROWTH = 5, 6.0
_MOST_WORK = 6e9  # steps times the map's areas and pairs, which takes a minute or so
_SPACING = 0.8  # of the knots, in units of 1/sd(U)
_WIDEST_GAP = 0.1  # between knots, at ξ = 0. It grows with ξ.
_FEWEST_BONDS = 2.0  # with fewer, ln(exp(ξ) − 1) changes too fast for a link between rows
_LEAST_VARIANCE = 1e-9

U, B, C, UU, BB, CC, BC = range(7)  # the columns of a knot's sums


class _Knot(NamedTuple):
    k: int
    xi: float
    level: Integers  # where its chain has come to
    rng: np.random.Generator
    sums: Floats  # (batches, columns)
    steps: Floats  # one entry: how many each batch has had


class Tabulation:
    """Run its `stretches`, and `table` is ready. That doesn't depend on how many threads ran it."""

    table: Normaliser

    def __init__(self, graph: Graph, most_levels: int, most_xi: float) -> None:
        self._graph, self._most_xi = graph, most_xi
        self._patches = new_patches(graph)
        self._rows: list[list[_Knot]] = [[] for _ in range(most_levels)]

    def stretches(self, threads: int) -> Iterator[Stretch]:
        self._simulate(self._new_knot(1, 0.0, self._patches.level, 0), 1)  # to compile it
        yield _shared([partial(self._place_knots, row) for row in range(len(self._rows))], threads)
        knots = [knot for row in self._rows for knot in row]
        size = _BATCHES * (self._graph.n + len(self._patches.pairs))
        steps = np.full(len(knots), _FIRST_STEPS)
        for _ in range(_MOST_ROUNDS):
            pairs = zip(knots, steps.tolist(), strict=True)
            yield _shared([partial(self._simulate, *pair) for pair in pairs], threads)
            self.table = _solve(knots, self._graph)
            done = sum(knot.steps[0] for knot in knots)
            wanted = min(1.2 * (self.table.error[0] / GOOD_ERROR) ** 2, _MOST_GROWTH) * done
            more = min(wanted, _MOST_WORK / size) - done
            if self.table.error[0] <= GOOD_ERROR or more < done / 10:
                return
            # A knot whose chain moves slowly gets more of the steps.
            need = np.array([_slowness(knot) for knot in knots])
            steps = np.ceil(more * need / need.sum()).astype(int)

    def _place_knots(self, row: int) -> None:
        """Go up in ξ, by shorter steps where U varies more, since θ bends more there."""
        xi, level = 0.0, self._patches.level
        while True:
            knot = self._new_knot(row + 1, xi, level, len(self._rows[row]))
            self._simulate(knot, _PILOT_STEPS)
            means = knot.sums.mean(axis=0) / _PILOT_STEPS
            knot.sums[:], knot.steps[:] = 0, 0  # these steps also let its chain settle
            self._rows[row].append(knot)
            if xi == self._most_xi:
                return
            spread = math.sqrt(max(means[UU] - means[U] ** 2, _LEAST_VARIANCE))
            if not row:  # U never varies at k = 1, but the next row needs partners for its links
                spread = math.sqrt(len(self._patches.pairs) + 1) * math.exp(-xi)
            gap = min(_SPACING / spread, _WIDEST_GAP * (1 + xi))
            xi, level = (
                xi + gap if xi + 1.2 * gap < self._most_xi else self._most_xi,
                knot.level,
            )

    def _new_knot(self, k: int, xi: float, level: Integers, number: int) -> _Knot:
        rng = np.random.Generator(np.random.SFC64([SEED, k, number]))
        return _Knot(k, xi, level.copy(), rng, np.zeros((_BATCHES, 7)), np.zeros(1))

    def _simulate(self, knot: _Knot, steps: int) -> None:
        scratch = ("patch", "level_of_patch", "listed", "parent")
        own = {name: getattr(self._patches, name).copy() for name in scratch}
        patches = self._patches.replace(level=knot.level, **own)
        _add_steps(patches, knot.k, knot.xi, steps, knot.rng, knot.sums)
        knot.steps[0] += steps


def _shared(tasks: list[Callable[[], None]], threads: int) -> Stretch:
    def advance(thread: int, first: int, stop: int) -> None:
        for task in tasks[thread::threads][first:stop]:
            task()

    stage = "tabulating the prior, once for this map"
    return Stretch(math.ceil(len(tasks) / threads), advance, stage)


@kernel
def _add_steps(
    patches: Patches, k: int, xi: float, steps: int, rng: Generator, sums: Floats
) -> None:
    for batch in range(len(sums)):
        own = sums[batch]
        for _ in range(steps):
            alike, bonds, count = sweep_prior(patches, k, xi, rng)
            own[U] += alike
            own[B] += bonds
            own[C] += count
            own[UU] += alike * alike
            own[BB] += bonds * bonds
            own[CC] += count * count
            own[BC] += bonds * count


def _slowness(knot: _Knot) -> float:
    """The square root of how many steps its chain takes to forget where it was."""
    means = knot.sums / knot.steps[0]
    variance = means[:, BB].mean() - means[:, B].mean() ** 2
    return math.sqrt(max(knot.steps[0] * means[:, B].var() / max(variance, _LEAST_VARIANCE), 1))


def _solve(knots: list[_Knot], graph: Graph) -> Normaliser:
    """The θ that agrees best with all the links."""
    k, xi = np.array([knot.k for knot in knots]), np.array([knot.xi for knot in knots])
    means = np.array([knot.sums / knot.steps[0] for knot in knots])  # (knots, batches, columns)
    starts = np.searchsorted(k, np.arange(1, k[-1] + 2))
    rows = [slice(first, stop) for first, stop in pairwise(starts)]
    bonds = np.concatenate([np.maximum.accumulate(means[row, :, B].mean(axis=1)) for row in rows])
    links = [*_links_along(k, xi, means), *_links_across(k, xi, means, bonds, rows)]
    theta = np.repeat((graph.n * np.log(k) + xi * means[:, 0, U])[:, None], _BATCHES, axis=1)
    if (is_open := (k > 1) & (xi > 0)).any():
        first, second, rise = (np.array(part) for part in zip(*links, strict=True))
        theta[is_open] = 0
        unit = sparse.eye_array(len(knots), format="csr")
        differences = unit[second] - unit[first]
        weighted = differences[:, is_open].T * (1 / (rise.var(axis=1) + _LEAST_VARIANCE))
        normal = sparse.csc_array(weighted @ differences[:, is_open])
        theta[is_open] = splu(normal).solve(weighted @ (rise - differences @ theta))
    error = _largest_error(xi, theta - theta.mean(axis=1, keepdims=True), rows)
    alike = means[..., U].mean(axis=1)
    return Normaliser(starts, xi, theta.mean(axis=1), alike, bonds, np.array([error]))


def _rise(first: tuple[Floats, Floats], second: tuple[Floats, Floats]) -> Floats:
    """θ's rise along a straight path, in each batch, from its slope and bend at the two ends.

    Each end has the means of W and of W², where W is the rise in a map's log weight along the path.
    This is the trapezoid rule, with Euler and Maclaurin's correction.
    """
    bends = [square - (2 * mean - mean.mean()) * mean.mean() for mean, square in (first, second)]
    return (first[0] + second[0]) / 2 + (bends[0] - bends[1]) / 12


def _links_along(k: Integers, xi: Floats, means: Floats) -> Iterator[tuple[int, int, Floats]]:
    for knot in np.flatnonzero((k > 1) & (xi > 0)).tolist():
        gap = xi[knot] - xi[knot - 1]
        before, after = ((gap * it[:, U], gap**2 * it[:, UU]) for it in means[[knot - 1, knot]])
        yield knot - 1, knot, _rise(before, after)


def _links_across(
    k: Integers, xi: Floats, means: Floats, bonds: Floats, rows: list[slice]
) -> Iterator[tuple[int, int, Floats]]:
    for knot in np.flatnonzero((k > 1) & (bonds > _FEWEST_BONDS)).tolist():
        below = rows[k[knot] - 2]
        partner = below.start + 1 + np.argmin(abs(bonds[below][1:] - bonds[knot]))
        by_bond = math.log(math.expm1(xi[knot]) / math.expm1(xi[partner]))
        by_patch = math.log(k[knot] / k[partner])
        before, after = (
            (
                by_bond * it[:, B] + by_patch * it[:, C],
                by_bond**2 * it[:, BB]
                + by_patch**2 * it[:, CC]
                + 2 * by_bond * by_patch * it[:, BC],
            )
            for it in means[[partner, knot]]
        )
        yield partner, knot, _rise(before, after)


def _largest_error(xi: Floats, deviations: Floats, rows: list[slice]) -> float:
    """`deviations` are those of each batch's θ from their mean."""
    largest = 0.0
    for below, row in pairwise(rows):
        lower = np.transpose([np.interp(xi[row], xi[below], it) for it in deviations[below].T])
        largest = max(largest, (deviations[row] - lower).std(axis=1, ddof=1).max())
    return largest / math.sqrt(_BATCHES)
