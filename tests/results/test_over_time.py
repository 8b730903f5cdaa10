"""What a fit with periods gives, against plain sums over its draws."""

import numpy as np
import pandas as pd
import pytest
from maps import islands_over_time
from scipy import special, stats

import dmtoolkit as dm

pytestmark = pytest.mark.filterwarnings("ignore::dmtoolkit.InputWarning")
YEARS, AREAS = [2001, 2002, 2003, 2004, 2005], 9


def table():
    """A grid on which the risk rises, and faster in the last area. 2005 is yet to come."""
    year, area = np.divmod(np.arange(len(YEARS) * AREAS), AREAS)
    people = 20_000 + 3000 * area + 500 * year
    risk = np.exp(0.1 * year + 0.08 * area + 0.3 * year * (area == 8))
    cases = np.random.default_rng(0).poisson(people * risk / 500).astype(float)
    cases[(year == 4) | ((year == 1) & (area == 2))] = np.nan
    return pd.DataFrame(
        {
            "id": area.astype(str),
            "name": [f"Area {k}" for k in area],
            "year": 2001 + year,
            "cases": cases,
            "people": people,
            "smoke": np.cos(year + 3.0 * area),
        }
    )


def read(frame, **exposure):
    columns = {"id": "id", "time": "year", "observed": "cases"}
    exposure = exposure or {"population": "people"}
    return dm.read(frame, neighbours=dm.Graph.grid(3, 3), **columns, **exposure)


@pytest.fixture(scope="module", params=["population", "trials"])
def fit(request):
    data = read(table(), **{request.param: "people"})
    return dm.fit(data, dm.Interaction(kind="II"), "smoke", seed=1, progress=False)


def eta_of(fit):
    risk = fit.draws["risk"].reshape(-1, len(YEARS), AREAS)
    return np.log(risk) if fit.data.family == "poisson" else special.logit(risk)


def risk_of(fit, eta):
    return np.exp(eta) if fit.data.family == "poisson" else special.expit(eta)


def test_tables_have_a_row_for_each_area_in_each_period(fit):
    risks, draws = fit.risks(), fit.draws["risk"]
    assert draws.shape[2:] == fit.predict().shape[2:] == (5, AREAS)
    assert risks.index.names == ["period", "id"]
    row = risks.loc[(2003, "7")]
    assert (row["name"], row.observed) == ("Area 7", fit.data.observed[2, 7])
    assert row.risk == pytest.approx(draws[:, :, 2, 7].mean())
    assert risks.loc[2003].index.tolist() == list(fit.data.ids)
    for other in (fit.rates(), fit.risks(adjusted=True), dm.smr(fit.data)):
        assert other.index.equals(risks.index)
    counted = risks.index[risks.observed.notna()]
    assert fit.pointwise().index.equals(counted)
    assert fit.residuals().index.equals(counted)
    assert "risk[7 in 2003]" in fit.diagnostics().index
    assert "to 9 areas in 5 periods" in repr(fit)


def test_a_rate_is_the_fitted_cases_over_the_people(fit):
    fitted = fit.risks().risk.to_numpy() * fit.data.exposure.ravel()
    np.testing.assert_allclose(fit.rates(per=1).rate, fitted / table().people)


def test_the_trend_is_the_mean_over_areas(fit):
    trend, draws = fit.trend(level=0.9), risk_of(fit, eta_of(fit).mean(axis=2))
    assert trend.index.tolist() == YEARS
    np.testing.assert_allclose(trend["median"], np.median(draws, axis=0))
    np.testing.assert_allclose(
        trend[["lower", "upper"]].T, np.quantile(draws, [0.05, 0.95], axis=0)
    )
    np.testing.assert_allclose(trend.risk[:4], draws.mean(axis=0)[:4])
    assert trend.observed[2002] == np.nansum(fit.data.observed[1])
    assert trend.expected[2002] == pytest.approx(np.delete(fit.data.expected[1], 2).sum())
    assert trend.loc[2005, ["observed", "expected", "smr"]].isna().all()


def test_an_areas_trend_is_a_line_through_the_periods_with_counts(fit):
    eta, found = eta_of(fit)[:, :4], fit.area_trends()
    slopes = np.array([np.polyfit(np.arange(4), draw, 1)[0] for draw in eta])
    beyond = slopes - slopes.mean(axis=1, keepdims=True)
    np.testing.assert_allclose(found.change, np.median(np.exp(slopes), axis=0))
    np.testing.assert_allclose(found.risk, np.median(risk_of(fit, eta.mean(axis=1)), axis=0))
    np.testing.assert_allclose(found.relative_change, np.exp(np.median(beyond, axis=0)))
    np.testing.assert_allclose(found.p_faster, np.mean(beyond > 0, axis=0))
    assert found.p_faster.idxmax() == "8"
    assert found.change_lower["8"] < np.exp(0.4) < found.change_upper["8"]


def test_without_an_interaction_no_area_is_faster():
    fit = dm.fit(read(table()), dm.Interaction(sigma_interaction=0), seed=1, progress=False)
    assert (fit.area_trends().p_faster == 0.5).all()
    assert fit.variance_split().loc["interaction", "upper"] < 1e-20


def test_the_shares_are_those_of_an_analysis_of_variance(fit):
    eta, split = eta_of(fit)[:, :4], fit.variance_split()
    total = eta.var(axis=(1, 2))
    assert split.loc["space", "mean"] == pytest.approx(
        np.mean(eta.mean(axis=1).var(axis=1) / total)
    )
    assert split.loc["time", "mean"] == pytest.approx(np.mean(eta.mean(axis=2).var(axis=1) / total))
    assert split["mean"].sum() == pytest.approx(1)


def test_a_forecast_allows_for_chance_and_for_the_uncertain_risk(fit):
    forecast, risk = fit.forecast(level=0.8), fit.draws["risk"][:, :, 4].reshape(-1, AREAS)
    assert forecast.index.tolist() == [(2005, area) for area in fit.data.ids]
    size = fit.data.exposure[4]
    np.testing.assert_allclose(forecast.cases, forecast.risk * size)
    count = stats.poisson(size * risk) if fit.data.trials is None else stats.binom(size, risk)
    error = 5 * np.sqrt(0.1 * 0.9 / len(risk))
    for end, wanted in ((forecast.cases_lower, 0.1), (forecast.cases_upper, 0.9)):
        assert np.all(count.cdf(end.to_numpy()).mean(axis=0) > wanted - error)
        assert np.all(count.cdf(end.to_numpy() - 1).mean(axis=0) < wanted + error)


@pytest.mark.parametrize("prior", [dm.AR1(dm.Leroux()), dm.LinearTrend()], ids=repr)
def test_a_period_to_forecast_leaves_the_others_as_they_were(prior):
    frame = table()
    short, long = (
        dm.fit(read(it), prior, seed=seed, progress=False).risks().loc[2001:2004]
        for seed, it in enumerate([frame[frame.year < 2005], frame])
    )
    assert (abs(short.risk - long.risk) / np.hypot(short.mcse, long.mcse)).max() < 4.5


def test_the_log_score_agrees_with_refitting_without_a_count():
    data = islands_over_time()
    prior = dm.AR1(dm.BYM2(0.3, 0.5), 0.6, 0.2)
    found = dm.fit(data, prior, seed=1, progress=False).pointwise()
    for period, area in ((0, 1), (1, 6), (2, 3)):
        counts = data.observed.copy()
        counts[period, area] = np.nan
        without = dm.fit(data.with_counts(counts), prior, draws=5000, seed=2, progress=False)
        mean = without.draws["risk"][:, :, period, area] * data.expected[period, area]
        chances = stats.poisson.pmf(data.observed[period, area], mean).reshape(40, -1).mean(axis=1)
        error = stats.sem(chances) / chances.mean()
        row = found.loc[(data.periods[period], data.ids[area])]
        assert abs(row.log_cpo - np.log(chances.mean())) < 4.5 * np.hypot(error, row.log_cpo_mcse)


def test_checks_and_comparisons_take_every_cell(fit):
    assert fit.predictive_check().p_value.between(0, 1).all()
    assert fit.morans_i()["expected"] == -1 / (4 * AREAS - 2)
    assert fit.smoothing()["tcv"] == fit.estimated_prior().tcv(fit.data)
    in_step = dm.fit(fit.data, dm.Interaction(sigma_interaction=0), "smoke", seed=1, progress=False)
    assert dm.compare({"in step": in_step, "free": fit}).index.tolist() == ["free", "in step"]


def test_arviz_gets_an_axis_of_periods(fit):
    risk = fit.to_arviz().posterior["risk"]
    np.testing.assert_array_equal(risk.sel(period=2003, area="7"), fit.draws["risk"][:, :, 2, 7])


def test_a_saved_fit_opens_whole(fit, tmp_path):
    fit.save(tmp_path / "fit.dmfit")
    opened = dm.load(tmp_path / "fit.dmfit")
    assert (opened.prior, opened.data.periods) == (fit.prior, tuple(YEARS))
    pd.testing.assert_frame_equal(opened.data.table, fit.data.table, check_dtype=False)
    for method in ("risks", "rates", "trend", "area_trends", "forecast", "pointwise", "effects"):
        pd.testing.assert_frame_equal(getattr(opened, method)(), getattr(fit, method)())


@pytest.mark.parametrize(
    ("prior", "names"),
    [
        (dm.AR1(dm.Leroux()), ["level", "sigma", "lam", "rho_time", "sigma_time"]),
        (dm.AR1(dm.ICAR(), 0.5, 0), ["intercept", "sigma"]),
        (
            dm.LinearTrend(dm.IID(), dm.ICAR()),
            ["intercept", "level", "sigma", "slope_sigma", "trend"],
        ),
        (dm.LinearTrend(dm.ICAR(), dm.ICAR(0.1), 0.1), ["intercept", "sigma"]),
    ],
    ids=repr,
)
def test_the_summary_has_what_was_estimated(prior, names):
    fit = dm.fit(read(table()), prior, seed=1, progress=False)
    assert fit.summary().index.tolist() == names
    assert fit.draws["beta"].shape[-1] == 0
    assert fit.estimated_prior().unfixed() == []


@pytest.mark.filterwarnings("ignore::dmtoolkit.ConvergenceWarning")
def test_a_nested_prior_keeps_its_own_results():
    data, options = read(table()), {"draws": 200, "seed": 1, "progress": False}
    smars = dm.fit(data, dm.LinearTrend(dm.SMARS(max_order=2), dm.SMARS(max_order=1)), **options)
    assert smars.orders().index.tolist() == [0, 1, 2]
    assert smars.draws["slope_kernel"].shape[-1] == 2
    assert set(np.unique(smars.draws["slope_m"])) == {0, 1}
    assert smars.to_arviz().posterior["slope_omega"].shape[-1] == 2
    adaptive = dm.fit(data, dm.AR1(dm.AdaptiveLeroux()), **options)
    np.testing.assert_allclose(adaptive.risks().lam[2004], adaptive.draws["lam"].mean(axis=(0, 1)))
    assert "lam[8]" in adaptive.diagnostics().index
    assert adaptive.to_arviz().posterior["lam"].shape[-1] == AREAS


def test_the_approximation_is_close_to_the_fit():
    data, prior = read(table()), dm.AR1(dm.BYM2(0.1, 0.5), 0.8, 0.1)
    exact, quick = dm.fit(data, prior, seed=1, progress=False).risks(), dm.approximate(data, prior)
    assert quick.mode.shape == data.observed.shape
    assert (abs(quick.risks().risk - exact.risk) / exact.mcse).max() < 4.5


def test_a_group_that_the_prior_holds_down_is_named_once():
    fit = dm.fit(islands_over_time(), dm.AR1(dm.ICAR()), seed=1, progress=False)
    assert "the group of 2 areas ('a4', 'a5')" in fit.cautions[0]


def test_what_a_fit_lacks_is_explained():
    spatial = dm.fit(dm.simulate(dm.Graph.line(5), seed=1), draws=1000, seed=1, progress=False)
    for method in (spatial.trend, spatial.area_trends, spatial.variance_split, spatial.forecast):
        with pytest.raises(dm.InputError, match='time="year"'):
            method()
    past = dm.fit(read(table().query("year < 2005")), seed=1, progress=False)
    assert past.prior == dm.AR1(dm.BYM2())
    with pytest.raises(dm.InputError, match="Add rows for the later periods"):
        past.forecast()


def test_a_gap_is_not_forecast():
    frame = table().query("year not in (2003, 2005)")
    fit = dm.fit(read(frame), dm.LinearTrend(), seed=1, progress=False)
    with pytest.raises(dm.InputError, match="no period comes after the last one with counts"):
        fit.forecast()


def test_a_later_period_without_trials_is_explained():
    frame = table().assign(people=lambda it: it.people.mask(it.year == 2005))
    fit = dm.fit(read(frame, trials="people"), dm.LinearTrend(), seed=1, progress=False)
    with pytest.raises(dm.InputError, match=r"no trials in '?2005.*to be tested.*risks\(\)"):
        fit.forecast()
    assert fit.risks().risk[2005].between(0, 1).all()


def test_a_period_given_as_the_level_is_explained(fit):
    with pytest.raises(dm.InputError, match=r"got 2006\. To forecast a period, add its rows"):
        fit.forecast(2006)


def test_a_binomial_trend_has_the_raw_share(fit):
    trend = fit.trend()
    assert ("raw_risk" in trend) == (fit.data.family == "binomial")
    if "raw_risk" in trend:
        sums = table().dropna().groupby("year")[["cases", "people"]].sum()
        np.testing.assert_allclose(trend.raw_risk, [*(sums.cases / sums.people), np.nan])


# ---- Simulating, and studies


def test_simulated_risks_may_differ_by_period_by_area_or_by_both():
    line, both = dm.Graph.line(2), [[1.0, 2.0], [3.0, 4.0], [5.0, 6.0]]
    for risk in (both, [1.0, 2.0], [[1.0], [2.0], [3.0]]):
        data = dm.simulate(line, risk=risk, expected=1e6, periods=3, seed=1)
        np.testing.assert_allclose(data.truth, np.broadcast_to(risk, (3, 2)))
        assert np.all(abs(data.observed - 1e6 * data.truth) < 5 * np.sqrt(1e6 * data.truth))
    shuffled = dm.smr(data).smr.iloc[::-1]
    np.testing.assert_allclose(dm.simulate(data, risk=shuffled).truth, data.observed / 1e6)
    with pytest.raises(dm.InputError, match="a row for each of the 3 periods"):
        dm.simulate(line, risk=np.ones((2, 3)), periods=3)


def test_simulating_from_data_keeps_their_periods_and_covariates():
    data = read(table())
    simulated = dm.simulate(data, beta={"smoke": 0.5}, clusters={"0": 2}, radius=0, seed=1)
    wanted = np.exp(0.5 * data.column("smoke")) * np.r_[2, np.ones(AREAS - 1)]
    np.testing.assert_allclose(simulated.truth, wanted)
    assert simulated.periods == data.periods


def test_a_study_and_an_atlas_keep_their_work(tmp_path, monkeypatch):
    areas, priors = dm.toy_data(dm.Graph.line(8), 30, periods=3), {"lines": dm.LinearTrend()}
    scenarios = {"lines": dm.LinearTrend(dm.ICAR(0.3), dm.ICAR(0.1), 0.2)}

    def run():
        options = {"folder": tmp_path, "progress": False}
        atlas = dm.fit_many({"toy": dm.simulate(areas, seed=1)}, priors, **options)
        return dm.study(areas, scenarios, priors, 2, **options), atlas["toy", "lines"].trend()

    results, trend = run()
    assert (results.failure == "").all()
    assert results.coverage.mean() > 0.7
    monkeypatch.setattr("dmtoolkit.inference.running.fit_without_warning", None)
    again, trend_again = run()
    pd.testing.assert_frame_equal(again, results)
    pd.testing.assert_frame_equal(trend_again, trend)
