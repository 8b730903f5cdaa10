"""Where the chains of the paper's own sampler start. Their moves are in `textbook.py`."""

from collections.abc import Sequence

import numpy as np

from dmtoolkit.numerics.neighbours import pack_neighbours
from dmtoolkit.priors.partition.target import PartitionTarget
from dmtoolkit.priors.partition.textbook import Partitioning, State, sweep
from dmtoolkit.sampling.structure import Hook
from dmtoolkit.sampling.sweeps.coefficients import (
    new_coefficients,
)
from dmtoolkit.sampling.sweeps.moves import new_move
from dmtoolkit.sampling.sweeps.target import Chain

_MOVES_IN_AN_ITERATION = 100


class TextbookPartitionTarget(PartitionTarget):
    windows = (100, 200, 300, 400)
    step_in_words = "tries one move: most often a cluster's birth or its death"

    @property
    def sweep(self) -> Hook:
        return sweep

    def slow_down(self, chains: Sequence[Chain]) -> None:
        for chain in chains:
            chain.state.assign(moves_in_a_sweep=1)

    def new_chain(self, rng: np.random.Generator) -> Chain:
        draw, n = self.new_draw(), self.size
        present, trial = (
            Partitioning(
                k=np.zeros(1, np.int64),
                centres=np.zeros(n, np.int64),
                heights=np.zeros(n),
                cluster=np.zeros(n, np.int64),
                eta=np.zeros(n),
            )
            for _ in range(2)
        )
        moves = {name: new_move() for name in ("birth", "death", "shift", "switch", "heights")}
        state = State(
            draw=draw,
            reported=draw.values[len(self.scalars) :],
            neighbours=pack_neighbours(self.graph.adjacency),
            sigma=self.new_number("sigma", draw, rng),
            decay=self.new_number("decay", draw, rng),
            coefficients=new_coefficients(self.regression, self.counts, draw.coefficients),
            present=present,
            trial=trial,
            log_likelihood=0.0,
            queue=np.zeros(n, np.int64),
            gains=np.zeros(n),
            spread=new_move(1, 1.0),
            moves_in_a_sweep=_MOVES_IN_AN_ITERATION,
            **moves,
        )
        centres = self.first_centres(float(state.decay.value), rng)
        present.k[0], present.centres[: len(centres)] = len(centres), centres
        present.heights[:] = 0.1 * state.sigma.value * rng.standard_normal(n)
        moves |= {
            "spread": state.spread,
            "coefficients": state.coefficients.move,
            "sigma": state.sigma.move,
            "decay": state.decay.move,
        }
        return Chain(state, draw, moves)
