"""The posterior under the Potts prior, and the starting of a chain."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from dmtoolkit.areas import Graph
from dmtoolkit.numerics.neighbours import pack_neighbours
from dmtoolkit.priors.potts import normaliser
from dmtoolkit.priors.potts.moves import sweep
from dmtoolkit.priors.potts.normaliser import Normaliser
from dmtoolkit.priors.potts.patches import new_patches
from dmtoolkit.priors.potts.state import Groups, Levels, State
from dmtoolkit.priors.potts.tabulating import Tabulation
from dmtoolkit.sampling.counts.likelihood import Counts
from dmtoolkit.sampling.driver import Stretch
from dmtoolkit.sampling.structure import Hook, PerArea, Regression, Scalar
from dmtoolkit.sampling.sweeps.coefficients import new_coefficients
from dmtoolkit.sampling.sweeps.moves import new_move
from dmtoolkit.sampling.sweeps.target import Chain, SweepTarget

MOST_XI = 10.0
_ENDS_OF_TABLES = 1.0, 2.0, MOST_XI  # few, so that one table serves many hyperpriors
_ROUGH_TABLE = 0.07  # a standard error from which the user is told
_SCATTER = 0.3  # of the first heights


class PottsTarget(SweepTarget):
    """`held_level` is the intercept, at the covariates' means; or None if that is estimated."""

    sweeps_per_iteration = 16

    def __init__(
        self,
        graph: Graph,
        most_levels: int,
        held_level: float | None,
        scalars: Sequence[Scalar],
        counts: Counts,
        regression: Regression,
    ) -> None:
        super().__init__(scalars, counts, regression)
        self._graph, self._most_levels, self._held_level = graph, most_levels, held_level
        self.reported = {"k": (), "cluster": PerArea(graph.n)}
        self.hyperpriors = {"k": f"uniform up to {most_levels}"}
        if held_level is not None:
            self.hyperpriors["intercept"] = (
                f"held at the overall level, {round(held_level, 4) + 0:g}"
            )
        xi = scalars[0].setting
        largest = xi if isinstance(xi, float) else self.tables[0].upper
        self._most_xi = next(end for end in _ENDS_OF_TABLES if end >= largest)
        self._normaliser: Normaliser | None = None

    @property
    def sweep(self) -> Hook:
        return sweep

    @property
    def numbers_of_a_chain(self) -> int:
        return super().numbers_of_a_chain + 2 * self._most_levels * self.size

    def preparation(self, threads: int) -> Iterator[Stretch]:
        name = normaliser.name_of(self._graph, self._most_levels, self._most_xi)
        self._normaliser = normaliser.recall(name)
        if self._normaliser is None:
            tabulation = Tabulation(self._graph, self._most_levels, self._most_xi)
            yield from tabulation.stretches(threads)
            self._normaliser = tabulation.table
            normaliser.keep(name, tabulation.table)

    def cautions(self) -> tuple[str, ...]:
        if self._normaliser is None or (error := self._normaliser.error[0]) < _ROUGH_TABLE:
            return ()
        return (
            "The Potts prior has a normalising constant that must be found by simulation, and on a "
            "map of this size that is only rough. At worst, the odds of one number of levels "
            f"against the next may be out by a factor of {math.exp(2 * error):.2g}. So don't rely "
            "on the posterior of k. The risks depend on it far less. A smaller max_levels helps.",
        )

    def new_chain(self, rng: np.random.Generator) -> Chain:
        assert self._normaliser is not None, "The preparation comes first."
        draw, n, most = self.new_draw(), self.size, self._most_levels
        coefficients = new_coefficients(
            self.regression, self.counts, draw.coefficients, self._held_level
        )
        present, trial = (
            Levels(np.zeros(1, np.int64), np.zeros(most), np.zeros((most, n)), 0.0)
            for _ in range(2)
        )
        present.k[0] = rng.integers(most // 2, most) + 1
        present.heights[:] = rng.normal(0, _SCATTER, most)
        patches = new_patches(self._graph)
        patches.level[:] = rng.integers(present.k[0], size=n)
        cases, means, peak, total = np.zeros((4, n))
        moves = {name: new_move() for name in ("height", "birth", "death", "split", "merge")}
        state = State(
            draw=draw,
            reported=draw.values[len(self.scalars) :],
            neighbours=pack_neighbours(self._graph.adjacency),
            normaliser=self._normaliser,
            xi=self.new_number("interaction", draw, rng),
            shape=self.new_number("shape", draw, rng),
            coefficients=coefficients,
            patches=patches,
            bonds=0.0,
            groups=Groups(
                np.zeros(1, np.int64), np.zeros(n, np.uint32), cases, means, 0.0, peak, total
            ),
            present=present,
            trial=trial,
            shortest_step=min(3 / math.sqrt(1 + self.counts.weight.sum()), 0.3),
            chances=np.zeros(most),
            alone=np.arange(n, dtype=np.uint32),
            **moves,
        )
        moves |= {
            "coefficients": coefficients.move,
            "interaction": state.xi.move,
            "shape": state.shape.move,
        }
        return Chain(state, draw, moves)
