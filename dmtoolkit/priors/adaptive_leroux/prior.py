"""Leroux's prior with a weight for each area."""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from typing import Self

import numpy as np
from scipy import sparse

from dmtoolkit.areas import Graph
from dmtoolkit.areas.lookup import Areas, edges_of, graph_of
from dmtoolkit.arrays import Floats
from dmtoolkit.errors import InputError
from dmtoolkit.numerics.gaussian import Factor
from dmtoolkit.priors.adaptive_leroux.terms import LOGIT_LIMIT, structure_on
from dmtoolkit.priors.base import Prior, prior_class
from dmtoolkit.priors.common import hyperpriors
from dmtoolkit.priors.common.charts import Quantity
from dmtoolkit.priors.common.description import (
    CONDITIONAL_MEAN,
    CONDITIONAL_VARIANCE,
    GIVEN_THE_REST,
    Description,
)
from dmtoolkit.priors.common.factors import RiskFactor, as_factor, factor_values
from dmtoolkit.priors.common.fields import DenseField, Field, MarkovField
from dmtoolkit.priors.common.parameters import (
    SIGMA,
    ListSetting,
    Parameter,
    Setting,
    Vector,
    value_of,
    values_of,
)
from dmtoolkit.priors.icar import ICARState, set_icar_terms
from dmtoolkit.sampling.structure import Scalar, Structure

_GAMMA = Vector(
    "γ",
    "level of logit λ | its slope on dissimilarity",
    (2.0, -1.5),
    (-5.0, 5.0),
    lower=-math.inf,
    default=hyperpriors.normal(1.5),
    help="The higher it is, the more a typical area leans on its neighbours. | Below 0, it frees "
    "the areas that are unlike their neighbours in the factor.",
)
_SIGMA_LAM = SIGMA.but(
    symbol="σ λ",
    meaning="scatter of logit λ",
    start=0.0,
    slider=(0.0, 2.0),
    closed="lower",
    is_scale=False,
    help="How much the areas' weights differ at random, beyond what the factor explains.",
    tex=r"\sigma_\lambda",
)
_LAM = Vector("λ", "each area's weight on its neighbours", (), upper=1.0, closed="both")
_AVERAGED_PAIRS = 32  # of opposite draws of the λs, over which a covariance is averaged


@prior_class
class AdaptiveLeroux(Prior):
    r"""The adaptive Leroux prior, in which each area has its own weight on its neighbours.

    `Leroux` smooths with one weight λ for the whole map. This prior assumes that some areas, such
    as a town among farms, should lean less on their neighbours, and that a risk factor may show
    which. The random effects are jointly normal with mean 0, and their precision matrix has

    .. math::

        Q_{ii} = (1 - \lambda_i + \lambda_i d_i) / \sigma^2, \quad
        Q_{ij} = -\sqrt{\lambda_i \lambda_j} / \sigma^2 \text{ for } i \sim j

    and 0 elsewhere, where :math:`d_i` is the number of neighbours. The weights follow

    .. math:: \text{logit}(\lambda_i) \sim \text{Normal}(\gamma_0 + \gamma_1 g_i, \sigma_\lambda^2)

    where :math:`g_i` is the standardised gap between the area's factor and its neighbours' mean.
    The workshop paper leaves the joint density open; this one is `Leroux` when all the weights are
    equal. `Fit.risks` gives each area's estimated weight in the column `lam`.

    Give a parameter a number to fix it, or a distribution (or nothing) to have it estimated.
    `Prior` describes the methods that all priors share.

    Parameters
    ----------
    factor : str or array, optional
        The risk factor: a column of the data, or a value for each area. Without it there is no
        :math:`\gamma_1`.
    sigma : float or distribution, optional
        σ, the scale of the effects. Its default hyperprior is half-normal with scale 1.
    gamma : list of float or distribution, optional
        The pair :math:`\gamma_0, \gamma_1`, or one number if there is no factor. A negative
        :math:`\gamma_1` frees the areas that are unlike their neighbours. The default hyperprior
        of each is normal, with mean 0 and standard deviation 1.5.
    sigma_lam : float or distribution, optional
        :math:`\sigma_\lambda`, how far the weights scatter on the logit scale. Its default
        hyperprior is half-normal with scale 1. If it is fixed above 0, `covariance` and `tcv`
        average over simulated weights, and are approximate.
    lam : float or list of float, optional
        Fixes the weights themselves, from 0 to 1, in place of `gamma` and `sigma_lam`.

    References
    ----------
    Congdon, P. (2008). A spatially adaptive conditional autoregressive prior for area health data.

    Baptista and others (undated). Paper on similarity-based smoothing, presented at the METMA IX
    workshop.

    Examples
    --------
    A weight of 0 cuts the middle area loose, and so parts the two ends of the line.

    >>> import dmtoolkit as dm
    >>> prior = dm.AdaptiveLeroux(sigma=1, lam=[0.9, 0.9, 0, 0.9, 0.9])
    >>> prior.correlation(dm.Graph.line(5), area="0").round(2)
    array([1.  , 0.65, 0.  , 0.  , 0.  ])
    """

    factor: RiskFactor | None = None
    sigma: Setting = SIGMA.field()
    gamma: ListSetting = _GAMMA.field()
    sigma_lam: Setting = _SIGMA_LAM.field()
    lam: Sequence[float] | float | None = _LAM.field()

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.factor is not None:
            object.__setattr__(self, "factor", as_factor(self.factor, "AdaptiveLeroux"))
        if self.lam is not None:
            object.__setattr__(self, "lam", _LAM.check(self.lam, "AdaptiveLeroux's lam"))
            others = self.gamma is not None or self.sigma_lam is not None
            if others or not isinstance(self.lam, float | tuple):
                raise InputError(
                    "lam= takes numbers, and then leaves no use for gamma and sigma_lam. To have "
                    "the λs estimated, leave it out."
                )
        size = 1 if self.factor is None else 2
        if isinstance(self.gamma, float | tuple) and np.size(self.gamma) != size:
            wanted = "one number without a factor" if size == 1 else "[γ₀, γ₁] with a factor"
            raise InputError(f"A fixed gamma is {wanted}; got {self.gamma}.")

    def parameters(self, areas: Areas | None = None) -> dict[str, Parameter]:
        declared = super().parameters()
        if self.lam is not None:
            return {"sigma": declared["sigma"]}
        gamma = _GAMMA.but(start=values_of(_GAMMA.start)[: 1 if self.factor is None else 2])
        return {"sigma": declared["sigma"], "gamma": gamma, "sigma_lam": _SIGMA_LAM}

    def dissimilarity(self, areas: Areas) -> Floats:
        """Work out :math:`g_i`, how unlike its neighbours each area is in the risk factor.

        It is the absolute gap between the area's factor and the mean of its neighbours' (0 for an
        island), standardised to have mean 0 and standard deviation 1 over the map.

        Parameters
        ----------
        areas : Graph or AreaData
            The areas. If the factor is a column's name, give the data that hold it.

        Returns
        -------
        numpy.ndarray
            One number for each area. Without a factor, all are 0.

        Examples
        --------
        >>> import dmtoolkit as dm
        >>> dm.AdaptiveLeroux([1, 1, 5, 1, 1]).dissimilarity(dm.Graph.line(5)).round(2)
        array([-1.07,  0.27,  1.6 ,  0.27, -1.07])
        """
        self.check_areas(areas)
        if self.factor is None:
            return np.zeros(areas.n)
        graph, values = graph_of(areas), factor_values(self.factor, areas)
        if values.shape[1] > 1:
            raise InputError("AdaptiveLeroux takes one factor. Combine yours into one column.")
        around = graph.adjacency @ values[:, 0] / np.maximum(graph.degrees, 1)
        gaps = np.where(graph.degrees > 0, abs(values[:, 0] - around), 0)
        if gaps.std() <= 1e-12 * abs(values).max():
            raise InputError("Every area differs equally from its neighbours. Use another factor.")
        return (gaps - gaps.mean()) / gaps.std()

    def description(self) -> Description:
        formula = [
            CONDITIONAL_MEAN + r" = \frac{\sum_{j \sim i} \sqrt{\lambda_i \lambda_j} \, b_j}"
            r"{1 - \lambda_i + \lambda_i d_i}",
            CONDITIONAL_VARIANCE + r" = \frac{$sigma^2}{1 - \lambda_i + \lambda_i d_i}",
        ]
        if self.lam is None:
            mean = "$gamma_0" if self.factor is None else r"$gamma_0 + $gamma_1 \, g_i"
            formula.append(
                rf"\text{{logit}} \, \lambda_i \sim \text{{Normal}}({mean}, $sigma_lam^2)"
            )
        return Description(
            "Adaptive Leroux prior",
            "Each area leans on its neighbours with a weight of its own. An area that is unlike "
            "its neighbours in a risk factor, such as a town among farms, can lean on them less.",
            tuple(formula),
            f"{GIVEN_THE_REST} Its weight λ_i lies between 0 and 1, and the logit is its log odds. "
            "g_i is the standardised gap between the area's factor and its neighbours' mean.",
        )

    def in_numbers(self, areas: Areas) -> str:
        weights = self._lam(areas)
        lead = "Before their scatter, the" if self.sigma_lam else "The"
        return f"{lead} areas' weights run from {np.min(weights):.2f} to {np.max(weights):.2f}."

    def caveat(self) -> str:
        if not (isinstance(self.sigma_lam, float) and self.sigma_lam):
            return ""
        return f"Covariance and TCV are approximate: they average {2 * _AVERAGED_PAIRS} draws of λ."

    def at_estimates(self, estimates: Mapping[str, Floats]) -> Self:
        lam = estimates["lam"] if self.lam is None else self.lam
        return self.replace(sigma=estimates["sigma"], lam=lam, gamma=None, sigma_lam=None)

    def for_another_map(self) -> Self:
        return self.replace(lam=None) if isinstance(self.lam, tuple) else self

    def own_quantities(self) -> dict[str, Quantity]:
        title = "Mean λ: low where an area is unlike its neighbours"
        return {"lam": Quantity(title, scale="share", units="λ")}

    def scalars(self, areas: Areas) -> Iterator[Scalar]:
        yield SIGMA.scalar("sigma", self.sigma)
        if self.lam is not None:
            return
        # Chains start from milder values than the sliders do.
        starts = (1.0,) if self.factor is None else (1.0, 0.0)
        for k, start in enumerate(starts):
            setting = self.gamma[k] if isinstance(self.gamma, tuple) else self.gamma
            yield _GAMMA.but(start=(start,)).scalar("gamma", setting)
        yield _SIGMA_LAM.but(start=0.5).scalar("sigma_lam", self.sigma_lam)

    def _lam(self, areas: Areas, white: Floats | float = 0.0) -> Floats:
        if self.lam is None:
            level, slope = (*values_of(self.gamma), 0.0)[:2]
            logits = level + slope * self.dissimilarity(areas) + value_of(self.sigma_lam) * white
            return 1 / (1 + np.exp(-np.clip(logits, -LOGIT_LIMIT, LOGIT_LIMIT)))
        if np.size(self.lam) not in (1, areas.n):
            raise InputError(
                f"lam has {np.size(self.lam)} values, and the map has {areas.n} areas."
            )
        return np.broadcast_to(self.lam, areas.n)

    def _given(self, areas: Areas, white: Floats | float = 0.0) -> MarkovField:
        return MarkovField(
            _precision(graph_of(areas), self._lam(areas, white)), value_of(self.sigma)
        )

    def field(self, areas: Areas) -> Field:
        if not self.sigma_lam:
            return self._given(areas)
        self.check_dense_size(areas)
        white = np.random.default_rng(0).standard_normal((_AVERAGED_PAIRS, areas.n))
        white /= np.sqrt(np.mean(white**2, axis=0))
        lams = self._lam(areas, np.vstack([white, -white]))
        root = _root_of_mean_covariance(graph_of(areas), lams.tobytes())
        return DenseField(value_of(self.sigma) * root)

    def draw(self, areas: Areas, size: int, rng: np.random.Generator) -> Floats:
        for_lam, for_effects = rng.spawn(2)
        if not self.sigma_lam:
            return self._given(areas).sample(size, for_effects)
        white = for_lam.standard_normal((size, areas.n))
        return np.vstack([self._given(areas, row).sample(1, for_effects) for row in white])

    def made_normal(self, areas: Areas, rng: np.random.Generator) -> Self:
        if not self.sigma_lam:
            return self
        lam = self._lam(areas, rng.standard_normal(areas.n))
        return self.replace(lam=lam, gamma=None, sigma_lam=None)

    def structure(self, areas: Areas) -> Structure:
        graph = graph_of(areas)
        if self.lam is not None:  # then the precision is known, and only its scale is estimated
            term = MarkovField(_precision(graph, self._lam(areas)), 1.0).spatial_term()
            return Structure([term], set_icar_terms, ICARState)
        return structure_on(graph, self.dissimilarity(areas), is_scattered=self.sigma_lam != 0)


def _precision(graph: Graph, lam: Floats) -> sparse.csr_array:
    root = sparse.diags_array(np.sqrt(lam))
    return sparse.diags_array(1 - lam) + root @ graph.laplacian @ root


@lru_cache(maxsize=2)  # a slider's move asks twice: for the map, and for TCV
def _root_of_mean_covariance(graph: Graph, packed_lams: bytes) -> Floats:
    (first, second), _ = edges_of(graph.adjacency)
    excess = graph.laplacian.diagonal() - 1
    lams = np.frombuffer(packed_lams).reshape(-1, graph.n)
    precisions = ((-np.sqrt(lam[first] * lam[second]), 1 + excess * lam) for lam in lams)
    factor = Factor(graph.laplacian + sparse.eye_array(graph.n))
    return DenseField.from_covariance(factor.mean_inverse(precisions)).root
