"""Fits that converge and would yet mislead."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import dmtoolkit as dm

COUNTS = np.r_[np.zeros(3), np.random.default_rng(0).poisson(8, 27)]
EXPECTED = np.r_[np.full(3, 0.8), np.full(27, 8.0)]
EMPTY = np.arange(30) < 3


def heard(call, *arguments, **options):
    """The result, and every InputWarning."""
    if call is dm.fit:
        options = {"seed": 1, "progress": False} | options
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = call(*arguments, **options)
    return result, [str(it.message) for it in caught if it.category is dm.InputWarning]


def areas(y=COUNTS, size=EXPECTED, kind="expected", graph=None, censored=False, **columns):
    graph = dm.Graph.line(len(y)) if graph is None else graph
    table = pd.DataFrame({"id": graph.ids, "y": y, "size": size, **columns})
    options = {kind: "size", "neighbours": graph, "censored": censored}
    return heard(dm.AreaData, table, id="id", observed="y", **options)[0]


def levels(empty, others):
    return np.where(EMPTY, empty, np.resize(list(others), 30))


@pytest.mark.parametrize(
    ("x", "named"),
    [
        (levels("c", "ab"), "3 areas where 'x' is 'c'"),
        (levels("a", "bc"), "3 areas where 'x' is 'a'"),
        (levels("a", "bcdefghi"), "3 areas where 'x' is 'a'"),
        (EMPTY * 1, "3 areas where 'x' is '1'"),
        (2000 - 10 * EMPTY, "3 areas where 'x' is '1990'"),
        (np.r_[1.0, 2.5, 7, np.zeros(27)], "('0', '1', '2') set apart by 'x'"),
    ],
    ids=["level", "reference", "many levels", "indicator", "two values", "dose"],
)
def test_areas_without_cases_are_not_found_protective(x, named):
    fit, (said,) = heard(dm.fit, areas(x=x), dm.IID(), "x")
    assert named in said
    assert fit.cautions == (said,)
    # No cases against 2.4 expected is no evidence of a risk below 1: the exact limit is 1.54.
    assert fit.risks().upper[EMPTY].min() > 1


def test_the_weak_prior_gives_its_exact_posterior():
    """With the intercept pinned and no area effects, one integral gives the effect's mean."""
    options = {"intercept": stats.norm(0, 1e-3)}
    fit, _ = heard(dm.fit, areas(x=EMPTY * 1), dm.IID(1e-3), "x", **options)
    beta = np.linspace(-15, 5, 2001)
    density = stats.norm.pdf(beta, 0, np.log(10) / 1.96) * np.exp(-2.4 * np.exp(beta))
    row = fit.summary().loc["beta[x]"]
    assert abs(row["mean"] - np.average(beta, weights=density)) < 4 * row.mcse


def test_separation_by_two_covariates_together():
    a = np.random.default_rng(1).normal(size=30)
    _, (said,) = heard(dm.fit, areas(a=a, b=a + EMPTY, c=a**2), dm.IID(0.2), list("abc"))
    assert "set apart by 'a', 'b';" in said


def test_a_level_in_which_every_trial_is_a_case():
    data = areas(np.where(EMPTY, 1, COUNTS), np.where(EMPTY, 1, 16), "trials", x=levels("c", "ab"))
    fit, (said,) = heard(dm.fit, data, dm.IID(), "x")
    assert "Every trial is a case in the 3 areas where 'x' is 'c'" in said
    assert fit.risks().lower[EMPTY].max() < 0.6


@pytest.mark.parametrize(("mark", "may_be_zero"), [("0-4", True), ("1-4", False)])
def test_a_level_whose_counts_are_all_hidden(mark, may_be_zero):
    y = np.where(EMPTY, mark, COUNTS.astype(int).astype(str))
    fit, said = heard(dm.fit, areas(y, censored=True, x=levels("c", "ab")), dm.IID(), "x")
    assert ["No case is known for certain" in it for it in said] == [True] * may_be_zero
    assert fit.risks().upper[EMPTY].min() > 1


@pytest.mark.parametrize(
    "x", [np.resize(list("abc"), 30), np.arange(30.0), np.r_[-1, 1, 2, np.zeros(27)]]
)
def test_zeros_that_no_covariate_sets_apart_keep_the_default_prior(x):
    data = areas(x=x)
    fit, said = heard(dm.fit, data, dm.IID(), "x", draws=20)
    assert not said
    for values, name in zip(data.design("x")[0].T, fit.covariates, strict=True):
        assert fit.hyperpriors[f"beta[{name}]"] == f"stats.norm(0, {10 / values.std():.4g})"


def test_the_users_own_prior_stands_unless_it_leaves_no_posterior():
    data = areas(x=EMPTY * 1)
    fit, (said,) = heard(dm.fit, data, dm.IID(), "x", beta=stats.norm(0, 30))
    assert fit.hyperpriors["beta[x]"] == "stats.norm(0, 30)"
    assert "the prior that you gave" in said
    with pytest.raises(dm.InputError, match="3 areas with no cases"):
        dm.fit(data, dm.IID(), "x", beta=dm.flat)


def test_hidden_counts_that_cannot_be_zero_are_positive():
    assert heard(dm.fit, areas(["1-4"] * 8, 2.0, censored=True), dm.IID(dm.flat), draws=20)[0]
    with pytest.raises(dm.InputError, match="hidden and possibly zero"):
        dm.fit(areas(["0-4"] * 8, 2.0, censored=True), dm.IID())


def with_islets(cases, linked=True, **columns):
    """A line of 40 areas at the usual risk, and two more that expect 10 cases each."""
    links = np.zeros((42, 42))
    links[:40, :40] = dm.Graph.line(40).adjacency.toarray()
    links[40, 41] = links[41, 40] = linked
    y = np.r_[np.random.default_rng(0).poisson(10, 40), cases, cases]
    return areas(y, 10.0, graph=dm.Graph(links), **columns)


@pytest.mark.parametrize(
    "prior",
    [
        dm.ICAR(),
        dm.BYM(sigma_iid=0),
        dm.BYM2(phi=1),
        dm.Leroux(lam=1),
        dm.AdaptiveLeroux(lam=1),
        dm.NeighbourhoodMixture(weights=[0, 1], orders=[1]),
        dm.LawsonClark(sigma_iid=0),
    ],
    ids=repr,
)
def test_an_intrinsic_prior_says_that_it_holds_a_separate_group(prior):
    _, (said,) = heard(dm.fit, with_islets(30), prior, draws=100)
    assert "the group of 2 areas ('40', '41'), which has 60 cases" in said
    assert "dm.Leroux()" in said


@pytest.mark.parametrize("kind", [dm.BYM, dm.StudentT, dm.LawsonClark])
def test_an_independent_part_is_remarked_on_only_where_it_falls_short(kind):
    _, (said,) = heard(dm.fit, with_islets(30), kind(sigma_iid=0.1), draws=100)
    assert "has not made up for that" in said
    assert not heard(dm.fit, with_islets(11), kind(sigma_iid=0.1), draws=100)[1]
    assert not heard(dm.fit, with_islets(30), kind(sigma_iid=1), draws=100)[1]


def test_the_remedies_free_the_group():
    marked = with_islets(30, islet=np.arange(42) // 40)
    for fit, said in (
        heard(dm.fit, marked, dm.ICAR(), "islet"),
        heard(dm.fit, marked, dm.Leroux()),
        heard(dm.fit, with_islets(30, linked=False), dm.ICAR(0.5)),
    ):
        assert not said
        assert fit.risks().risk.iloc[-1] > 2


def test_cautions_reach_every_user_once_and_stay_with_the_fit(tmp_path):
    data = with_islets(30)
    fit, (said,) = heard(dm.fit, data, dm.ICAR(), draws=100)
    fit.save(tmp_path / "fit")
    assert said in repr(dm.load(tmp_path / "fit"))
    assert "Caution" in fit._repr_html_()
    for _ in ("fitted", "resumed"):
        options = {"folder": tmp_path, "progress": False, "draws": 100}
        _, (said,) = heard(dm.fit_many, {"lung": data}, {"icar": dm.ICAR()}, **options)
        assert "lung" in said
        assert "held to the overall level" in said


def test_an_approximation_gives_the_same_cautions():
    for data, prior, covariates, wanted in (
        (with_islets(30), dm.ICAR(0.5), None, "held to the overall level"),
        (with_islets(30), dm.BYM(0.5, 0.1), None, "has not made up for that"),
        (areas(x=levels("c", "ab")), dm.IID(0.2), "x", "where 'x' is 'c'"),
    ):
        _, (said,) = heard(dm.approximate, data, prior, covariates)
        assert wanted in said
    assert not heard(dm.approximate, with_islets(11), dm.BYM(0.5, 0.1))[1]


def test_refits_do_not_repeat_a_caution():
    fit, said = heard(dm.fit, areas([0, 0, 4, 7, 5], 3.0, x=[1, 1, 0, 0, 0]), dm.IID(0.2), "x")
    assert len(said) == 1
    assert not heard(fit.pointwise, "refit")[1]


@pytest.mark.parametrize(
    ("prior", "by_median"),
    [
        (dm.IID(0.8), False),
        (dm.IID(stats.uniform(0, 0.5)), False),
        (dm.BYM2(), False),
        (dm.IID(dm.flat), True),
        (dm.IID(dm.pc(1, 0.01)), True),
        (dm.BYM(sigma_iid=stats.halfcauchy()), True),
        (dm.ICAR(dm.on_precision(stats.gamma(2))), True),
        (dm.Slash(), True),
        (dm.LawsonClark(), True),
    ],
    ids=repr,
)
def test_the_hyperpriors_tail_decides_whether_a_missing_count_has_a_mean(prior, by_median):
    fit, said = heard(dm.fit, areas(np.r_[COUNTS[:-1], np.nan], kind="population"), prior)
    risks, rates, draws = fit.risks(), fit.rates(), fit.draws["risk"]
    wanted = draws.mean(axis=(0, 1))
    if by_median:
        wanted[-1] = np.median(draws[..., -1])
        assert list(rates.index[rates.is_median]) == ["29"]
        assert "median in 1 area" in fit.plot_map("rate").title.text
    np.testing.assert_allclose(risks.risk, wanted)
    np.testing.assert_allclose(rates.rate / rates.upper, wanted / risks.upper)
    assert ["posterior median" in it for it in said] == [True] * by_median


@pytest.mark.parametrize(
    ("data", "prior", "options"),
    [
        (areas([3, 9, 14, 2, 7, np.nan], 6.0), dm.NeighbourhoodMixture(), {}),
        (areas([0, 90, 1, 400, 2, np.nan], 20.0), dm.IID(), {}),
        (areas([3, 9, 14, 2, 7, np.nan], 6.0), dm.IID(3), {}),
        (areas([3, 9, 14, 2, 7, 0], [6, 6, 6, 6, 6, 1e-9]), dm.IID(3), {}),
        (areas(), dm.IID(), {"prior_only": True, "intercept": stats.norm(0, 0.1)}),
    ],
    ids=["flat", "half-normal", "fixed but wide", "a count that says nothing", "prior only"],
)
def test_the_headline_risk_is_steady_over_seeds(data, prior, options):
    fits = [heard(dm.fit, data, prior, seed=seed, **options)[0] for seed in range(4)]
    rows = pd.DataFrame([fit.risks().iloc[-1] for fit in fits])
    assert rows.is_median.all()
    assert (abs(rows.risk - rows.risk.mean()) < 4 * rows.mcse.mean()).all()


def test_a_probability_always_has_a_mean():
    data = areas([3, 9, 14, 2, 7, np.nan], 30, "trials")
    fit, said = heard(dm.fit, data, dm.StudentT(per_area=True), draws=100)
    assert not said
    np.testing.assert_allclose(fit.risks().risk, fit.draws["risk"].mean(axis=(0, 1)))


def test_an_empty_level_does_not_depend_on_which_level_comes_first():
    y, expected = [0, 1, 0, 0, 1, 0, 0] + [10] * 6 + [20] * 6, [0.5] + [10] * 18
    found = []
    for name in "az":
        data = areas(y, expected, x=[name, *np.repeat(list("bcd"), 6)])
        found.append(np.log(heard(dm.fit, data, dm.IID(0.1), "x")[0].draws["risk"][..., 0]))
    # The two priors differ a little in width, so the means agree only to a part of their spread.
    assert abs(found[0].mean() - found[1].mean()) < 0.25 * found[0].std()


def test_a_binomial_table_has_one_baseline():
    table = pd.DataFrame({"id": list("abcd"), "y": [10, 12, None, 9], "n": [100, 100, 400, 100]})
    data = dm.read(table, id="id", observed="y", trials="n", total=140)
    risks = dm.fit(data, dm.IID(), seed=1, progress=False).risks().drop("c")
    np.testing.assert_allclose(risks.relative_risk / risks.risk, risks.smr / risks.raw_risk)
    assert risks.p_above.max() < 0.05
