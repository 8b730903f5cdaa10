"""Partition, Potts and the gamma moving average do all that the other priors do."""

import pickle

import numpy as np
import openpyxl
import pytest
from calibration import with_ranges
from cases import NOT_NORMAL
from maps import archipelago_data, awkward_data, batch_error, grid_data
from scipy import stats

import dmtoolkit as dm
from dmtoolkit.priors.portraits import portrait, with_tcv
from dmtoolkit.results.criteria.in_groups import distant_groups
from dmtoolkit.results.criteria.refitting import Refitter
from dmtoolkit.results.fit import posterior_of

PRIORS = [dm.Partition(decay=0.2), dm.Potts(max_levels=4), dm.GammaMovingAverage(cells=5)]
each_prior = pytest.mark.parametrize("prior", PRIORS, ids=repr)


def quiet(*arguments, **options):
    return dm.fit(*arguments, **{"seed": 1, "progress": False} | options)


def assert_mean(draws, wanted):
    draws = np.asarray(draws, float)
    assert np.all(abs(draws.mean(axis=(0, 1)) - wanted) < 4.5 * batch_error(draws))


@pytest.mark.parametrize("sampler", ["default", "textbook"])
def test_partition_returns_its_prior(archipelago, sampler):
    options = {"prior_only": True, "intercept": stats.norm(1, 2), "sampler": sampler}
    draws = quiet(archipelago, dm.Partition(decay=0.2), draws=5000, **options).draws
    chances = 0.8 ** np.arange(16)
    assert_mean(draws["k"][..., None] == np.arange(1, 9), (chances / chances.sum())[:8])
    assert_mean(draws["sigma"], stats.halfnorm.mean())
    assert_mean((draws["intercept"] - 1) ** 2, 4)


def test_potts_returns_its_prior_about_the_overall_ratio(archipelago):
    draws = quiet(archipelago, dm.Potts(shape=3, max_levels=5), prior_only=True, draws=5000).draws
    ratio = np.nansum(archipelago.observed) / archipelago.expected[archipelago.informative].sum()
    np.testing.assert_allclose(draws["intercept"], np.log(ratio))
    assert_mean(draws["k"][..., None] == np.arange(1, 6), 0.2)
    assert_mean(draws["interaction"][..., None] < [0.1, 0.5, 0.9], [0.1, 0.5, 0.9])
    assert_mean(draws["risk"], ratio)


def test_the_gamma_moving_average_returns_its_prior(archipelago):
    prior = dm.GammaMovingAverage(stats.uniform(0.5, 2), shape=2, cells=3)
    draws = quiet(archipelago, prior, prior_only=True, draws=5000).draws
    ratio = np.nansum(archipelago.observed) / archipelago.expected[archipelago.informative].sum()
    for part in ("baseline", "latent"):
        quantiles = stats.gamma(0.575, scale=ratio / 1.15).ppf([0.1, 0.5, 0.9])
        assert_mean(draws[part][..., None] < quantiles, [0.1, 0.5, 0.9])
    assert_mean(draws["length"], 1.5)
    assert_mean((draws["sources"] - 1) ** 2, 0.5)


def test_potts_holds_a_binomial_intercept_at_the_overall_logit():
    data = archipelago_data(binomial=True)
    rate = np.nansum(data.observed) / data.trials[data.informative].sum()
    found = quiet(data, dm.Potts(max_levels=3)).draws["intercept"]
    np.testing.assert_allclose(found, np.log(rate / (1 - rate)))


@pytest.mark.parametrize("prior", PRIORS[1:], ids=repr)
def test_a_covariates_origin_does_not_matter_where_there_is_no_intercept(prior, archipelago):
    table = archipelago.table.assign(id=archipelago.ids, year=1950 + archipelago.column("factor"))
    options = {"id": "id", "observed": "observed", "expected": "size", "coords": ("x", "y")}
    data = dm.AreaData(table.reset_index(drop=True), neighbours=archipelago.graph, **options)
    near, far = (quiet(data, prior, it, draws=4000).draws for it in ("factor", "year"))
    for name in ("beta", "risk"):
        gap = near[name].mean(axis=(0, 1)) - far[name].mean(axis=(0, 1))
        assert np.all(abs(gap) < 4.5 * np.hypot(batch_error(near[name]), batch_error(far[name])))


@each_prior
def test_a_seed_gives_the_same_draws_on_any_number_of_threads(prior, archipelago):
    one, two = (quiet(archipelago, prior, threads=it).draws["risk"] for it in (1, 2))
    np.testing.assert_array_equal(one, two)


@each_prior
def test_a_fit_with_everything_is_compared_saved_and_reported(prior, archipelago, tmp_path):
    data = with_ranges(archipelago, np.nan_to_num(archipelago.observed).astype(int))
    fit = quiet(data, prior, "factor")
    assert fit.converged
    table = dm.compare({"this": fit, "bym2": quiet(data, dm.BYM2(), "factor")})
    assert np.isfinite(table[["dic", "waic", "log_score", "gelfand_ghosh", "bic"]]).all(axis=None)
    assert np.isfinite(fit.smoothing()).all()
    assert np.isfinite(fit.risks(adjusted=True).risk).all()
    assert np.isfinite(fit.predictive_check().p_value).all()
    assert set(fit.to_arviz().posterior) >= set(fit.summary().index.str.partition("[").levels[0])

    fit.save(tmp_path / "saved.dmfit")
    for copy in (dm.load(tmp_path / "saved.dmfit"), pickle.loads(pickle.dumps(fit))):
        assert (copy.prior, copy.acceptance) == (prior, fit.acceptance)
        assert copy.pointwise().equals(fit.pointwise())
        assert len(copy.plot().children) == len(fit.plot().children) >= 2
    dm.report(fit, tmp_path / "report.html")
    fit.export(tmp_path / "results.xlsx")
    own = "sources" if isinstance(prior, dm.GammaMovingAverage) else "borders"
    assert own in openpyxl.load_workbook(tmp_path / "results.xlsx").sheetnames
    assert ("Strength of the sources" if own == "sources" else "Chance that a border") in (
        tmp_path / "report.html"
    ).read_text("utf-8")


@each_prior
def test_the_default_cpo_agrees_with_exact_refits(prior):
    """The map is large enough for several areas to be left out at once, and has an outlier."""
    data = dm.simulate(grid_data(7), dm.ICAR(0.4), clusters={"24": 3.0}, radius=0, seed=1)
    fit = quiet(data, prior)
    chosen, refitter = [0, 10, 17, 23, 24, 40], Refitter(posterior_of(fit))
    found, exact = fit.pointwise().iloc[chosen], np.transpose(list(map(refitter.ordinate, chosen)))
    gap, error = found.log_cpo - exact[0], np.hypot(found.log_cpo_mcse, exact[1])
    assert abs(gap / error).max() < 4.5
    assert found.log_cpo_mcse.max() < 0.5
    assert fit.pointwise().loo_pit.idxmax() == "24"


def test_the_areas_that_are_left_out_together_are_far_apart_and_share_no_rare_level():
    data, design = grid_data(20), np.zeros((2, 400))
    design[0], design[1, [0, 399]] = 1, 1
    groups = distant_groups(data, design, by_steps=True)
    assert sorted(np.concatenate(groups)) == list(range(400))
    assert not any({0, 399} <= set(group) for group in groups)
    gaps = [data.graph.steps()[np.ix_(it, it)][np.triu_indices(len(it), 1)] for it in groups]
    assert min(map(min, gaps)) >= 2
    assert np.mean(np.concatenate(gaps) >= 4) > 0.97


def test_they_serve_in_a_study_as_truths_and_as_fits():
    scenarios = {type(prior).__name__: prior for prior in NOT_NORMAL}
    priors = {type(prior).__name__: prior for prior in PRIORS}
    table = dm.study(dm.Graph.grid(3, 4), scenarios, priors, replicates=1, progress=False)
    assert list(table.failure) == [""] * 9
    assert np.isfinite(table[["rmse", "coverage", "dic", "log_score", "tcv"]]).all(axis=None)


@pytest.mark.parametrize("prior", PRIORS[:2], ids=repr)
def test_the_borders_that_stand_out_are_those_of_a_true_step(prior):
    grid = dm.Graph.grid(6, 6)
    is_high = grid.coords[:, 0] > 2.5
    fit = quiet(dm.simulate(grid, risk=1 + 2 * is_high, expected=40, seed=1), prior)
    borders = fit.borders()
    sides = is_high[np.array(borders.index.tolist(), int)]
    crosses = sides[:, 0] != sides[:, 1]
    assert crosses[:6].all()
    assert borders.probability[crosses].min() > 0.99 > 0.5 > borders.probability.median()
    assert np.all(abs(np.log(borders.ratio[crosses])) > np.log(2))
    assert fit.clusters().sum() == pytest.approx(1)
    assert fit.clusters().index[0] == 1
    assert fit.clusters() @ fit.clusters().index == pytest.approx(fit.draws["k"].mean())


def test_names_in_the_table_of_borders_stay_text(tmp_path):
    quiet(awkward_data(), dm.Partition()).export(tmp_path / "results.xlsx")
    cells = [
        it for row in openpyxl.load_workbook(tmp_path / "results.xlsx")["borders"] for it in row
    ]
    assert {cell.data_type for cell in cells if cell.value in ("=1+1", "000", "001")} == {"s"}


@pytest.mark.parametrize("prior", NOT_NORMAL, ids=repr)
def test_the_covariance_is_that_of_the_draws_and_its_tcv_is_labelled(prior, archipelago):
    draws = prior.sample(archipelago, 2000, seed=1)
    centred = draws - draws.mean(axis=0)
    products = centred[:, :, None] * centred[:, None]
    error = np.sqrt(2) * products.std(axis=0) / np.sqrt(len(draws))  # both are simulated
    assert np.all(abs(products.mean(axis=0) - prior.covariance(archipelago)) < 4.5 * error)
    assert "not normal" in prior.note
    assert "normal prior with the same covariance" in portrait(prior, archipelago, 0, 1).tcv_warning
    assert np.isfinite(dm.approximate(archipelago, prior).risks().risk).all()


LINE, WITHOUT_CENTRES = dm.Graph.line(5), dm.Graph.from_edges([(0, 1), (1, 2)])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: dm.SAR(rho=1), "below 1"),
        (lambda: dm.SAR(rho=-1), "above -1"),
        (lambda: dm.Partition(decay=1), "below 1"),
        (lambda: dm.Potts(interaction=-0.1), "at least 0"),
        (lambda: dm.Potts(max_levels=0), "1 or more"),
        (lambda: dm.Potts(max_levels=2.5), "whole number"),
        (lambda: dm.Potts(max_levels=31), "dm.Partition"),
        (lambda: dm.GammaMovingAverage(cells=144), "along one side"),
        (lambda: dm.GammaMovingAverage(length=0), "above 0"),
        (lambda: dm.GammaMovingAverage(1).sample(WITHOUT_CENTRES), "coords="),
        (lambda: quiet(archipelago_data(binomial=True), dm.GammaMovingAverage()), "population="),
        (lambda: dm.Partition(1).sample(dm.Graph.line(10_001)), "10,000 areas"),
        (lambda: dm.Potts(1).sample(dm.Graph.line(10_001)), "10,000 areas"),
        (lambda: with_tcv(dm.Potts(0.5), LINE, 1.0), "Make it prior A"),
        (lambda: quiet(archipelago_data()).borders(), "Partition or Potts"),
        (lambda: dm.plots.sources(quiet(archipelago_data())), "GammaMovingAverage"),
    ],
)
def test_refusals_say_what_to_do(make, message):
    with pytest.raises(dm.InputError, match=message):
        make()


def test_potts_says_when_it_needs_more_levels():
    grid = dm.Graph.grid(4, 4)
    many = dm.simulate(grid, risk=np.linspace(0.5, 2, 16), expected=500, seed=1)
    with pytest.warns(dm.InputWarning, match="Raise max_levels"):
        dm.fit(many, dm.Potts(max_levels=3), seed=1, progress=False)
    flat = dm.simulate(grid, risk=1, expected=500, seed=1)
    assert not dm.fit(flat, dm.Potts(max_levels=3), seed=1, progress=False).cautions


def test_risks_that_never_move_have_not_converged():
    data = dm.toy_data(dm.Graph.line(3)).with_counts([4, 9, 7])
    with pytest.warns(dm.ConvergenceWarning, match="the sampler is stuck"):
        fit = dm.fit(data, dm.Potts(shape=1e40, max_levels=1), seed=1, progress=False)
    assert not fit.converged
