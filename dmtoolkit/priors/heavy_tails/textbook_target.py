"""Where the chains of the paper's own sampler start. Their moves are in `textbook.py`."""

import math
from collections.abc import Sequence

import numpy as np

from dmtoolkit.areas import Graph
from dmtoolkit.areas.lookup import mainlands
from dmtoolkit.priors.common.textbook.balance import (
    new_balance,
)
from dmtoolkit.priors.common.textbook.target import SWEEPS_FOR_A_DRAW, first_effects
from dmtoolkit.priors.common.textbook.ties import (
    laplacian,
    new_ties,
)
from dmtoolkit.priors.heavy_tails.textbook import State, sweep
from dmtoolkit.sampling.counts.likelihood import Counts
from dmtoolkit.sampling.structure import Hook, Regression, Scalar
from dmtoolkit.sampling.sweeps.coefficients import new_coefficients
from dmtoolkit.sampling.sweeps.moves import (
    new_move,
)
from dmtoolkit.sampling.sweeps.target import Chain, SweepTarget


class TextbookHeavyTailsTarget(SweepTarget):
    sweeps_per_iteration = SWEEPS_FOR_A_DRAW
    step_in_words = "tries a small change to each log risk, and draws the rest one number at a time"
    has_spatial_share = True

    def __init__(
        self,
        graph: Graph,
        is_slash: bool,
        scalars: Sequence[Scalar],
        counts: Counts,
        regression: Regression,
    ) -> None:
        super().__init__(scalars, counts, regression)
        self._graph, self._is_slash = graph, is_slash
        self.reported, self.hyperpriors = {"psi": ()}, {}
        self.is_intrinsic = bool(graph.degrees.any())
        self.groups = mainlands(graph) if self.is_intrinsic else None

    @property
    def sweep(self) -> Hook:
        return sweep

    def new_chain(self, rng: np.random.Generator) -> Chain:
        draw, n, groups = self.new_draw(), self.size, mainlands(self._graph)
        coefficients = new_coefficients(self.regression, self.counts, draw.coefficients)
        draw.values[-1] = rng.uniform(0.5, 1)
        state = State(
            draw=draw,
            is_slash=self._is_slash,
            coefficients=coefficients,
            columns=coefficients.directions @ coefficients.design,
            ties=new_ties(laplacian(self._graph), np.ones(1)),
            balance=new_balance(groups),
            psi=draw.values[-1:].reshape(()),  # type: ignore[arg-type]
            sigma=self.new_number("sigma", draw, rng),
            sigma_iid=self.new_number("sigma_iid", draw, rng),
            nu=self.new_number("nu", draw, rng),
            nu_rate=self._rate_of_nu(),
            residuals=np.zeros(n),
            eta_move=new_move(n, 1.0),
            nu_draw=new_move(),
        )
        state.ties.effects[:] = first_effects(state.sigma.value, groups, rng)
        own = first_effects(state.sigma_iid.value, np.full(n, -1), rng)
        draw.eta[:] = coefficients.offset + state.ties.effects + own
        nu_move = state.nu_draw if self._is_slash else state.nu.move
        return Chain(state, draw, {"one area's log risk": state.eta_move, "nu": nu_move})

    def _rate_of_nu(self) -> float:
        """That of the exponential distribution with the hyperprior's median."""
        table = self.tables.get([scalar.name for scalar in self.scalars].index("nu"))
        return math.log(2) / float(table.value(table.quantiles([0.5]))[0]) if table else 0.0
