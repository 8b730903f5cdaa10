"""The Student-t and slash priors: their formulas, texts and results."""

import math
from abc import abstractmethod
from collections.abc import Iterator, Mapping
from typing import ClassVar, Self

import numpy as np

from dmtoolkit.areas.lookup import Areas, graph_of
from dmtoolkit.arrays import Floats
from dmtoolkit.errors import InputError
from dmtoolkit.priors.base import Prior, prior_class
from dmtoolkit.priors.common import hyperpriors
from dmtoolkit.priors.common.charts import Curve, Quantity
from dmtoolkit.priors.common.description import (
    EFFECT,
    Description,
)
from dmtoolkit.priors.common.fields import MarkovField
from dmtoolkit.priors.common.hyperpriors import Hyperprior
from dmtoolkit.priors.common.parameters import (
    SIGMA_IID,
    Parameter,
    Setting,
    value_of,
)
from dmtoolkit.priors.family import Draws
from dmtoolkit.priors.heavy_tails.terms import LEAST_LOG_PSI, structure_on
from dmtoolkit.priors.heavy_tails.textbook_target import TextbookHeavyTailsTarget
from dmtoolkit.priors.icar import ICAR_PART, SPATIAL_SIGMA
from dmtoolkit.sampling.counts.likelihood import Counts
from dmtoolkit.sampling.structure import Regression, Structure
from dmtoolkit.sampling.sweeps.target import SweepTarget

_NU = Parameter(
    "ν",
    "degrees of freedom",
    4.0,
    (2.1, 40.0),
    default=hyperpriors.exponential(10),
    help="The smaller it is, the heavier the tails, and the more common a very large effect.",
    is_shown_first=True,
)
_TAIL_SIZES = np.linspace(0, 6, 31)
_PSI_SCORES = np.arange(-6.5, 3.6, 0.625)  # ψ's normal scores, far into the outliers' side
_RAREST_WITH_PSI = 1e-7  # a rarer count may need a smaller ψ than those scores give


def _normal_tails(sizes: Floats) -> Floats:
    """The chance that a standard normal value is further from 0 than each size."""
    return np.vectorize(math.erfc)(sizes / math.sqrt(2))


@prior_class
class ScaleMixture(Prior):
    """What the two families share (Torres-Avilés, Icaza and Arellano-Valle, 2012)."""

    sigma: Setting = SPATIAL_SIGMA.field()
    sigma_iid: Setting = SIGMA_IID.field()
    nu: Setting = _NU.field()
    per_area: bool = False

    has_heavy_tails = True
    _is_slash: ClassVar[bool]
    _tails: ClassVar[str]  # the distribution's name
    _psi_in_tex: ClassVar[str]

    @staticmethod
    @abstractmethod
    def _psi_quantile(probability: Floats, nu: Floats | float) -> Floats: ...

    @abstractmethod
    def _mean_scale(self, nu: float) -> float:
        """E[1/√ψ]"""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.per_area not in (True, False):
            raise InputError(f"per_area must be True or False; got {self.per_area!r}.")
        object.__setattr__(self, "per_area", bool(self.per_area))

    def description(self) -> Description:
        if self.per_area:
            psi, effect = r"\psi_i", r"b_i = (u_i + v_i) / \sqrt{\psi_i}"
            scope = "Each area has a random scale of its own, so a single outlier can stand out."
        else:
            psi, effect = r"\psi", r"b_i = u_i / \sqrt{\psi} + v_i"
            scope = "One random scale serves the whole map, so no single area is set free."
        return Description(
            f"Besag–York–Mollié prior with {self._tails} tails",
            "Each effect has a spatial and an independent part, and very large effects are more "
            f"common than a normal distribution allows. {scope}",
            (
                effect,
                r"u \sim \text{ICAR}($sigma), \quad v_i \sim \text{Normal}(0, $sigma_iid^2)",
                rf"{psi} \sim {self._psi_in_tex}",
            ),
            f"{EFFECT} {ICAR_PART} The v_i are independent. A small ψ makes the effects large.",
        )

    def in_numbers(self, areas: Areas) -> str:
        psi = float(self._psi_quantile(np.array(0.01), value_of(self.nu)))
        whose = "area in 100 has its effect" if self.per_area else "map in 100 has its spatial part"
        return f"One {whose} enlarged {psi**-0.5:.1f} times or more."

    def own_curves(self, areas: Areas, origin: int) -> list[Curve]:
        # Average the normal tails over ψ, at quantiles that are evenly spaced as normal scores.
        scores = np.linspace(-7, 4, 45)
        psi = self._psi_quantile(_normal_tails(-scores) / 2, value_of(self.nu))
        weights = np.exp(-(scores**2) / 2)
        tails = _normal_tails(np.outer(_TAIL_SIZES, np.sqrt(psi))) @ weights / weights.sum()
        which, proviso = "effects", ""
        if not self.per_area:
            which, proviso = "spatial parts", " That is over many maps: within one they are normal."
        return [
            Curve(
                "Tails",
                "size ÷ scale",
                "chance of a larger effect",
                "The chance of an effect beyond each size, on a log scale. The grey curve is the "
                "normal distribution's.",
                f"{np.interp(3, _TAIL_SIZES, tails):.1%} of {which} exceed 3 times the scale, "
                f"against 0.3% for a normal distribution.{proviso}",
                _TAIL_SIZES,
                tails,
                reference=_normal_tails(_TAIL_SIZES),
                is_logarithmic=True,
            )
        ]

    def published_hyperpriors(self) -> Mapping[str, Hyperprior | None]:
        return dict.fromkeys(("sigma", "sigma_iid"), hyperpriors.gamma_precision(0.0005, 0.0005))

    @classmethod
    def variants(cls, factor: str | None) -> list[Self]:
        if cls not in (StudentT, Slash):  # a user's subclass has defaults of its own
            return super().variants(factor)
        return [cls(), cls(per_area=True)]

    def variant_name(self) -> str:
        name = super().variant_name()
        return f"{name}, per area" if self.per_area and type(self) in (StudentT, Slash) else name

    def own_quantities(self) -> dict[str, Quantity]:
        if not self.per_area:
            return {"psi": Quantity("ψ, divisor of the variance")}
        return {"psi": Quantity("Mean ψ: low at outliers", units="ψ")}

    def stretches(self, values: Mapping[str, Floats]) -> Iterator[tuple[float, Floats | float]]:
        """An outlier's own count is all that keeps its ψ small, so ψ is averaged over its prior."""
        if not self.per_area:
            yield from super().stretches(values)
            return
        chances = np.exp(-(_PSI_SCORES**2) / 2)
        for score, chance in zip(_PSI_SCORES, chances / chances.sum(), strict=True):
            probability = np.array(math.erfc(-score / math.sqrt(2)) / 2)
            other_psi = np.maximum(self._psi_quantile(probability, values["nu"][:, None]), 1e-8)
            yield math.log(chance), np.sqrt(values["psi"] / other_psi)

    @property
    def rarest_predictable(self) -> float:
        return _RAREST_WITH_PSI if self.per_area else 0.0

    def field(self, areas: Areas) -> MarkovField:
        sigma, sigma_iid, nu = value_of(self.sigma), value_of(self.sigma_iid), value_of(self.nu)
        if nu <= 2:
            raise InputError(
                f"With nu={nu:g} the effects' variance is infinite, so there is no covariance "
                "or TCV. Choose a value above 2, unless you only want to sample or to fit."
            )
        laplacian = graph_of(areas).laplacian
        mean_square = nu / (nu - 2)  # of the scale 1/√ψ
        if not self.per_area:
            return MarkovField(laplacian, sigma * math.sqrt(mean_square), sigma_iid)
        # Two areas' scales are independent, so their scatter adds to the variances alone.
        mean = self._mean_scale(nu)
        spatial = MarkovField(laplacian, sigma).variances()
        unshared = max(mean_square - mean**2, 0) * spatial + mean_square * sigma_iid**2
        return MarkovField(laplacian, sigma * mean, np.sqrt(unshared))

    def draw(self, areas: Areas, size: int, rng: np.random.Generator) -> Floats:
        sigma, sigma_iid, nu = value_of(self.sigma), value_of(self.sigma_iid), value_of(self.nu)
        spatial = MarkovField(graph_of(areas).laplacian, sigma).sample(size, rng)
        independent = sigma_iid * rng.standard_normal((size, areas.n))
        psi = self._psi_quantile(rng.random((size, areas.n if self.per_area else 1)), nu)
        scale = np.maximum(psi, math.exp(LEAST_LOG_PSI)) ** -0.5
        return (spatial + independent) * scale if self.per_area else spatial * scale + independent

    def structure(self, areas: Areas) -> Structure:
        return structure_on(graph_of(areas), self._is_slash, self.per_area)

    def textbook_refusal(self) -> str:
        if self.per_area:
            return (
                "The paper's Gibbs sampler has one ψ for the whole map, so there is no textbook "
                "sampler for per_area=True. Leave out per_area=, or use the default sampler."
            )
        if self.sigma_iid == 0:
            return (
                "The paper's Gibbs sampler draws the spatial part given each area's log risk, and "
                "with sigma_iid=0 that would never move. Give sigma_iid a value above 0, or use "
                "the default sampler."
            )
        return ""

    def textbook_target(self, areas: Areas, counts: Counts, regression: Regression) -> SweepTarget:
        graph, scalars = graph_of(areas), list(self.scalars(areas))
        return TextbookHeavyTailsTarget(graph, self._is_slash, scalars, counts, regression)


@prior_class
class StudentT(ScaleMixture):
    r"""The Besag–York–Mollié prior with the heavy tails of Student's t distribution.

    It assumes that very large random effects are more common than a normal distribution allows.
    With the spatial part :math:`u_i` and the independent part :math:`v_i` of `BYM`, a variance is
    divided by a random number ψ, whose gamma distribution has this shape and rate:

    .. math:: b_i = u_i / \sqrt{\psi} + v_i, \quad \psi \sim \text{Gamma}(\nu / 2, \nu / 2)

    As published there is one ψ for the whole map. The counts then see only σ²/ψ, so ν stays near
    its prior and no single area is set free. With `per_area=True`, which is this toolkit's
    extension, each area has its own, and a small one marks an outlier:

    .. math:: b_i = (u_i + v_i) / \sqrt{\psi_i}

    Give a parameter a number to fix it, or a distribution (or nothing) to have it estimated.
    `Prior` describes the methods that all priors share.

    Parameters
    ----------
    sigma : float or distribution, optional
        σ, the scale of the spatial part, as in `ICAR`. Its default hyperprior is half-normal with
        scale 1.
    sigma_iid : float or distribution, optional
        :math:`\sigma_v`, the standard deviation of the independent part. It may be 0. Its default
        hyperprior is half-normal with scale 1. With `as_published`, the precisions of both parts
        are instead gamma, with shape and rate 0.0005.
    nu : float or distribution, optional
        ν, the degrees of freedom. The smaller it is, the heavier the tails. At 2 or below the
        variance is infinite, so there is no `covariance` or `tcv`. Its default hyperprior is
        exponential with mean 10.
    per_area : bool, default False
        Whether each area has its own ψ. If so, `Fit.risks` gains the columns `psi`, its posterior
        mean, and `p_outlier`, the posterior probability that it is below 1.

    See Also
    --------
    Slash : The same model with another distribution for ψ.

    References
    ----------
    Torres-Avilés, F. J., Icaza, G. and Arellano-Valle, R. B. (2012). An extension to the scale
    mixture of normals for Bayesian small-area estimation. Revista Colombiana de Estadística 35,
    185–204.

    Examples
    --------
    The tails multiply the spatial part's variance by ν/(ν − 2), which here is 2.

    >>> import dmtoolkit as dm
    >>> line = dm.Graph.line(5)
    >>> heavy = dm.StudentT(sigma=1, sigma_iid=0, nu=4)
    >>> heavy.variance(line) / dm.ICAR(sigma=1).variance(line)
    array([2., 2., 2., 2., 2.])
    """

    _is_slash = False
    _tails = "Student-t"
    _psi_in_tex = r"\text{Gamma}($nu / 2, $nu / 2)"

    @staticmethod
    def _psi_quantile(probability: Floats, nu: Floats | float) -> Floats:
        from scipy.special import gammaincinv

        return gammaincinv(nu / 2, probability) / (nu / 2)

    def own_quantities(self) -> dict[str, Quantity]:
        outlier = Quantity("P(ψ < 1): high at outliers", scale="probability")
        return super().own_quantities() | {"p_outlier": outlier}

    def own_columns(self, draws: Draws) -> dict[str, Floats]:
        return {"p_outlier": np.mean(draws["psi"] < 1, axis=(0, 1))} if self.per_area else {}

    def _mean_scale(self, nu: float) -> float:
        shape = nu / 2
        return math.sqrt(shape) * math.exp(math.lgamma(shape - 0.5) - math.lgamma(shape))


@prior_class
class Slash(ScaleMixture):
    r"""The Besag–York–Mollié prior with the heavy tails of the slash distribution.

    Like `StudentT`, it assumes that very large random effects are more common than a normal
    distribution allows. With the spatial part :math:`u_i` and the independent part :math:`v_i` of
    `BYM`,

    .. math:: b_i = u_i / \sqrt{\psi} + v_i, \quad \psi \sim \text{Beta}(\nu / 2, 1)

    Here ψ is always below 1, so it can only enlarge the variance. As published there is one ψ for
    the whole map, which sets no single area free. With `per_area=True`, which is this toolkit's
    extension, each area has its own, and a small one marks an outlier:

    .. math:: b_i = (u_i + v_i) / \sqrt{\psi_i}

    Give a parameter a number to fix it, or a distribution (or nothing) to have it estimated.
    `Prior` describes the methods that all priors share.

    Parameters
    ----------
    sigma : float or distribution, optional
        σ, the scale of the spatial part, as in `ICAR`. Its default hyperprior is half-normal with
        scale 1.
    sigma_iid : float or distribution, optional
        :math:`\sigma_v`, the standard deviation of the independent part. It may be 0. Its default
        hyperprior is half-normal with scale 1. With `as_published`, the precisions of both parts
        are instead gamma, with shape and rate 0.0005.
    nu : float or distribution, optional
        ν, the degrees of freedom. The smaller it is, the heavier the tails. At 2 or below the
        variance is infinite, so there is no `covariance` or `tcv`. Its default hyperprior is
        exponential with mean 10.
    per_area : bool, default False
        Whether each area has its own ψ. If so, `Fit.risks` gains the column `psi`, its posterior
        mean.

    References
    ----------
    Torres-Avilés, F. J., Icaza, G. and Arellano-Valle, R. B. (2012). An extension to the scale
    mixture of normals for Bayesian small-area estimation. Revista Colombiana de Estadística 35,
    185–204.

    Examples
    --------
    The tails multiply the spatial part's variance by ν/(ν − 2), which here is 3.

    >>> import dmtoolkit as dm
    >>> line = dm.Graph.line(5)
    >>> heavy = dm.Slash(sigma=1, sigma_iid=0, nu=3)
    >>> heavy.variance(line) / dm.ICAR(sigma=1).variance(line)
    array([3., 3., 3., 3., 3.])
    """

    _is_slash = True
    _tails = "slash"
    _psi_in_tex = r"\text{Beta}($nu / 2, 1)"

    @staticmethod
    def _psi_quantile(probability: Floats, nu: Floats | float) -> Floats:
        return probability ** (2 / nu)

    def _mean_scale(self, nu: float) -> float:
        return nu / (nu - 1)
