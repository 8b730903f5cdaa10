"""A lasting map, a common trend, and Knorr-Held's four kinds of departure from them."""

from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np
from scipy import sparse

from dmtoolkit.areas import Graph
from dmtoolkit.areas.lookup import Areas, graph_of
from dmtoolkit.arrays import Floats, Integers
from dmtoolkit.errors import InputError
from dmtoolkit.numerics.compiled import hook
from dmtoolkit.numerics.records import Record
from dmtoolkit.numerics.vectors import fill
from dmtoolkit.priors.base import Prior, prior_class
from dmtoolkit.priors.bym2 import BYM2, unit_scale
from dmtoolkit.priors.common.description import Description, likely_risks
from dmtoolkit.priors.common.fields import MarkovField
from dmtoolkit.priors.common.parameters import SIGMA, Setting, value_of
from dmtoolkit.priors.icar import icar_term
from dmtoolkit.priors.space_time.base import COMMON_TREND, SIGMA_TIME, SpaceTimePrior, called
from dmtoolkit.priors.space_time.field import Layer, common_trend_layer, random_walk_patterns
from dmtoolkit.priors.space_time.interaction_in_modes import structure_in_modes
from dmtoolkit.priors.space_time.modes import Modes, modes_for
from dmtoolkit.priors.space_time.nesting import Constants, map_of, periods_in, structure_around
from dmtoolkit.priors.space_time.repeating import (
    absent_term,
    common_trend_term,
    lasting_term,
    set_lasting,
)
from dmtoolkit.priors.space_time.spatial_part import Spatial, set_spatial
from dmtoolkit.sampling.counts.likelihood import Counts
from dmtoolkit.sampling.structure import Structure
from dmtoolkit.sampling.terms import (
    Precision,
    Term,
    TermState,
    independent_term,
    side_by_side,
    white_noise,
)


class _Kind(NamedTuple):
    is_smooth_in_time: bool
    is_smooth_in_space: bool
    assumes: str


_KINDS = {
    "I": _Kind(False, False, "are independent: each belongs to one area in one period"),
    "II": _Kind(True, False, "last from one period to the next, but neighbours don't share them"),
    "III": _Kind(False, True, "are shared by neighbours, but are new in every period"),
    "IV": _Kind(True, True, "are shared by neighbours, and last from one period to the next"),
}
_SIGMA_INTERACTION = SIGMA.but(
    symbol="σ interaction",
    meaning="scale of the departures",
    start=0.3,
    slider=(0.0, 2.0),
    closed="lower",
    help="How far an area in one period may be from what the lasting map and the common trend "
    "give it. The formula writes it σ_ε.",
    tex=r"\sigma_\epsilon",
)


@prior_class
class Interaction(SpaceTimePrior):
    r"""Knorr-Held's prior: a lasting map, a common trend, and an interaction of space with time.

    .. math:: b_{it} = u_i + \tau_t + \epsilon_{it}

    The map u is one draw from the spatial prior. The trend :math:`\tau_t` is a random walk that
    sums to zero, with normal steps whose standard deviation is :math:`\sigma_\tau`. With only
    these two, every area would rise and fall in step. The interaction :math:`\epsilon_{it}` lets
    area i depart from that in period t. It comes in four kinds:

    - `"I"`: every departure is independent.
    - `"II"`: each area's departures follow a random walk of their own.
    - `"III"`: each period's departures form a smooth map, as under `ICAR`, which is new each time.
    - `"IV"`: they are smooth in both ways, so that neighbours have similar trends.

    Where departures are smooth in time they sum to zero in each area, and where they are smooth in
    space they sum to zero in each period. They are scaled as in `BYM2`, so that
    :math:`\sigma_\epsilon` is the standard deviation of a typical departure under every kind.

    It needs data that were read with `time`. Give a parameter a number to fix it, or a distribution
    (or nothing) to have it estimated.

    Parameters
    ----------
    space : Prior, default BYM2()
        The prior of the lasting map. Any will do whose effects are normal once its parameters are
        known. Those parameters keep their names, in `replace` and in a fit.
    kind : {"I", "II", "III", "IV"}, default "IV"
        The kind of interaction.
    sigma_time : float or distribution, optional
        :math:`\sigma_\tau`. With 0 there is no common trend. Its default hyperprior is
        half-normal with scale 1.
    sigma_interaction : float or distribution, optional
        :math:`\sigma_\epsilon`. With 0 there is no interaction. Its default hyperprior is
        half-normal with scale 1.

    See Also
    --------
    AR1 : Has no lasting map, but one that changes gradually.
    LinearTrend : Gives each area a straight line.

    References
    ----------
    Knorr-Held, L. (2000). Bayesian modelling of inseparable space-time variation in disease risk.
    Statistics in Medicine 19, 2555–2567.

    Goicoa, T., Adin, A., Ugarte, M. D. and Hodges, J. S. (2018). In spatio-temporal disease mapping
    models, identifiability constraints affect PQL and INLA results. Stochastic Environmental
    Research and Risk Assessment 32, 749–770.

    Examples
    --------
    Under kind I, what an area shares with its own future is just the lasting map.

    >>> import dmtoolkit as dm
    >>> prior = dm.Interaction(dm.IID(sigma=0.4), "I", sigma_time=0, sigma_interaction=0.2)
    >>> prior.correlation(dm.Graph.line(5), area="2", periods=4)[:, 2].round(2)
    array([1. , 0.8, 0.8, 0.8])
    """

    space: Prior = BYM2()
    kind: str = "IV"
    sigma_time: Setting = SIGMA_TIME.field()
    sigma_interaction: Setting = _SIGMA_INTERACTION.field()

    def __post_init__(self) -> None:
        spellings = {str(number): name for number, name in enumerate(_KINDS, start=1)}
        kind = spellings.get(str(self.kind), str(self.kind).upper())
        if kind not in _KINDS:
            raise InputError(
                f'Interaction\'s kind is "I", "II", "III" or "IV"; got {self.kind!r}. Kind II is '
                "smooth in time, III in space, IV in both and I in neither."
            )
        object.__setattr__(self, "kind", kind)
        super().__post_init__()

    @property
    def needs_neighbours(self) -> bool:
        return super().needs_neighbours or _KINDS[self.kind].is_smooth_in_space

    def description(self) -> Description:
        walk, notation = COMMON_TREND
        return Description(
            f"Space-time interaction of kind {self.kind}",
            "A lasting map and a common trend give each area its usual course. Departures from "
            f"that {_KINDS[self.kind].assumes}.",
            (
                r"b_{it} = u_i + \tau_t + \epsilon_{it}",
                walk,
                r"\text{Var}(\epsilon_{it}) \approx $sigma_interaction^2",
            ),
            f"{notation} The lasting map u_i is from {called(self.space)}, and ε_it is the "
            "departure.",
        )

    def in_numbers(self, areas: Areas) -> str:
        factors = likely_risks(value_of(self.sigma_interaction))
        return f"About 95% of the departures multiply an area's risk by a factor {factors}."

    @classmethod
    def variants(cls, factor: str | None) -> list[Self]:
        return [cls(kind=kind) for kind in _KINDS]

    def variant_name(self) -> str:
        return f"{type(self).__name__} {self.kind}"

    def _layers(self, areas: Areas) -> list[Layer]:
        areas, periods = map_of(areas), periods_in(areas)
        kind, graph = _KINDS[self.kind], graph_of(areas)
        patterns, space = np.eye(periods), MarkovField(sparse.eye_array(graph.n), 1.0)
        if kind.is_smooth_in_time:
            patterns = _walk_scale(periods) * random_walk_patterns(periods)
        if kind.is_smooth_in_space:
            space = MarkovField(graph.laplacian, unit_scale(graph))
        return [
            Layer(np.ones((periods, 1)), self.space.field(areas)),
            common_trend_layer(value_of(self.sigma_time), graph.n, periods),
            Layer(value_of(self.sigma_interaction) * patterns, space),
        ]

    def _in_modes(self, areas: Areas, counts: Counts) -> tuple[Structure, Modes] | None:
        kind, periods = _KINDS[self.kind], periods_in(areas)
        is_inherited = type(self).structure is Interaction.structure
        if self.kind == "I" or self.sigma_interaction == 0 or not is_inherited:
            return None  # the factor is small enough as it is
        if kind.is_smooth_in_time:
            modes = modes_for(counts.weight.reshape(periods, -1).sum(axis=1))
            of_departures = _walk_scale(periods) * modes.of_a_walk
        else:  # new departures in each period are independent only among cosines
            modes, of_departures = modes_for(np.ones(periods)), np.full(periods, periods**-0.5)
        part = self._part("lasting", "space", areas)
        if part.structure.local:
            return None
        one_map = _one_map(kind, graph_of(map_of(areas)))
        return structure_in_modes(part, modes, one_map, of_departures), modes

    def structure(self, areas: Areas) -> Structure:
        graph, periods = graph_of(map_of(areas)), periods_in(areas)
        part = self._part("lasting", "space", areas)
        terms, unit_loading = [lasting_term(part)], np.zeros(0)
        if self.sigma_time != 0:
            terms.append(common_trend_term(graph.n, periods))
        if self.sigma_interaction != 0:
            terms.append(_interaction_term(_KINDS[self.kind], graph, periods))
            unit_loading = np.ravel(terms[-1].loading)
        constants: Constants = {
            "ones": np.ones(periods),
            "unit_loading": unit_loading,
            "common": absent_term(),
            "interaction": absent_term(),
        }
        return structure_around({"space": part}, terms, _set_terms, _State, constants)


def _walk_scale(periods: int) -> float:
    """The factor that gives a random walk a typical variance of 1."""
    variances = np.sum(random_walk_patterns(periods) ** 2, axis=1)
    return float(np.exp(-np.log(variances).mean() / 2))


def _one_map(kind: _Kind, graph: Graph) -> Term:
    """A map of departures whose typical variance is 1."""
    if kind.is_smooth_in_space:
        return replace(icar_term("map", graph), loading=unit_scale(graph))
    return Term("map", white_noise(graph.n), loading=np.ones(graph.n))


def _interaction_term(kind: _Kind, graph: Graph, periods: int) -> Term:
    """ε, with the loadings that it has at σ = 1."""
    if not (kind.is_smooth_in_time or kind.is_smooth_in_space):
        return independent_term("interaction", graph.n * periods, np.ones(graph.n * periods))

    in_time, taken, signs = (_contrasts if kind.is_smooth_in_time else _each_apart)(periods)
    one_map = _one_map(kind, graph)
    maps, _ = side_by_side([one_map] * in_time.shape[0])
    matrix = sparse.kron(in_time, one_map.precision.matrix(), format="csr")
    return Term(
        "interaction",
        replace(Precision.from_matrix(matrix), determinant="constant"),
        maps.zero_sums,
        unknown_of=(taken[..., None] * graph.n + np.arange(graph.n)).reshape(len(taken), -1),
        loading=np.kron(signs, one_map.loading).astype(float),
    )


def _each_apart(periods: int) -> tuple[sparse.csr_array, Integers, Floats]:
    """As `_contrasts`, where each period has its own independent unknown."""
    return sparse.eye_array(periods), np.arange(periods)[None], np.ones((1, periods))


def _contrasts(periods: int) -> tuple[sparse.csr_array, Integers, Floats]:
    """A scaled random walk that sums to zero, written as the changes in its running total w.

    So ε_t = w_t − w_{t−1}, where w starts and ends at 0. Any w then gives a ε that sums to zero,
    which spares the sampler a constraint for every area. This returns the precision of w; the
    entries of w that each period takes; and their multipliers.
    """
    changes = sparse.eye_array(periods, periods - 1) - sparse.eye_array(periods, periods - 1, k=-1)
    precision = changes.T @ Graph.line(periods).laplacian @ changes
    # The first and the last period need one entry, so they take a neighbouring one times 0.
    earlier = np.clip(np.arange(periods) - 1, 0, max(periods - 3, 0))
    taken = np.array([earlier, earlier + 1])[: periods - 1]
    return precision, taken, _walk_scale(periods) * changes.toarray()[np.arange(periods), taken]


class _State(Record):
    sigma_time: float
    sigma_interaction: float
    ones: Floats  # for each period
    unit_loading: Floats
    space: Spatial
    lasting: TermState
    common: TermState
    interaction: TermState


@hook
def _set_terms(state: _State) -> float:
    log_density = set_spatial(state.space)
    set_lasting(state.lasting, state.space, state.ones)
    fill(state.common.loading, state.sigma_time)
    for k in range(len(state.unit_loading)):
        state.interaction.loading[k] = state.sigma_interaction * state.unit_loading[k]
    return log_density
