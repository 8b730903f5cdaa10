"""The checks must catch what is there, and keep quiet where the model is right."""

import numpy as np
import pytest
from censoring import hide
from scipy import stats

import dmtoolkit as dm
from dmtoolkit.results.checks import surprising_areas
from dmtoolkit.results.fit import posterior_of

GRID = dm.Graph.grid(7, 7)


def quiet(*arguments, **options):
    return dm.fit(*arguments, **{"seed": 1, "progress": False} | options)


@pytest.mark.parametrize("count", [0, 200])
def test_a_gross_outlier_is_caught_and_named(count):
    data = dm.simulate(GRID, dm.BYM2(0.15, 0.7), expected=40, seed=1)
    fit = quiet(data.with_counts(np.where(np.arange(49) == 24, count, data.observed)))
    check = fit.predictive_check()
    assert list(check.index[:2]) == ["chi_square", "zeros"]
    assert check.p_value["largest_loo_z"] < 1e-4
    assert check.observed["largest_loo_z"] > check.upper["largest_loo_z"]
    assert surprising_areas(posterior_of(fit)) == [data.ids[24]]
    assert abs(fit.pointwise().loo_pit.iloc[24] - bool(count)) < 1e-6


@pytest.mark.filterwarnings("ignore::dmtoolkit.ConvergenceWarning")
@pytest.mark.parametrize(("expected", "below"), [(0.7, 0), (30, 0), (6, 8)])
def test_the_checks_hold_their_level_on_data_from_the_model(expected, below):
    prior, maps = dm.BYM2(0.4, 0.7), 60
    p_values, named, residuals = [], 0, []
    for seed in range(maps):
        data = hide(dm.simulate(GRID, prior, expected=expected, seed=seed), 1, below)
        fit = quiet(data, prior, chains=1, draws=100, seed=seed)
        p_values.append(fit.predictive_check().p_value)
        named += bool(surprising_areas(posterior_of(fit)))
        residuals.append(fit.residuals().mean())
    most = stats.binom(maps, 0.05).isf(1e-4)
    assert named <= most
    assert np.sum(abs(np.array(p_values) - 0.5) > 0.475, axis=0).max() <= most
    # Dropping the hidden areas would push these far from the middle.
    assert abs(np.mean(p_values, axis=0) - 0.5).max() < 4.5 / np.sqrt(12 * maps)
    assert abs(np.mean(residuals)) < 4.5 / np.sqrt(49 * maps)


@pytest.mark.filterwarnings("ignore::dmtoolkit.ConvergenceWarning")
def test_morans_i_of_residuals_holds_its_level_on_counties_of_unequal_size(north_carolina):
    # Small counties are noisier and have fewer neighbours, which fools a shuffle of SMRs.
    maps, false_alarms = 100, 0
    for seed in range(maps):
        counts = np.random.default_rng(seed).poisson(north_carolina.expected)
        fit = quiet(north_carolina.with_counts(counts), dm.IID(), chains=1, draws=100, seed=seed)
        false_alarms += fit.morans_i().p_value < 0.05
    assert false_alarms <= stats.binom(maps, 0.05).isf(1e-4)


def test_the_checks_still_catch_a_flat_model_when_small_counts_are_hidden(north_carolina):
    fit = quiet(hide(north_carolina, 1, 5), dm.IID(0.01))
    assert fit.predictive_check().p_value["chi_square"] < 0.01
    assert len(fit.residuals()) == north_carolina.n
    assert fit.morans_i().p_value < 0.05
