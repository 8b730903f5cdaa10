"""Where the chains of the paper's own sampler start. Their moves are in `textbook.py`."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from dmtoolkit.numerics.neighbours import pack_neighbours
from dmtoolkit.priors.common.textbook.target import SWEEPS_FOR_A_DRAW, first_effects
from dmtoolkit.priors.smars.textbook import State, sweep
from dmtoolkit.sampling.counts.likelihood import Counts
from dmtoolkit.sampling.moving_average.target import MovingAverage
from dmtoolkit.sampling.structure import Hook, Regression, Scalar
from dmtoolkit.sampling.sweeps.coefficients import (
    new_coefficients,
)
from dmtoolkit.sampling.sweeps.moves import new_move
from dmtoolkit.sampling.sweeps.target import Chain, SweepTarget

_BEST_FOR_LANGEVIN = 0.574  # the rate of acceptance at which it mixes best
_FIRST_STEP = 0.1


class TextbookSMARSTarget(SweepTarget):
    sweeps_per_iteration = SWEEPS_FOR_A_DRAW
    step_in_words = (
        "nudges all the sources at once, then σ and the weights, and then tries a split or a merge"
    )

    def __init__(
        self,
        average: MovingAverage,
        scalars: Sequence[Scalar],
        counts: Counts,
        regression: Regression,
    ) -> None:
        super().__init__(scalars, counts, regression)
        self._average = average
        self.reported, self.hyperpriors = average.reported, average.hyperpriors
        self._rings = pack_neighbours(sparse.vstack(average.rings, format="csr"))

    @property
    def sweep(self) -> Hook:
        return sweep

    def new_chain(self, rng: np.random.Generator) -> Chain:
        average, draw, n = self._average, self.new_draw(), self.size
        named, orders = self.named_values(draw.values), average.orders
        m = min(orders[0] + int(rng.integers(3)), orders[-1])
        named["m"][...] = m
        named["omega"][: m + 1] = average.weights or rng.dirichlet(np.ones(m + 1))
        sigma = self.new_number("sigma", draw, rng)
        moves = {
            "all the sources at once": new_move(1, _FIRST_STEP, _BEST_FOR_LANGEVIN),
            "omega": new_move(len(average.rings), _FIRST_STEP),
            "split": new_move(),
            "merge": new_move(),
        }
        vectors = ("row_scale", "slopes", "squares", "last_theta", "gradient", "noise")
        state = State(
            draw=draw,
            coefficients=new_coefficients(self.regression, self.counts, draw.coefficients),
            sigma=sigma,
            theta=first_effects(sigma.value, np.full(n, -1), rng),
            order=named["m"],  # type: ignore[arg-type]
            omega=named["omega"],
            kernel=named["kernel"],
            moves_omega=not average.weights,
            orders=np.array([orders[0], orders[-1]]),
            rings=self._rings,
            ring_sizes=np.array([np.diff(ring.indptr) for ring in average.rings], float),
            ring_sums=np.zeros((len(average.rings), n)),
            log_likelihood=0.0,
            last_omega=np.zeros(len(average.rings)),
            **{name: np.zeros(n) for name in vectors},  # type: ignore[arg-type]
            **dict(zip(("langevin", "transfer", "split", "merge"), moves.values(), strict=True)),  # type: ignore[arg-type]
        )
        return Chain(state, draw, moves | {"coefficients": state.coefficients.move})
