"""Counts with a known truth."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from dmtoolkit.areas import AreaData, Graph
from dmtoolkit.areas.blank_periods import blank_periods
from dmtoolkit.areas.cells import by_period, index_of
from dmtoolkit.areas.graph import read_only
from dmtoolkit.areas.ids import join
from dmtoolkit.areas.lookup import Areas, position_of
from dmtoolkit.arrays import Floats
from dmtoolkit.errors import InputError
from dmtoolkit.inference.preparation import check_types
from dmtoolkit.priors.base import Prior
from dmtoolkit.priors.common.parameters import numbers, whole
from dmtoolkit.results.links import to_eta, to_risk, usual_risk
from dmtoolkit.results.pointwise import draw_counts

_EXPECTED_ON_A_GRAPH = 10.0


def simulate(
    areas: Areas,
    prior: Prior | None = None,
    *,
    risk: ArrayLike | None = None,
    clusters: Mapping[str, float] | None = None,
    radius: int = 1,
    beta: Mapping[str, float] | None = None,
    expected: ArrayLike | None = None,
    periods: int | None = None,
    seed: int | None = None,
) -> AreaData:
    r"""Simulate counts from risks that you know, to see whether a method recovers them.

    .. math:: y_i \sim \text{Poisson}(E_i r_i)

    The true risk :math:`r_i` starts from `risk`. It is multiplied by :math:`\exp(b_i)` for a random
    effect drawn from `prior`, by :math:`\exp(\beta x_i)` for each covariate, and by the ratio of
    any cluster that the area lies in. With none of these, every risk is 1, which tests a method on
    data where nothing is there. For binomial counts, it is the odds that are multiplied.

    Parameters
    ----------
    areas : AreaData or Graph
        Data whose map, columns and expected counts are kept; or a graph, which gets the made-up
        columns of `toy_data`.
    prior : Prior, optional
        A prior with every parameter fixed, from which the random effects are drawn.
    risk : float, array or pandas.Series, optional
        The risks to start from: one number, one for each area, or a Series indexed by id. With
        periods, it may have a row for each. By default 1, or for binomial counts the overall rate.
    clusters : dict of str to float, optional
        For the id of each cluster's centre, the ratio by which the risk is multiplied there.
    radius : int, default 1
        How many steps a cluster reaches from its centre. With 0, it is that area alone.
    beta : dict of str to float, optional
        For each column that is to be a covariate, its coefficient. The column is not centred.
    expected : float, array or pandas.Series, optional
        The expected counts, if `areas` is a graph. By default 10 in every area.
    periods : int, optional
        The number of periods to simulate, if `areas` has none. Each gets the same expected counts,
        and `prior` must then be a space-time one, such as `AR1`.
    seed : int, optional
        Makes the simulation repeatable.

    Returns
    -------
    AreaData
        A copy of the data, with the new counts in `observed` and the true risks in `truth`.

    See Also
    --------
    study : Simulates and fits many times over.

    Examples
    --------
    A cluster that doubles the risk in the middle of a line:

    >>> import dmtoolkit as dm
    >>> data = dm.simulate(dm.Graph.line(7), clusters={"3": 2.0}, expected=20, seed=1)
    >>> data.truth
    array([1., 1., 2., 2., 2., 1., 1.])
    >>> errors = dm.smr(data).smr - data.truth
    """
    data = _with_exposure(areas, expected)
    if periods is not None:
        data = blank_periods(data, whole(periods, "periods", 2))
    for_effects, for_counts = np.random.default_rng(seed).spawn(2)
    start = _per_count(usual_risk(data) if risk is None else risk, data, "risk")
    if start.min() <= 0 or (data.family == "binomial" and start.max() >= 1):
        raise InputError("risk must be above 0, and for binomial counts below 1.")
    eta = to_eta(data, start)
    if prior is not None:
        check_types(data, prior)
        prior.check_ready(data)
        eta = eta + by_period(data, prior.draw(data, 1, for_effects)[0])
    for name, coefficient in _by_name(beta, "beta", '{"factor": 0.5}').items():
        eta = eta + coefficient * data.column(name)
    for centre, ratio in _by_name(clusters, "clusters", f"{{{data.ids[0]!r}: 2.0}}").items():
        if not ratio > 0:
            raise InputError(f"A cluster multiplies the risk by a positive number; got {ratio!r}.")
        steps = data.graph.steps_from(position_of(data, centre))
        eta = eta + np.log(ratio) * ((steps >= 0) & (steps <= whole(radius, "radius", 0)))
    truth = to_risk(data, eta)
    counts = draw_counts(data, truth, for_counts)
    simulated = data.with_counts(np.where(np.isnan(data.exposure), np.nan, counts))
    simulated.truth = read_only(truth)
    return simulated


def toy_data(
    graph: Graph, expected: ArrayLike = _EXPECTED_ON_A_GRAPH, periods: int | None = None
) -> AreaData:
    """Turn a graph into data to experiment on, with made-up risk factors and no counts yet.

    Parameters
    ----------
    graph : Graph
        The areas, such as a line or a grid.
    expected : float, array or pandas.Series, default 10
        The expected count: one number for all areas, or one for each.
    periods : int, optional
        A number of periods, for a space-time prior. They are numbered from 1.

    Returns
    -------
    AreaData
        Its counts are all missing, until `simulate` or `AreaData.with_counts` gives it some. Its
        table has three columns to use as covariates or factors:

        - `trend` rises from 0 to 1 across the map.
        - `step` rises gently, and jumps by 1 a little past the middle.
        - `noise` has no spatial pattern.

    Examples
    --------
    >>> import dmtoolkit as dm
    >>> toy = dm.toy_data(dm.Graph.line(5), expected=20)
    >>> toy.column("trend")
    array([0.  , 0.25, 0.5 , 0.75, 1.  ])
    >>> data = dm.simulate(toy, beta={"trend": 0.5}, seed=1)
    """
    if not isinstance(graph, Graph):
        raise InputError(f"toy_data takes a dm.Graph; got {type(graph).__name__}.")
    place = np.arange(graph.n) if graph.coords is None else graph.coords @ [1, 0.01]
    trend = (place - place.min()) / (np.ptp(place) or 1)
    table = {
        "id": graph.ids,
        "observed": np.nan,
        "expected": _per_area(expected, graph.ids, "expected"),
        "trend": trend,
        "step": (trend > 0.6) + trend / 4,
        "noise": np.random.default_rng(0).random(graph.n),
    }
    columns = {"id": "id", "observed": "observed", "expected": "expected"}
    data = AreaData(pd.DataFrame(table), neighbours=graph, **columns)  # type: ignore[arg-type]
    return data if periods is None else blank_periods(data, whole(periods, "periods", 2))


def _by_name(given: Mapping[str, float] | None, name: str, example: str) -> Mapping[str, float]:
    if given is not None and not isinstance(given, Mapping):
        raise InputError(f"{name}= takes a dictionary, such as {example}; got {given!r}.")
    return given or {}


def _per_area(value: ArrayLike, ids: tuple[str, ...], name: str) -> Floats:
    if isinstance(value, pd.Series) and not isinstance(value.index, pd.RangeIndex):
        value = value.iloc[join(ids, tuple(map(str, value.index)), name)]
    values = numbers(np.atleast_1d(value), name)
    if len(values) not in (1, len(ids)):
        raise InputError(f"{name} has {len(values)} values, and the map has {len(ids)} areas.")
    return np.broadcast_to(values, len(ids))


def _per_count(value: ArrayLike, data: AreaData, name: str) -> Floats:
    """With periods, a value for each area serves them all."""
    shape = data.observed.shape
    if data.periods is None:
        return _per_area(value, data.ids, name)
    if isinstance(value, pd.Series) and value.index.nlevels == 2:  # a column of a fit's table
        value = by_period(data, value.reindex(index_of(data)).to_numpy())
    if np.ndim(value) < 2:
        return np.broadcast_to(_per_area(value, data.ids, name), shape)
    values = numbers(value, name, most_axes=2)
    if len(values) != shape[0] or values.shape[1] not in (1, data.n):
        raise InputError(
            f"{name} has the shape {values.shape}. Give it a row for each of the {shape[0]} "
            f"periods, with one value or with one for each of the {data.n} areas."
        )
    return np.broadcast_to(values, shape)


def _with_exposure(areas: Areas, expected: ArrayLike | None) -> AreaData:
    if isinstance(areas, AreaData) and expected is None:
        return areas
    if not isinstance(areas, Graph):
        raise InputError(
            "dm.simulate takes a dm.AreaData, or a dm.Graph with expected=. To change a data "
            "set's expected counts, pass its graph."
        )
    return toy_data(areas, _EXPECTED_ON_A_GRAPH if expected is None else expected)
