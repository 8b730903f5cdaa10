"""A conditional autoregressive prior's posterior, for the single-site sampler."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from dmtoolkit.areas import Graph
from dmtoolkit.areas.lookup import mainlands
from dmtoolkit.arrays import Floats, Integers
from dmtoolkit.priors.common.blend import diagonal_of, series_for
from dmtoolkit.priors.common.textbook.balance import new_balance
from dmtoolkit.priors.common.textbook.single_site import State, sweep
from dmtoolkit.priors.common.textbook.ties import Parts, laplacian, new_ties
from dmtoolkit.priors.common.textbook.weights import new_mixing
from dmtoolkit.sampling.counts.likelihood import Counts
from dmtoolkit.sampling.structure import Hook, Regression, Scalar
from dmtoolkit.sampling.sweeps.coefficients import new_coefficients
from dmtoolkit.sampling.sweeps.moves import new_move
from dmtoolkit.sampling.sweeps.target import Chain, SweepTarget

SWEEPS_FOR_A_DRAW = 10  # one sweep changes so little that its users have always thinned
_SCATTER = 0.3  # of the first effects, over σ


@dataclass(frozen=True)
class MarkovPrior:
    """Effects whose precision is a weighted sum of fixed parts, over σ²."""

    parts: Parts
    groups: Integers | None = None  # the areas whose effects sum to zero together
    weights: Sequence[float] = (1.0,)  # or where they start
    share: str = ""  # the parameter that gives two parts the weights 1 − share and share
    series: Floats = field(default_factory=lambda: np.zeros(0))  # of that share's determinant
    concentrations: Floats = field(default_factory=lambda: np.zeros(0))  # if weights are estimated
    reports_weights: bool = False
    hyperpriors: Mapping[str, str] = field(default_factory=dict)


def intrinsic(graph: Graph) -> MarkovPrior:
    return MarkovPrior(laplacian(graph), mainlands(graph))


def blended(graph: Graph, share: Scalar, by_degree: bool) -> MarkovPrior:
    """The precision of `blend.py`."""
    parts, series = (
        laplacian(graph, diagonal_of(graph, by_degree)),
        series_for(graph, share, by_degree),
    )
    groups = mainlands(graph) if share.setting == 1 else None
    return MarkovPrior(parts, groups, (0.5, 0.5), share.name, series)


class SingleSiteTarget(SweepTarget):
    sweeps_per_iteration = SWEEPS_FOR_A_DRAW
    step_in_words = "tries a small change to each area's effect in turn, and then updates the rest"

    def __init__(
        self, prior: MarkovPrior, scalars: Sequence[Scalar], counts: Counts, regression: Regression
    ) -> None:
        super().__init__(scalars, counts, regression)
        self._prior, self.hyperpriors = prior, prior.hyperpriors
        self.reported = {"weights": (len(prior.weights),)} if prior.reports_weights else {}
        self.is_intrinsic = prior.groups is not None and bool((prior.groups >= 0).any())
        self.groups = prior.groups if self.is_intrinsic else None
        self.has_spatial_share = any(scalar.name == "sigma_iid" for scalar in scalars)
        self.uses_blas = bool(len(prior.concentrations))

    @property
    def sweep(self) -> Hook:
        return sweep

    @property
    def numbers_of_a_chain(self) -> int:
        return super().numbers_of_a_chain + 10 * self._prior.parts.edges.shape[1]

    def new_chain(self, rng: np.random.Generator) -> Chain:
        prior, draw, n = self._prior, self.new_draw(), self.size
        share = self.new_number(prior.share, draw, rng)
        weights = np.empty(len(prior.weights))
        if prior.reports_weights:
            weights = draw.values[len(self.scalars) :]
        weights[:] = (1 - share.value, share.value) if prior.share else prior.weights
        groups = np.full(n, -1) if self.groups is None else self.groups
        state = State(
            draw=draw,
            coefficients=new_coefficients(self.regression, self.counts, draw.coefficients),
            ties=new_ties(prior.parts, weights),
            balance=new_balance(groups),
            independent=np.zeros(n),
            sigma=self.new_number("sigma", draw, rng),
            sigma_iid=self.new_number("sigma_iid", draw, rng),
            share=share,
            series=prior.series,
            mixing=new_mixing(prior.parts, prior.concentrations),
            effect_move=new_move(n, 1.0),
            independent_move=new_move(n, 1.0),
        )
        state.ties.effects[:] = first_effects(state.sigma.value, groups, rng)
        state.independent[:] = first_effects(state.sigma_iid.value, np.full(n, -1), rng)
        moves = {
            "one area's effect": state.effect_move,
            "one area's independent part": state.independent_move,
            "coefficients": state.coefficients.move,
            prior.share: share.move,
            "weights": state.mixing.move,
        }
        return Chain(state, draw, moves)


def first_effects(sigma: float, groups: Integers, rng: np.random.Generator) -> Floats:
    """Small ones, that sum to zero in each group. If all were 0, so would the first σ be."""
    effects = _SCATTER * min(sigma, 1.0) * rng.standard_normal(len(groups))
    means = np.bincount(groups + 1, effects) / np.maximum(np.bincount(groups + 1), 1)
    return effects - means[groups + 1] * (groups >= 0)
