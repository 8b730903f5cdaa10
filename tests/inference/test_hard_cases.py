"""Fits that converge and yet mislead."""

import numpy as np
import pandas as pd
from listening import heard
from scipy import special, stats

import dmtoolkit as dm

NC = dm.datasets.load("north_carolina")
COLUMNS = {"id": "id", "observed": "y", "expected": "e"}


def fit(data, prior=None, seed=1, **options):
    return dm.fit(data, prior, seed=seed, progress=False, **options)


def areas(graph, y, e, **columns):
    return dm.AreaData(
        pd.DataFrame({"id": graph.ids, "y": y, "e": e, **columns}), neighbours=graph, **COLUMNS
    )


def test_suppression_does_not_inflate_the_overall_rate():
    """The printed counts alone would turn 667 deaths into 742 expected ones."""
    table = pd.DataFrame(
        {
            "id": NC.ids,
            "y": ["<10" if y < 10 else str(int(y)) for y in NC.observed],
            "births": NC.population,
        }
    )
    data = dm.AreaData(
        table, id="id", observed="y", population="births", neighbours=NC.graph, censored=True
    )
    assert abs(data.expected.sum() / 667 - 1) < 0.05


def test_a_level_with_no_cases_is_not_found_protective():
    """0 cases against 2.4 expected are weak evidence."""
    none = np.flatnonzero(NC.observed == 0)[:3]
    level = np.where(np.isin(np.arange(100), none), "c", np.where(np.arange(100) % 2, "a", "b"))
    result, said = heard(
        lambda: fit(areas(NC.graph, NC.observed, NC.expected, level=level), covariates=["level"])
    )
    assert "level" in said
    assert result.risks().upper.iloc[none].min() > 0.5


def test_a_small_separate_group_held_to_the_overall_level():
    """Two linked islands with an SMR of 3 get risks near 1, since their effects sum to 0."""
    links = np.zeros((102, 102))
    links[:100, :100], links[100, 101], links[101, 100] = NC.graph.adjacency.toarray(), 1, 1
    data = areas(dm.Graph(links), np.r_[NC.observed, 30, 30], np.r_[NC.expected, 10, 10])
    assert heard(lambda: fit(data, dm.ICAR()))[1]


def test_the_headline_risk_is_steady():
    """The last area has no posterior mean, so an average of draws would swing with the seed."""
    data = areas(dm.Graph.line(6), [3, 9, 14, 2, 7, np.nan], 6.0)
    risks = [fit(data, dm.NeighbourhoodMixture(), seed).risks().risk.iloc[5] for seed in range(6)]
    assert max(risks) / min(risks) < 1.5


def test_cpo_of_an_outbreak():
    """With σ fixed and the intercept pinned, one integral gives the answer."""
    y, e = np.r_[100, np.full(11, 2)], np.full(12, 2.0)
    result = fit(areas(dm.Graph.line(12), y, e), dm.IID(0.5), intercept=stats.norm(0, 1e-3))
    b = np.arange(-8, 8, 0.001)
    exact = special.logsumexp(
        stats.poisson.logpmf(100, 2 * np.exp(b)) + stats.norm.logpdf(b, 0, 0.5)
    ) + np.log(0.001)
    for method in ("quadrature", "refit"):
        assert abs(result.pointwise(method).log_cpo.iloc[0] - exact) < 0.3, method


def test_the_approximation_on_sparse_counts():
    graph, prior = dm.Graph.grid(20, 20), dm.BYM2(1.2, 0.7)
    data = areas(
        graph, np.random.default_rng(1).poisson(0.05 * np.exp(prior.sample(graph, seed=1)[0])), 0.05
    )
    ratio = dm.approximate(data, prior).risks()["median"] / fit(data, prior).risks()["median"]
    assert abs(np.log(ratio.median())) < 0.1
