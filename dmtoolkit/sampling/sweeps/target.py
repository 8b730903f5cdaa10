"""What a sampler with moves of its own hands to the engine."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dmtoolkit.arrays import Floats
from dmtoolkit.numerics.records import Record, Variable
from dmtoolkit.sampling.density_tables import Tables, pack
from dmtoolkit.sampling.driver import Draws
from dmtoolkit.sampling.structure import Hook
from dmtoolkit.sampling.sweeps.moves import Move, Number, new_move
from dmtoolkit.sampling.target import Target

_SCATTER = 0.5  # of the chains' starts, on a parameter's unbounded scale
_VECTORS = 40  # about how many numbers a chain keeps for each area


class Draw(Record):
    """The part of a chain's state that is written down. A sweep must leave it up to date."""

    values: Floats  # the prior's parameters, and then whatever it reports
    coefficients: Floats  # the intercept, and then the covariates'
    eta: Floats
    spatial_share: Variable = 0.0


class Chain(NamedTuple):
    state: Record  # all that its sweep works on, of which the other two are parts
    draw: Draw
    moves: Mapping[str, Move]  # by the names under which their rates of acceptance are shown


class SweepTarget(Target):
    """A posterior, together with a way to sample it.

    A *sweep* is one round of a sampler's moves. It is a hook, `sweep(state, counts, rng)`, whose
    result is not used. The counts may differ from one call to the next, as they do when some are
    left out, so a sweep must not carry over anything that it has worked out from them.

    Attributes:
        windows: the iterations of warm-up, after each of which `tune` is called.
        sweeps_per_iteration: more than 1 if a sweep changes too little to be worth writing down.
        uses_blas: as for `driver.Engine`.
        step_in_words: what an iteration does after `slow_down`, to follow "A step ".
    """

    windows: Sequence[int] = (50, 100, 150, 200)
    sweeps_per_iteration = 1
    uses_blas = False
    step_in_words = "updates every unknown once"

    @property
    @abstractmethod
    def sweep(self) -> Hook: ...

    @abstractmethod
    def new_chain(self, rng: np.random.Generator) -> Chain:
        """A chain at a starting point of its own."""

    def tune(self, chains: Sequence[Chain], draws: Draws) -> None:
        """A chance to learn from a window of warm-up, beyond the sizes of the steps."""

    def slow_down(self, chains: Sequence[Chain]) -> None:
        """From now on, make an iteration the shortest step that there is, for someone to watch."""
        self.sweeps_per_iteration = 1

    @property
    def numbers_of_a_chain(self) -> int:
        return _VECTORS * self.size

    def new_draw(self) -> Draw:
        return Draw(self.first_values(), np.zeros(len(self.regression.design)), np.zeros(self.size))

    def new_number(self, name: str, draw: Draw, rng: np.random.Generator) -> Number:
        """One of the prior's parameters. If it is estimated, it starts near a plausible value.

        One that the prior lacks is fixed at 0.
        """
        names, position, number = [scalar.name for scalar in self.scalars], 0.0, 0
        if name not in names:
            return Number(False, 0.0, 0.0, 0.0, new_move(1), self._packed_tables, 0, draw.values)
        index = names.index(name)
        if table := self.tables.get(index):
            start, width = table.start_and_width(self.scalars[index].start)
            position = start + min(_SCATTER, width) * rng.uniform(-1, 1)
            draw.values[index] = table.value(np.array(position))
            number = list(self.tables).index(index)
        return Number(
            is_estimated=table is not None,
            value=draw.values[index : index + 1].reshape(()),  # type: ignore[arg-type]
            position=position,
            last_position=position,
            move=new_move(1),
            tables=self._packed_tables,
            table=number,
            values=draw.values,
        )

    @cached_property
    def _packed_tables(self) -> Tables:
        return pack(self.tables)
