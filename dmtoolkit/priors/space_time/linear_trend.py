"""A straight line through time for each area."""

import dataclasses
import math
from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from dmtoolkit.areas import AreaData
from dmtoolkit.areas.cells import span_of_counts
from dmtoolkit.areas.data import whole_of
from dmtoolkit.areas.lookup import Areas
from dmtoolkit.arrays import Floats
from dmtoolkit.errors import InputError
from dmtoolkit.numerics.compiled import hook
from dmtoolkit.numerics.records import Record
from dmtoolkit.priors.base import Prior, prior_class
from dmtoolkit.priors.bym2 import BYM2
from dmtoolkit.priors.common import hyperpriors
from dmtoolkit.priors.common.description import Description
from dmtoolkit.priors.common.hyperpriors import describe, normal_moments
from dmtoolkit.priors.common.parameters import Parameter, Setting, value_of
from dmtoolkit.priors.space_time.base import SpaceTimePrior, called
from dmtoolkit.priors.space_time.field import Layer
from dmtoolkit.priors.space_time.nesting import map_of, periods_in, structure_around
from dmtoolkit.priors.space_time.repeating import lasting_term, set_lasting
from dmtoolkit.priors.space_time.spatial_part import Spatial, set_spatial
from dmtoolkit.sampling.structure import Coefficient, Structure
from dmtoolkit.sampling.terms import TermState

_TREND = Parameter(
    "β time",
    "common slope",
    0.0,
    slider=(-0.5, 0.5),
    lower=-math.inf,
    default=hyperpriors.normal(1.0),
    help="How much the whole map's log risk rises in each period.",
    tex=r"\beta_\text{time}",
)
# The sampler takes a fixed trend as a coefficient that is known to within this share of itself.
_HELD_WITHIN = 1e-5


@prior_class
class LinearTrend(SpaceTimePrior):
    r"""Bernardinelli's prior, in which each area's log risk follows a straight line through time.

    .. math:: b_{it} = u_i + (\beta_\text{time} + \alpha_i)(t - \bar t)

    The map u is the risk in the middle period, :math:`\bar t`. The whole map's log risk rises by
    :math:`\beta_\text{time}` in each period, and area i's by :math:`\alpha_i` more than that. The
    maps u and α are independent, and each is one draw from a spatial prior.

    It is the simplest model of change, and suits a few periods with small counts. It can't follow a
    trend that bends, and its forecasts run on in a straight line with great confidence.

    It needs data that were read with `time`. Give a parameter a number to fix it, or a distribution
    (or nothing) to have it estimated.

    Parameters
    ----------
    space : Prior, default BYM2()
        The prior of u. Any will do whose effects are normal once its parameters are known. Those
        parameters keep their names, in `replace` and in a fit.
    slope : Prior, default BYM2()
        The prior of α, likewise. Its parameters are named `slope_sigma` and so on.
    trend : float or scipy.stats.norm, optional
        :math:`\beta_\text{time}`, so that exp(`trend`) multiplies the risk in each period. Give a
        number or a normal prior. The default is normal, with mean 0 and standard deviation 1.

    See Also
    --------
    Interaction : Lets the trends bend.
    AR1 : Has a map that changes gradually.

    References
    ----------
    Bernardinelli, L., Clayton, D., Pascutto, C., Montomoli, C., Ghislandi, M. and Songini, M.
    (1995). Bayesian analysis of space-time variation in disease risk. Statistics in Medicine 14,
    2433–2443. https://doi.org/10.1002/sim.4780142112

    Examples
    --------
    >>> import dmtoolkit as dm
    >>> prior = dm.LinearTrend(dm.BYM2(), slope=dm.ICAR())
    >>> list(prior.parameters())
    ['sigma', 'phi', 'slope_sigma', 'trend']
    >>> prior.replace(slope_sigma=0.05)
    LinearTrend(space=BYM2(), slope=ICAR(sigma=0.05))
    """

    space: Prior = BYM2()
    slope: Prior = BYM2()
    trend: Setting = _TREND.field()

    _prefixes: ClassVar[Mapping[str, str]] = {"space": "", "slope": "slope_"}

    def __post_init__(self) -> None:
        super().__post_init__()
        self._trend_prior()

    def _trend_prior(self) -> tuple[float, float]:
        """Its mean and standard deviation."""
        if self.trend is None:
            return 0.0, 1.0
        if isinstance(self.trend, float):
            return self.trend, _HELD_WITHIN * abs(self.trend)
        if (moments := normal_moments(self.trend)) is None:
            raise InputError(
                "LinearTrend's trend takes a number to fix it, or a normal prior such as "
                f"stats.norm(0, 0.1); got {describe(self.trend)}."
            )
        mean, variance = moments
        return float(mean), math.sqrt(variance)

    def _is_scalar(self, name: str) -> bool:
        """An estimated trend is a coefficient of the regression, and is drawn with the effects."""
        return isinstance(self.trend, float)

    def description(self) -> Description:
        return Description(
            "Linear trends",
            "Each area's log risk follows a straight line. One map gives the lines' heights, and "
            "another says how much steeper each is than the common trend.",
            (r"b_{it} = u_i + ($trend + \alpha_i) \, (t - \bar t)",),
            "Here b_it is the random effect of area i in period t, and t with a bar is the middle "
            f"period. The heights u_i are a map from {called(self.space)}, and the slopes α_i one "
            f"from {called(self.slope)}.",
        )

    def in_numbers(self, areas: Areas) -> str:
        spread = 1.96 * math.sqrt(self.slope.variance(map_of(areas)).mean())
        low, high = np.exp(np.clip(value_of(self.trend) + np.array([-spread, spread]), -50, 50))
        return f"In about 95% of areas, each period multiplies the risk by {low:.3g} to {high:.3g}."

    def _layers(self, areas: Areas) -> list[Layer]:
        time, spatial = _centred(areas), map_of(areas)
        return [
            Layer(np.ones((len(time), 1)), self.space.field(spatial)),
            Layer(time[:, None], self.slope.field(spatial)),
        ]

    def draw(self, areas: Areas, size: int, rng: np.random.Generator) -> Floats:
        return super().draw(areas, size, rng) + value_of(self.trend) * _time_of_cells(areas)

    def structure(self, areas: Areas) -> Structure:
        periods = periods_in(areas)
        heights, slopes = (
            self._part("heights", "space", areas),
            self._part("slopes", "slope", areas),
        )
        parts, terms = (
            {"space": heights, "slope": slopes},
            [lasting_term(heights), lasting_term(slopes)],
        )
        constants = {"ones": np.ones(periods), "centred": _centred(areas)}
        structure = structure_around(parts, terms, _set_terms, _State, constants)
        if self.trend == 0:
            return structure
        name, words = None, dict(structure.hyperpriors)
        if "trend" in self.unfixed():
            name, words["trend"] = "trend", describe(self.trend or _TREND.default)
        common = Coefficient(name, _time_of_cells(areas), *self._trend_prior())
        return dataclasses.replace(structure, coefficients=[common], hyperpriors=words)


def _centred(areas: Areas) -> Floats:
    """About the middle of the periods with counts, so that a forecast leaves the past alone."""
    assert isinstance(areas, AreaData)
    span = span_of_counts(whole_of(areas))
    return np.arange(periods_in(areas), dtype=np.float64) - (span.start + span.stop - 1) / 2


def _time_of_cells(areas: Areas) -> Floats:
    return np.repeat(_centred(areas), map_of(areas).n)


class _State(Record):
    ones: Floats  # for each period
    centred: Floats  # each period, less the middle one
    space: Spatial
    slope: Spatial
    heights: TermState
    slopes: TermState


@hook
def _set_terms(state: _State) -> float:
    log_density = set_spatial(state.space) + set_spatial(state.slope)
    set_lasting(state.heights, state.space, state.ones)
    set_lasting(state.slopes, state.slope, state.centred)
    return log_density
