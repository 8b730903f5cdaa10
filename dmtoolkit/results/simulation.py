"""Counts with a known truth."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from dmtoolkit.areas import AreaData, Graph
from dmtoolkit.areas.graph import read_only
from dmtoolkit.areas.ids import join
from dmtoolkit.arrays import Floats
from dmtoolkit.errors import InputError
from dmtoolkit.priors.base import Areas, Prior, position_of
from dmtoolkit.priors.parameters import numbers, whole
from dmtoolkit.results.links import to_eta, to_risk, usual_risk
from dmtoolkit.results.pointwise import draw_counts
from dmtoolkit.results.preparation import check_types

_EXPECTED_ON_A_GRAPH = 10.0


def simulate(
    areas: Areas,
    prior: Prior | None = None,
    *,
    risk: Any = None,
    clusters: Mapping[str, float] | None = None,
    radius: int = 1,
    beta: Mapping[str, float] | None = None,
    expected: Any = None,
    seed: int | None = None,
) -> AreaData:
    """A copy of the data with new counts, and the risks that gave them in `truth`.

    The ingredients add up on the scale of η, so they may be combined.

    Args:
        prior: with fixed parameters; the effects are a draw from it.
        risk: the surface to start from: one number, one for each area, or a Series by id. By
            default it is 1, or for binomial counts the overall rate.
        clusters: by id, what multiplies the risk (or the odds) within `radius` steps of that area.
        beta: by column, a covariate's coefficient.
        expected: expected counts, for a bare graph. By default 10 in every area.
    """
    data = _with_exposure(areas, expected)
    for_effects, for_counts = np.random.default_rng(seed).spawn(2)
    start = _per_area(usual_risk(data) if risk is None else risk, data.ids, "risk")
    if start.min() <= 0 or (data.family == "binomial" and start.max() >= 1):
        raise InputError("risk must be above 0, and for binomial counts below 1.")
    eta = to_eta(data, start)
    if prior is not None:
        check_types(data, prior)
        prior._check_ready(data)
        eta = eta + prior._draw(data, 1, for_effects)[0]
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


def toy_data(graph: Graph, expected: Any = _EXPECTED_ON_A_GRAPH) -> AreaData:
    """A graph as data to experiment on: no counts yet, and three made-up risk factors.

    "trend" rises across the map, "step" rises gently and jumps in the middle, and "noise" has no
    spatial pattern.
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
    return AreaData(pd.DataFrame(table), neighbours=graph, **columns)  # type: ignore[arg-type]


def _by_name(given: Any, name: str, example: str) -> Mapping[str, float]:
    if given is not None and not isinstance(given, Mapping):
        raise InputError(f"{name}= takes a dictionary, such as {example}; got {given!r}.")
    return given or {}


def _per_area(value: Any, ids: tuple[str, ...], name: str) -> Floats:
    if isinstance(value, pd.Series) and not isinstance(value.index, pd.RangeIndex):
        value = value.iloc[join(ids, tuple(map(str, value.index)), name)]
    values = numbers(np.atleast_1d(value), name)
    if len(values) not in (1, len(ids)):
        raise InputError(f"{name} has {len(values)} values, and the map has {len(ids)} areas.")
    return np.broadcast_to(values, len(ids))


def _with_exposure(areas: Areas, expected: Any) -> AreaData:
    if isinstance(areas, AreaData) and expected is None:
        return areas
    if not isinstance(areas, Graph):
        raise InputError(
            "dm.simulate takes a dm.AreaData, or a dm.Graph with expected=. To change a data "
            "set's expected counts, pass its graph."
        )
    return toy_data(areas, _EXPECTED_ON_A_GRAPH if expected is None else expected)
