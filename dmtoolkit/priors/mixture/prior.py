"""A precision that mixes neighbourhoods of several orders."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Self

import numpy as np
from scipy import sparse

from dmtoolkit.areas import Graph
from dmtoolkit.areas.ids import plural
from dmtoolkit.areas.lookup import Areas, graph_of, position_of
from dmtoolkit.arrays import Floats
from dmtoolkit.errors import InputError
from dmtoolkit.numerics.gaussian import zero_sum_groups
from dmtoolkit.priors.base import Prior, prior_class
from dmtoolkit.priors.common.charts import Chart, Curve, Quantity, Shares
from dmtoolkit.priors.common.controls import Entry
from dmtoolkit.priors.common.description import (
    CONDITIONAL_MEAN,
    CONDITIONAL_VARIANCE,
    EFFECT,
    Description,
    in_lines,
    percent,
)
from dmtoolkit.priors.common.fields import MarkovField
from dmtoolkit.priors.common.hyperpriors import Hyperprior, flat, gamma_precision
from dmtoolkit.priors.common.parameters import (
    SIGMA,
    ListSetting,
    Parameter,
    Setting,
    Simplex,
    value_of,
    whole,
)
from dmtoolkit.priors.common.textbook.target import SingleSiteTarget
from dmtoolkit.priors.family import Draws
from dmtoolkit.priors.mixture.components import ALL, Adjacency, Components, components
from dmtoolkit.priors.mixture.terms import (
    for_single_site,
    with_estimated_weights,
    with_fixed_weights,
)
from dmtoolkit.sampling.counts.likelihood import Counts
from dmtoolkit.sampling.structure import Regression, Structure
from dmtoolkit.sampling.sweeps.target import SweepTarget

_WEIGHTS = Simplex(
    "λ",
    "weight of each neighbourhood",
    (0.2, 0.8),
    takes_dirichlet=True,
    decays_from=1,
    opens_near="zero",
    help="Bar 0 pulls an area towards zero, and the others towards ever wider neighbourhoods. "
    "Small weights matter here, so a bar's height is the square root of its weight.",
)
# The orders of each entry in the apps' menus.
_VARIANTS: dict[Sequence[int | str] | None, str] = {
    (ALL,): "identity, all",
    (1, ALL): "identity, 1, all",
    (1, 2, 3): "orders 1 to 3",
    None: "every order",
}
_MOST_WEIGHTS_SHOWN = 6
_MOST_SPARSE_ORDERS = 4
_FURTHEST_DRAWN, _LONGEST_PATH_DRAWN = 8, 30


@prior_class
class NeighbourhoodMixture(Prior):
    r"""The prior that mixes neighbourhoods of several sizes.

    It assumes that an area's random effect is like those of the areas around it, but leaves open
    how far "around" reaches. It extends `Leroux` by giving a weight to each size of neighbourhood.
    The effects are jointly normal with mean 0 and the precision matrix

    .. math:: Q = \left( \lambda_0 I + \sum_k \lambda_k R^{(k)} \right) / \sigma^2

    where I is the identity matrix, and :math:`R^{(k)}` is the Laplacian of the graph that joins
    areas up to k steps apart. A wide neighbourhood holds many areas, so even a small weight on it
    smooths strongly. With the default orders, or any above 4, it is limited to 3,000 areas.

    Give a parameter a number to fix it, or a distribution (or nothing) to have it estimated.
    `Prior` describes the methods that all priors share.

    Parameters
    ----------
    sigma : float or distribution, optional
        σ, the scale of the effects. It can be far larger than their standard deviation, so its
        default hyperprior is `flat`. With `as_published`, 1/σ² is gamma with shape 0.5 and rate
        0.0005.
    weights : list of float or scipy.stats.dirichlet, optional
        The weights λ, which are at least 0 and sum to 1: the identity's first, then one for each
        order, then one for each matrix. By default all such lists are equally likely.
    orders : list, optional
        The numbers of steps k. The order `"all"` joins every pair of areas: `["all"]` is the
        paper's two-component model, and `[1, "all"]` its three-component one. By default, every
        order from 1 to the graph's diameter.
    matrices : list, optional
        Further neighbourhoods of your own, such as one that joins towns of similar size. Each is
        a `Graph`, or a symmetric matrix with a zero diagonal and no negative entry.

    References
    ----------
    Rodrigues, E. C. and Assunção, R. M. (2012). Bayesian spatial models with a mixture neighborhood
    structure. Journal of Multivariate Analysis 109, 88–102.
    https://doi.org/10.1016/j.jmva.2012.02.017

    Examples
    --------
    >>> import dmtoolkit as dm
    >>> prior = dm.NeighbourhoodMixture(sigma=1, weights=[0.2, 0.6, 0.2], orders=[1, 2])
    >>> prior.correlation(dm.Graph.line(5), area="0").round(2)
    array([1.  , 0.71, 0.58, 0.45, 0.36])
    """

    sigma: Setting = SIGMA.but(default=flat, start=1.0, slider=(0.01, 5.0)).field()
    weights: ListSetting = _WEIGHTS.field()
    orders: Sequence[int | str] | None = None
    matrices: Sequence[Adjacency] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.orders is not None:
            rule = 'Each of orders that is not "all"'
            several = np.iterable(self.orders) and not isinstance(self.orders, str)
            listed = self.orders if several else [self.orders]
            orders = tuple(ALL if str(it) == ALL else whole(it, rule, 1) for it in listed)
            if len(set(orders)) < len(orders) or not (orders or self.matrices is not None):
                raise InputError(f'orders must be distinct, such as [1, 2, "all"]; got {listed}.')
            object.__setattr__(self, "orders", orders)
        if self.matrices is not None:
            given = self.matrices if isinstance(self.matrices, list | tuple) else [self.matrices]
            object.__setattr__(self, "matrices", tuple(map(Adjacency.of, given)))

    @property
    def needs_neighbours(self) -> bool:
        return self.orders is None or any(order != ALL for order in self.orders)

    def component_names(self, areas: Areas | None = None) -> list[str]:
        """Name the neighbourhood that each weight belongs to.

        Parameters
        ----------
        areas : Graph or AreaData, optional
            The map. It is needed if `orders` was left out, since they then depend on it.

        Returns
        -------
        list of str
            One name for each weight, in the weights' order.

        Examples
        --------
        >>> import dmtoolkit as dm
        >>> dm.NeighbourhoodMixture(orders=[1, "all"]).component_names()
        ['identity', 'order 1', 'all']
        """
        if self.orders is None and areas is None:
            raise InputError("A mixture of every order depends on the map: give the areas too.")
        listed = self.orders or () if areas is None else self._orders(graph_of(areas))
        orders = ["all" if it == ALL else f"order {it}" for it in listed]
        return ["identity", *orders, *(f"matrix {k + 1}" for k in range(len(self.matrices or ())))]

    def parameters(self, areas: Areas | None = None) -> dict[str, Parameter]:
        declared = super().parameters()
        if areas is not None or self.orders is not None:
            others = len(self.component_names(areas)) - 1
            shares = 0.2 ** np.arange(others)
            rest = np.round(0.8 * shares / shares.sum(), 3).tolist()
            start = (round(1 - sum(rest), 3), *rest)
            declared["weights"] = _WEIGHTS.but(start=start)
        return declared

    def conditional_moments(self, areas: Areas, data_precision: float = 0) -> tuple[Floats, Floats]:
        r"""Work out the mean and the variance of each area's effect, given all the others.

        .. math::

            \mathbb{E}(b_i \mid b_{-i}) = -\sum_{j \ne i} \frac{Q_{ij}}{Q_{ii}} b_j, \quad
            \text{Var}(b_i \mid b_{-i}) = \frac{1}{Q_{ii}}

        Parameters
        ----------
        areas : Graph or AreaData
            The map. Every parameter of the prior must be fixed at a number.
        data_precision : float, default 0
            Above 0, describes the posterior instead: see `posterior_covariance`. The mean then
            also gains the area's own observation, times its variance and this precision.

        Returns
        -------
        weights : numpy.ndarray
            An n × n matrix. Row i has the weight of each other area in the mean of area i.
        variances : numpy.ndarray
            Each area's conditional variance.

        Examples
        --------
        >>> import dmtoolkit as dm
        >>> prior = dm.NeighbourhoodMixture(sigma=1, weights=[0.2, 0.6, 0.2], orders=[1, 2])
        >>> weights, variances = prior.conditional_moments(dm.Graph.line(5))
        >>> weights[2].round(2)
        array([0.09, 0.36, 0.  , 0.36, 0.09])
        """
        rows, diagonal, _ = self._precision_rows(areas, data_precision, None)
        return np.eye(areas.n) - rows / diagonal[:, None], 1 / diagonal

    def partial_correlation(
        self, areas: Areas, area: str | None = None, data_precision: float = 0
    ) -> Floats:
        r"""Work out the correlation of two areas' effects, given those of all the others.

        .. math:: \text{Corr}(b_i, b_j \mid \text{the rest}) = -Q_{ij} / \sqrt{Q_{ii} Q_{jj}}

        It is 0 unless one of the neighbourhoods joins the two areas.

        Parameters
        ----------
        areas : Graph or AreaData
            The map. Every parameter of the prior must be fixed at a number.
        area : str, optional
            The id of one area, to get only its row.
        data_precision : float, default 0
            Above 0, describes the posterior instead of the prior: see `posterior_covariance`.

        Returns
        -------
        numpy.ndarray
            An n × n matrix with 1 on its diagonal, or with `area` one row of it.

        Examples
        --------
        >>> import dmtoolkit as dm
        >>> prior = dm.NeighbourhoodMixture(sigma=1, weights=[0.2, 0.6, 0.2], orders=[1, 2])
        >>> prior.partial_correlation(dm.Graph.line(5), area="0").round(2)
        array([1.  , 0.52, 0.12, 0.  , 0.  ])
        """
        rows, diagonal, chosen = self._precision_rows(areas, data_precision, area)
        return 2 * chosen - rows / np.sqrt(np.multiply.outer(chosen @ diagonal, diagonal))

    def posterior_covariance(self, areas: Areas, data_precision: float) -> Floats:
        """Work out the effects' covariance after one normal observation of each.

        Normal data stand in for counts here, because they give an exact answer. The posterior's
        precision matrix is the prior's, Q, with the data's precision added to its diagonal.

        Parameters
        ----------
        areas : Graph or AreaData
            The map. Every parameter of the prior must be fixed at a number.
        data_precision : float
            One over the variance of each observation. A count's log has a precision of about
            the count itself.

        Returns
        -------
        numpy.ndarray
            The n × n inverse of that precision matrix.

        Examples
        --------
        >>> import dmtoolkit as dm
        >>> prior = dm.NeighbourhoodMixture(sigma=1, weights=[0.5, 0.5], orders=[1])
        >>> prior.posterior_covariance(dm.Graph.line(3), data_precision=1).round(2)
        array([[0.53, 0.11, 0.03],
               [0.11, 0.44, 0.11],
               [0.03, 0.11, 0.53]])
        """
        return sum(self.local_and_global(areas, None, data_precision), np.zeros(1))

    def local_and_global(
        self, areas: Areas, area: str | None = None, data_precision: float = 0
    ) -> tuple[Floats, Floats]:
        """Split the covariance matrix into a local part and a part that the whole map shares.

        The order `"all"` puts the same negative number in every cell of the precision matrix.
        The local part is the inverse of the precision without it, and the global part is the rest.

        Parameters
        ----------
        areas : Graph or AreaData
            The map. Every parameter of the prior must be fixed at a number.
        area : str, optional
            The id of one area, to get only its row.
        data_precision : float, default 0
            Above 0, describes the posterior instead of the prior: see `posterior_covariance`.

        Returns
        -------
        local : numpy.ndarray
            The local part: an n × n matrix, or with `area` one row of it.
        shared : numpy.ndarray
            The global part, in the same shape. Without the order `"all"` it is 0.

        Examples
        --------
        >>> import dmtoolkit as dm
        >>> prior = dm.NeighbourhoodMixture(sigma=1, weights=[0.2, 0.7, 0.1], orders=[1, "all"])
        >>> local, shared = prior.local_and_global(dm.Graph.line(4), area="0")
        >>> local.round(2), shared.round(2)
        (array([0.99, 0.41, 0.18, 0.09]), array([0.83, 0.83, 0.83, 0.83]))
        """
        local, pull, chosen = self._local_precision(areas, data_precision, area, proper=True)
        field = MarkovField(local, 1.0)
        response = field.times_covariance(np.ones(areas.n))
        shared = np.multiply.outer(chosen @ response, response) * pull / (1 - pull * response.sum())
        return field.times_covariance(chosen), shared

    def paths(
        self, areas: Areas, longest: int = 20, area: str | None = None, data_precision: float = 0
    ) -> Floats:
        """Split the local covariance by the length of the paths that carry it.

        Two areas are correlated through every chain of neighbours that joins them. Adding up
        paths of all lengths gives the local part of `local_and_global`.

        Parameters
        ----------
        areas : Graph or AreaData
            The map. Every parameter of the prior must be fixed at a number.
        longest : int, default 20
            The number of links in the longest path to include.
        area : str, optional
            The id of one area, to get only its row.
        data_precision : float, default 0
            Above 0, describes the posterior instead of the prior: see `posterior_covariance`.

        Returns
        -------
        numpy.ndarray
            Entry k is what the paths of k links add: an n × n matrix, or with `area` one row.

        Examples
        --------
        >>> import dmtoolkit as dm
        >>> prior = dm.NeighbourhoodMixture(sigma=1, weights=[0.5, 0.5], orders=[1])
        >>> prior.paths(dm.Graph.line(3), longest=2, area="0").round(2)
        array([[1.  , 0.  , 0.  ],
               [0.  , 0.33, 0.  ],
               [0.17, 0.  , 0.17]])
        """
        local, _, chosen = self._local_precision(areas, data_precision, area)
        inverse_diagonal = 1 / local.diagonal()
        links = sparse.diags_array(local.diagonal()) - local
        found = [chosen * inverse_diagonal]
        for _ in range(whole(longest, "longest", 0)):
            found.append((links @ found[-1].T).T * inverse_diagonal)
        return np.array(found)

    def _local_precision(
        self, areas: Areas, data_precision: float, area: str | None, proper: bool = False
    ) -> tuple[sparse.csr_array, float, Floats]:
        """M + τI, the pull, and the rows of I that were asked for."""
        self.check_ready(areas)
        if not 0 <= data_precision < math.inf:
            raise InputError(f"data_precision must be 0 or more; got {data_precision!r}.")
        if area is None:
            self.check_dense_size(areas)
        chosen = (
            np.eye(areas.n) if area is None else np.eye(1, areas.n, position_of(areas, area))[0]
        )
        parts, weights = self._components(areas), np.array(self.weights) / value_of(self.sigma) ** 2
        if proper and not data_precision and self.field(areas).is_intrinsic:
            raise InputError("This needs a proper prior: give the identity a weight above 0.")
        local = parts.precision(weights) + data_precision * sparse.eye_array(areas.n)
        return local, float(weights @ parts.is_complete), chosen

    def _precision_rows(
        self, areas: Areas, data_precision: float, area: str | None
    ) -> tuple[Floats, Floats, Floats]:
        local, pull, chosen = self._local_precision(areas, data_precision, area)
        return chosen @ local - pull, local.diagonal() - pull, chosen

    def description(self) -> Description:
        pull = r"{\lambda_0 + \sum_k \lambda_k \, d_{ik}}"
        weights = []
        if isinstance(self.weights, tuple):
            weights = [rf"\lambda_{k} = $weights_{k}" for k in range(len(self.weights))]
        if len(weights) > _MOST_WEIGHTS_SHOWN:
            weights[_MOST_WEIGHTS_SHOWN - 1 :] = [r"\dots"]
        return Description(
            f"Mixture of neighbourhoods: {self._sizes_in_words()}",
            "Each area's effect is like those of the areas around it, but “around” can mean one "
            "step, several, or the whole map. Each size of neighbourhood has a weight of its own.",
            (
                CONDITIONAL_MEAN + r" = \frac{\sum_k \lambda_k \sum_{j \in k} b_j}" + pull,
                CONDITIONAL_VARIANCE + r" = \frac{$sigma^2}" + pull,
                *in_lines(weights),
            ),
            f"{EFFECT} Given all the other effects, b_−i, it is normal with this mean and "
            "variance. The area's neighbourhood number k has the weight λ_k, and holds d_ik other "
            "areas j. With only the first neighbourhood, this is Leroux's prior.",
        )

    def _sizes_in_words(self) -> str:
        if self.orders is None:
            sizes = ["every number of steps"]
        else:
            sizes = [
                "the whole map" if it == ALL else plural(int(it), "step") for it in self.orders
            ]
        return ", ".join(sizes + ["your own"] * bool(self.matrices))

    def in_numbers(self, areas: Areas) -> str:
        parts = self._components(areas)
        # A neighbourhood pulls on an area with its weight times the number of areas in it.
        pulls = np.array(self.weights) * np.mean(parts.ridge + parts.degree, axis=1)
        strongest = int(np.argmax(pulls))
        return (
            "A neighbourhood pulls with its weight times its size. The strongest here is "
            f"the {_in_plain_words(self.component_names(areas)[strongest])}, with "
            f"{percent(pulls[strongest] / pulls.sum())} of the whole."
        )

    def own_curves(self, areas: Areas, origin: int) -> list[Curve]:
        area, steps = areas.ids[origin], graph_of(areas).steps_from(origin)
        partial = self.partial_correlation(areas, area)
        is_near = (steps > 0) & (steps <= _FURTHEST_DRAWN)
        at = [f"{partial[steps == k].mean():.2g}" for k in (1, 2) if np.any(steps == k)]
        by_length = self.paths(areas, _LONGEST_PATH_DRAWN, area).sum(axis=1)
        return [
            Curve(
                "Partial correlation",
                "steps apart",
                "given all other areas",
                "The correlation that two areas keep once all the others are known. It is 0 "
                "unless one of the neighbourhoods joins them.",
                f"it is {' at one step and '.join(at)} at {'two' if at[1:] else 'one step'}."
                if at
                else "the chosen area has no neighbours to draw.",
                steps[is_near],
                partial[is_near],
            ),
            Curve(
                "Covariance by path",
                "length of path",
                "summed over areas",
                "Areas are correlated through chains of neighbours. This is how much of the "
                "chosen area's covariance the chains of each length carry.",
                f"one more link keeps {percent((by_length[10] / by_length[0]) ** 0.1)} of what a "
                "chain carries. The nearer that is to all of it, the further likeness reaches.",
                np.arange(len(by_length)),
                by_length,
            ),
        ]

    def published_hyperpriors(self) -> Mapping[str, Hyperprior | None]:
        return {"sigma": gamma_precision(0.5, 0.0005), "weights": None}

    @classmethod
    def variants(cls, factor: str | None) -> list[Self]:
        if cls is not NeighbourhoodMixture:  # a user's subclass has defaults of its own
            return super().variants(factor)
        return [cls(orders=orders) for orders in _VARIANTS]

    def variant_name(self) -> str:
        if self.orders in _VARIANTS and not self.matrices and type(self) is NeighbourhoodMixture:
            return f"Mixture: {_VARIANTS[self.orders]}"
        return super().variant_name()

    def entries(self, name: str, areas: Areas | None) -> list[Entry]:
        if name != "weights":
            return []
        return [
            Entry(part, f"weight of {part}", _in_plain_words(part), ALL if part == ALL else str(k))
            for k, part in enumerate(self.component_names(areas))
        ]

    def for_another_map(self) -> Self:
        return type(self)() if self.matrices else self

    def for_link(self, most: int) -> Self:
        # A mixture of every order has as many weights as its map decides.
        return self if self.orders is None else super().for_link(most)

    def own_quantities(self) -> dict[str, Quantity]:
        return {"weights": Quantity(axis="component")}

    def own_charts(self, draws: Draws, areas: Areas) -> dict[str, Chart]:
        names = [name.removeprefix("order ") for name in self.component_names(areas)]
        alpha = self._concentrations(areas)
        return {
            "weights": Shares(
                "Weights by order, with 95% intervals",
                "neighbourhood",
                "weight",
                "How much weight the counts give to each size of neighbourhood.",
                names,
                draws["weights"],
                prior_means=alpha / alpha.sum() if "weights" in self.unfixed() else None,
            )
        }

    def check_ready(self, areas: Areas) -> None:
        super().check_ready(areas)
        self._components(areas)  # which refuses weights that don't suit the map

    def _orders(self, graph: Graph) -> Sequence[int | str]:
        return tuple(range(1, graph.diameter + 1)) if self.orders is None else self.orders

    def _components(self, areas: Areas) -> Components:
        graph = graph_of(areas)
        if self.orders is None or any(
            it != ALL and int(it) > _MOST_SPARSE_ORDERS for it in self.orders
        ):
            self.check_dense_size(areas)
        names = self.component_names(areas)
        given = self.weights if isinstance(self.weights, tuple) else self._concentrations(areas)
        if len(given) != len(names):
            raise InputError(
                f"There are {len(given)} weights for {len(names)} components ({', '.join(names)}). "
                "Give one weight for each, or say which orders you want with orders=."
            )
        return components(graph, self._orders(graph), self.matrices or ())

    def field(self, areas: Areas) -> MarkovField:
        parts, weights = self._components(areas), np.array(self.weights)
        precision, pull = parts.precision(weights), float(weights @ parts.is_complete)
        sigma = value_of(self.sigma)
        anchor = (weights * (1 - parts.is_complete)) @ parts.ridge
        if pull and not anchor.any():  # intrinsic on the complete graph
            return MarkovField(precision, sigma, pull=pull, groups=np.zeros(areas.n, int))
        return MarkovField(precision, sigma, pull=pull, groups=zero_sum_groups(precision))

    def structure(self, areas: Areas) -> Structure:
        parts = self._components(areas)
        if isinstance(self.weights, tuple):
            return with_fixed_weights(parts, self.weights, self.replace(sigma=1.0).field(areas))
        return with_estimated_weights(parts, self._concentrations(areas), self.weights)

    def textbook_target(self, areas: Areas, counts: Counts, regression: Regression) -> SweepTarget:
        prior = for_single_site(self._components(areas), self.structure(areas))
        return SingleSiteTarget(prior, list(self.scalars(areas)), counts, regression)

    def _concentrations(self, areas: Areas) -> Floats:
        """The parameters of the weights' Dirichlet prior."""
        uniform = np.ones(len(self.component_names(areas)))
        return np.array(getattr(self.weights, "alpha", uniform), float)


def _in_plain_words(component: str) -> str:
    """What a weight does, from one of `component_names`."""
    special = {"identity": "zero", "all": "the whole map", "order 1": "neighbours"}
    target = special.get(component, re.sub(r"order (\d+)", r"areas within \1 steps", component))
    return f"pull towards {target}"
