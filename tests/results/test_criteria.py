import arviz as az
import numpy as np
import pandas as pd
import pytest
from maps import archipelago_data
from scipy import special, stats

import dmtoolkit as dm
from dmtoolkit.results.criteria.refitting import Refitter
from dmtoolkit.results.fit import posterior_of


def quiet(*arguments, **options):
    return dm.fit(*arguments, **{"seed": 1, "progress": False} | options)


@pytest.mark.parametrize("binomial", [False, True])
def test_criteria_follow_their_definitions(binomial):
    data = archipelago_data(binomial)
    fit, used = quiet(data), data.informative
    risk, y, size = (
        fit.draws["risk"].reshape(-1, 16)[:, used],
        data.observed[used],
        data.exposure[used],
    )

    def law(risk):
        return stats.binom(size, risk) if binomial else stats.poisson(size * risk)

    centre = (
        special.expit(special.logit(risk).mean(0)) if binomial else np.exp(np.log(risk).mean(0))
    )
    dbar = -2 * law(risk).logpmf(y).sum(axis=1).mean()
    effective = dbar + 2 * law(centre).logpmf(y).sum()
    mean, variance = law(risk).stats()
    wanted = {
        "dbar": dbar,
        "pd": effective,
        "dic": dbar + effective,
        "bic": dbar + effective * np.log(15) / 2,
        "gelfand_ghosh": np.sum((mean.mean(0) - y) ** 2 + variance.mean(0) + mean.var(0)),
        "log_score": np.log(np.mean(1 / law(risk).pmf(y), axis=0)).mean(),
    }
    assert fit.criteria("importance")[list(wanted)].to_dict() == pytest.approx(wanted)
    assert fit.criteria(None).equals(fit.criteria().drop("log_score"))
    assert fit.criteria("resampling").log_score == pytest.approx(wanted["log_score"], abs=0.03)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_waic_and_loo_match_arviz(bym2_fit):
    exported, found = bym2_fit.to_arviz(), bym2_fit.pointwise()
    efficiency = bym2_fit.risks().ess.mean() / 4000
    if az.__version__.startswith("0."):
        loo = az.loo(exported, pointwise=True, reff=efficiency)
        elpd, waic = loo.loo_i, az.waic(exported, scale="deviance").elpd_waic
        alike = np.full(len(found), True)
    else:  # It has no WAIC, and rounds the tail's length down, so ask for the length that we take.
        tail = int(np.ceil(3 * np.sqrt(4000 / efficiency)))
        loo = az.loo(exported, pointwise=True, reff=4000 * (3 / (tail + 0.5)) ** 2)
        logs, draws = exported.log_likelihood.observed, ("chain", "draw")
        elpd, waic = loo.elpd_i, -2 * (np.log(np.exp(logs).mean(draws)) - logs.var(draws)).sum()
        # Where a repeated draw straddles the tail's edge, only ArviZ 1 counts it in the tail.
        ordered = np.sort(logs.values.reshape(4000, -1), axis=0)
        alike = ordered[tail - 1] < ordered[tail]
        assert alike.mean() > 0.5
    np.testing.assert_allclose(found.elpd_loo[alike], elpd[alike], atol=1e-8)
    np.testing.assert_allclose(found.pareto_k[alike], loo.pareto_k[alike], atol=1e-8)
    assert found.waic.sum() == pytest.approx(float(waic))


def assert_within_error(default, exact, exact_error):
    gap, error = default.log_cpo - exact, np.hypot(default.log_cpo_mcse, exact_error)
    assert abs(gap / error).max() < 4.5
    assert abs(gap.sum()) < 4.5 * np.linalg.norm(error)


def test_the_default_cpo_agrees_with_refits(north_carolina):
    fit = quiet(north_carolina, dm.BYM2())
    exact = fit.pointwise("refit")
    assert_within_error(fit.pointwise(), exact.log_cpo, exact.log_cpo_mcse)
    raw = fit.pointwise("importance").log_cpo
    assert abs(raw - exact.log_cpo).mean() > 2 * abs(fit.pointwise().log_cpo - exact.log_cpo).mean()


@pytest.mark.parametrize(
    "prior", [dm.SMARS(order=1), dm.StudentT(per_area=True), dm.LawsonClark()], ids=repr
)
def test_so_it_does_for_other_priors_at_the_hardest_areas(north_carolina, prior):
    fit = quiet(north_carolina, prior)
    hardest = fit.pointwise().nsmallest(3, "log_cpo")
    exact = [
        Refitter(posterior_of(fit)).ordinate(north_carolina.ids.index(area))
        for area in hardest.index
    ]
    assert_within_error(hardest, *np.transpose(exact)[:2])


def test_smoothing_follows_its_definitions(bym2_fit, north_carolina):
    data = north_carolina
    rate = bym2_fit.draws["risk"].reshape(-1, 100) * data.expected / data.population
    raw = data.observed / data.population
    s, t = np.mean((rate - raw) ** 2, axis=0), np.mean((rate - raw) ** 2 / rate, axis=0)
    spread, means = np.sum((raw - raw.mean()) ** 2), bym2_fit.summary()["mean"]
    wanted = [s.mean(), s.max(), t.mean(), t.max(), s.sum() / spread]
    wanted += [
        np.sum((rate.mean(0) - raw) ** 2) / spread,
        dm.BYM2(means.sigma, means.phi).tcv(data),
    ]
    found = bym2_fit.smoothing()
    assert list(found.index) == ["mss", "max_mss", "rmss", "max_rmss", "sp", "sp_of_means", "tcv"]
    np.testing.assert_allclose(found, wanted)


def test_the_spatial_share_is_that_of_the_draws(north_carolina):
    fit = quiet(north_carolina, dm.BYM(sigma_iid=1e-4))
    variance = np.log(fit.draws["risk"]).var(axis=-1, ddof=1)
    np.testing.assert_allclose(1 - fit.draws["spatial_share"], 1e-8 / variance, rtol=0.01)
    with pytest.raises(dm.InputError, match="two parts"):
        quiet(north_carolina, dm.Leroux()).spatial_share()


def test_hpd_intervals_match_arviz(bym2_fit):
    found = bym2_fit.summary(0.9, hpd=True).loc["phi", ["lower", "upper"]]
    np.testing.assert_allclose(found, az.hdi(bym2_fit.draws["phi"].ravel(), 0.9))


def test_checks_catch_a_model_that_smooths_everything_away(north_carolina, bym2_fit):
    flat = quiet(north_carolina, dm.IID(0.01))
    assert flat.predictive_check().p_value["chi_square"] < 0.01
    assert flat.morans_i().p_value < 0.01
    assert 0.05 < bym2_fit.predictive_check().p_value["chi_square"] < 0.95
    assert bym2_fit.morans_i().p_value > 0.05
    z, links = flat.residuals() - flat.residuals().mean(), north_carolina.graph.adjacency.toarray()
    assert flat.morans_i().morans_i == pytest.approx(100 / links.sum() * (z @ links @ z) / (z @ z))


def test_compare_ranks_fits_and_matches_areas_by_id(north_carolina, bym2_fit):
    table = north_carolina.table.iloc[::-1].reset_index()
    backwards = dm.AreaData(table, id="id", observed="observed", population="population")
    flat = quiet(backwards, dm.IID(0.01))
    found = dm.compare({"flat": flat, "bym2": bym2_fit})
    assert list(found.index) == ["bym2", "flat"]
    gaps = flat.pointwise().waic - bym2_fit.pointwise().waic
    assert list(found.waic_diff) == pytest.approx([0, gaps.sum()])
    assert list(found.waic_se) == pytest.approx([0, 10 * gaps.std(ddof=0)])
    assert found.elpd_loo_diff["flat"] > 0


def test_compare_refuses_different_data(bym2_fit, archipelago):
    later = quiet(dm.datasets.load("north_carolina_1979"), dm.IID())
    for other, what in ((later, "counts"), (quiet(archipelago), "areas")):
        with pytest.raises(dm.InputError, match=f"different {what}"):
            dm.compare({"first": bym2_fit, "other": other})


def test_simulate_keeps_the_truth(archipelago):
    line = dm.Graph.line(9)
    data = dm.simulate(line, risk=0.5, clusters={"4": 3}, expected=1e4, seed=1)
    np.testing.assert_allclose(data.truth, [0.5] * 3 + [1.5] * 3 + [0.5] * 3)
    assert np.all(abs(data.observed - 1e4 * data.truth) < 4.5 * np.sqrt(1e4 * data.truth))
    surface = pd.Series(np.arange(1.0, 17), archipelago.ids)
    np.testing.assert_allclose(dm.simulate(archipelago, risk=surface[::-1]).truth, surface)
    first, again = (dm.simulate(archipelago, dm.ICAR(1), beta={"x": 0.1}, seed=2) for _ in range(2))
    np.testing.assert_array_equal(first.observed, again.observed)
    assert np.sum(np.log(first.truth[:12]) - 0.1 * archipelago.column("x")[:12]) == pytest.approx(0)
    binomial = dm.simulate(archipelago_data(binomial=True), dm.IID(3), seed=1)
    assert np.all(binomial.observed <= binomial.trials)
