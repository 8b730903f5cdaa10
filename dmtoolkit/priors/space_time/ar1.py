"""A map that keeps a share of itself from each period to the next."""

import math

import numpy as np

from dmtoolkit.areas.lookup import Areas
from dmtoolkit.arrays import Floats
from dmtoolkit.errors import InputError
from dmtoolkit.numerics.compiled import hook
from dmtoolkit.numerics.records import Record
from dmtoolkit.numerics.vectors import fill
from dmtoolkit.priors.base import Prior, prior_class
from dmtoolkit.priors.bym2 import BYM2
from dmtoolkit.priors.common.description import Description, percent
from dmtoolkit.priors.common.parameters import SIGMA, Parameter, Setting, proportion, value_of
from dmtoolkit.priors.space_time.ar1_in_modes import structure_in_modes
from dmtoolkit.priors.space_time.base import COMMON_TREND, SIGMA_TIME, SpaceTimePrior, called
from dmtoolkit.priors.space_time.field import Layer, common_trend_layer
from dmtoolkit.priors.space_time.modes import Modes, modes_for
from dmtoolkit.priors.space_time.nesting import Constants, map_of, periods_in, structure_around
from dmtoolkit.priors.space_time.repeating import (
    absent_term,
    autoregressive_term,
    common_trend_term,
    set_autoregressive,
)
from dmtoolkit.priors.space_time.spatial_part import Spatial, set_spatial
from dmtoolkit.sampling.counts.likelihood import Counts
from dmtoolkit.sampling.structure import Structure
from dmtoolkit.sampling.terms import TermState

_RHO_TIME = proportion("ρ time", "memory between periods", 0.8).but(
    slider=(0.0, 0.99),
    lower=-1.0,
    closed="neither",
    refusal_hint="For a random walk, give rho_time=1 with stationary=False.",
    help="The share of its effect that an area keeps from one period to the next. At 0 each period "
    "has a new map.",
    tex=r"\rho_\text{time}",
)


@prior_class
class AR1(SpaceTimePrior):
    r"""The first-order autoregressive (AR1) prior, for a map that changes gradually over time.

    Each period's map keeps a share of the one before, and gains a fresh map of shocks. So an area
    borrows strength from its neighbours, and from its own past and future. For area i in period t,

    .. math:: b_{it} = \tau_t + u_{it}, \quad u_{it} = \rho_\text{time} \, u_{i,t-1} + \zeta_{it}

    Each period's shocks ζ are a new draw from the spatial prior. The trend :math:`\tau_t` is
    common to all the areas. It is a random walk that sums to zero, with normal steps whose standard
    deviation is :math:`\sigma_\tau`.

    It needs data that were read with `time`, and it is the default of `fit` for those. Give a
    parameter a number to fix it, or a distribution (or nothing) to have it estimated.

    Parameters
    ----------
    space : Prior, default BYM2()
        The prior of each period's shocks. Any will do whose effects are normal once its parameters
        are known. Those parameters keep their names, in `replace` and in a fit. Its σ describes
        the shocks: the map itself varies more, by a factor of
        :math:`1 / \sqrt{1 - \rho_\text{time}^2}`.
    rho_time : float or distribution, optional
        :math:`\rho_\text{time}`, the share that is kept, between −1 and 1. Its default hyperprior
        is uniform from 0 to 1.
    sigma_time : float or distribution, optional
        :math:`\sigma_\tau`. With 0 there is no common trend. Its default hyperprior is
        half-normal with scale 1.
    stationary : bool, default True
        Whether the first map varies as much as the later ones. If not, it is just one map of
        shocks, and `rho_time` may be 1.

    See Also
    --------
    Interaction : Has one lasting map, from which the periods depart.
    LinearTrend : Gives each area a straight line.

    References
    ----------
    Martínez-Beneito, M. A., López-Quílez, A. and Botella-Rocamora, P. (2008). An autoregressive
    approach to spatio-temporal disease mapping. Statistics in Medicine 27, 2874–2889.

    Rushworth, A., Lee, D. and Mitchell, R. (2014). A spatio-temporal model for estimating the
    long-term effects of air pollution on respiratory hospital admissions in Greater London. Spatial
    and Spatio-temporal Epidemiology 10, 29–38. https://doi.org/10.1016/j.sste.2014.05.001

    Examples
    --------
    An area's correlation with its own future falls by the same factor in each period.

    >>> import dmtoolkit as dm
    >>> prior = dm.AR1(dm.BYM2(sigma=0.2, phi=0.7), rho_time=0.8, sigma_time=0)
    >>> prior.correlation(dm.Graph.line(5), area="2", periods=4)[:, 2].round(2)
    array([1.  , 0.8 , 0.64, 0.51])

    The model of Rushworth and others is this one:

    >>> dm.AR1(dm.Leroux(), sigma_time=0, stationary=False)
    AR1(space=Leroux(), sigma_time=0.0, stationary=False)
    """

    space: Prior = BYM2()
    rho_time: Setting = _RHO_TIME.field()
    sigma_time: Setting = SIGMA_TIME.field()
    stationary: bool = True

    def __post_init__(self) -> None:
        if not isinstance(self.stationary, bool | np.bool_):
            raise InputError(f"AR1's stationary is True or False; got {self.stationary!r}.")
        object.__setattr__(self, "stationary", bool(self.stationary))
        super().__post_init__()

    def _own_parameters(self) -> dict[str, Parameter]:
        declared = super()._own_parameters()
        if not self.stationary:
            declared["rho_time"] = _RHO_TIME.but(closed="both", slider=(0.0, 1.0), refusal_hint="")
        return declared

    def parameters(self, areas: Areas | None = None) -> dict[str, Parameter]:
        declared = super().parameters(areas)
        if "sigma" in declared and declared["sigma"].meaning == SIGMA.meaning:
            declared["sigma"] = declared["sigma"].but(
                meaning="scale of the shocks",
                help="How much is new in each period. The map varies more, as shocks pile up.",
            )
        return declared

    def description(self) -> Description:
        walk, notation = COMMON_TREND
        return Description(
            "First-order autoregressive prior",
            "Each period's map keeps a share of the one before, and gains a fresh map of shocks. "
            "So high and low areas last for a while, and then fade.",
            (
                r"b_{it} = \tau_t + u_{it}",
                r"u_{it} = $rho_time \times u_{i,t-1} + \zeta_{it}",
                walk,
            ),
            f"{notation} Each period's shocks ζ_it are a new map from {called(self.space)}.",
        )

    def in_numbers(self, areas: Areas) -> str:
        rho = value_of(self.rho_time)
        if not 0.5 < rho < 1:
            return f"Of a shock to an area, {percent(rho)} is left one period later."
        return (
            f"Half of a shock to an area is left after {math.log(0.5) / math.log(rho):.2g} periods."
        )

    def _layers(self, areas: Areas) -> list[Layer]:
        areas, periods = map_of(areas), periods_in(areas)
        rho, steps = value_of(self.rho_time), np.arange(periods)
        left = np.tril(rho ** abs(steps[:, None] - steps))  # of each shock, in each period
        if self.stationary:
            left[:, 0] /= math.sqrt(1 - rho**2)
        common = common_trend_layer(value_of(self.sigma_time), areas.n, periods)
        return [Layer(left, self.space.field(areas)), common]

    def _in_modes(self, areas: Areas, counts: Counts) -> tuple[Structure, Modes] | None:
        if not self.stationary:  # a first map that is held near 0 ties all the modes together
            return None
        modes = modes_for(counts.weight.reshape(periods_in(areas), -1).sum(axis=1))
        if type(self).structure is not AR1.structure:  # a user's subclass may have its own model
            return None
        part = self._part("changing", "space", areas, renews=True)
        if part.structure.local:  # whose sweep looks for the periods' own maps
            return None
        return structure_in_modes(part, modes, self.sigma_time != 0), modes

    def structure(self, areas: Areas) -> Structure:
        periods = periods_in(areas)
        part = self._part("changing", "space", areas, renews=True)
        terms = [autoregressive_term(part)]
        if self.sigma_time != 0:
            terms.append(common_trend_term(map_of(areas).n, periods))
        constants: Constants = {
            "stationary": self.stationary,
            "ones": np.ones(periods),
            "common": absent_term(),
        }
        return structure_around({"space": part}, terms, _set_terms, _State, constants)


class _State(Record):
    rho_time: float
    sigma_time: float
    stationary: bool
    ones: Floats  # for each period
    space: Spatial
    changing: TermState
    common: TermState


@hook
def _set_terms(state: _State) -> float:
    fill(state.common.loading, state.sigma_time)
    return set_spatial(state.space) + set_autoregressive(
        state.changing, state.space, state.rho_time, state.stationary, state.ones
    )
