"""CPO and LOO-PIT of surprising counts, against exact integrals."""

from pathlib import Path

import numpy as np
import pytest
from censoring import on_a_line
from exact_loo import under_icar, under_iid
from scipy import stats

import dmtoolkit as dm
from dmtoolkit.results.criteria import cpo
from dmtoolkit.results.criteria.refitting import Refitter
from dmtoolkit.results.fit import posterior_of

PINNED = {"intercept": stats.norm(0, 1e-4)}
OUTLIERS = {
    "outbreak": on_a_line([100, 2, 1, 3, 2, 0, 4, 2], 2),
    "no cases": on_a_line([0, 55, 70, 52, 61, 66, 58, 49], 60),
    "hidden and low": on_a_line([(1, 5), 55, 70, (40, 60), 61, 66, 58, 49], 60),
    "hidden and high": on_a_line([(480, 641), 55, 70, 52, 61, 66, 58, 49], 60),
    "every trial": on_a_line([80, 35, 44, 41, 33, 47, 40, 38], 80, "trials"),
}


def quiet(*arguments, **options):
    return dm.fit(*arguments, **{"seed": 1, "progress": False} | options)


def assert_agrees(rows, exact):
    """The small tail rests on the CPO's runs and a few more, so it may err twice as far."""
    error = np.hypot(rows[cpo.ERROR], 0.005)  # the grids' own
    assert error < 0.2
    assert abs(rows[cpo.LOG_CPO] - exact[1]) < 4.5 * error
    side = 0 if exact[0] < exact[2] else 2
    tail = np.logaddexp(rows[cpo.LESS + side], rows[cpo.SAME])
    assert abs(tail - np.logaddexp(exact[side], exact[1])) < 9 * error


def assert_both_agree(fit, exact):
    fit.pointwise()
    assert_agrees(posterior_of(fit).ordinates["quadrature"][:, 0], exact)
    assert_agrees(Refitter(posterior_of(fit)).ordinate(0), exact)


@pytest.mark.parametrize("name", OUTLIERS)
def test_an_outlier_under_a_fixed_sigma(name):
    data = OUTLIERS[name]
    assert_both_agree(quiet(data, dm.IID(0.4), **PINNED), under_iid(data, 0, [0.4], 0))


@pytest.mark.parametrize("name", OUTLIERS)
def test_an_outlier_that_inflates_sigma(name):
    data, sigmas = OUTLIERS[name], np.arange(0.005, 5, 0.01)
    exact = under_iid(data, 0, sigmas, stats.halfnorm.logpdf(sigmas))
    assert_both_agree(quiet(data, dm.IID(), **PINNED), exact)


@pytest.mark.parametrize("name", OUTLIERS)
def test_an_outlier_that_drags_its_neighbours(name):
    data = OUTLIERS[name]
    assert_both_agree(quiet(data, dm.ICAR(0.25)), under_icar(data, [0.25], [0]))
    sigmas, prior = np.geomspace(0.04, 3, 30), stats.lognorm(0.4, scale=0.3)
    exact = under_icar(data, sigmas, prior.logpdf(sigmas) + np.log(sigmas))
    assert_both_agree(quiet(data, dm.ICAR(prior)), exact)


@pytest.mark.parametrize("count", [9000, (2000, 3000)], ids=str)
def test_an_outlier_whose_neighbours_lie_in_wide_ranges(count):
    data = on_a_line([count, (4000, 5000), (5000, 6000), (0, 5000), 4400], 5000)
    fit = quiet(data, dm.ICAR(0.1))
    fit.pointwise()
    exact = under_icar(data, [0.1], [0], step=0.004, reach=(-1.5, 1.5))
    assert_agrees(posterior_of(fit).ordinates["quadrature"][:, 0], exact)


@pytest.mark.parametrize("kind", ["expected", "trials"])
def test_the_loo_pit_is_the_mid_p_value_by_every_method(kind):
    data = on_a_line([0, 9, (1, 5), (0, 3), 14, (12, 20)], [3, 20, 6, 9, 20, 24], kind)
    fit = quiet(data, dm.IID(0.5), **PINNED)
    less, same, _ = np.exp([under_iid(data, area, [0.5], 0) for area in range(data.n)]).T
    pit = less + same / 2
    np.testing.assert_allclose(fit.pointwise().log_cpo, np.log(same), atol=2e-3)
    for method in cpo.METHODS:
        error = np.sqrt(pit * (1 - pit) / 2000) if method == "refit" else 1e-4
        assert np.all(abs(fit.pointwise(method).loo_pit - pit) < 4.5 * error)


def test_raw_weights_own_up_to_their_error():
    fit = quiet(OUTLIERS["outbreak"], dm.IID(0.4), **PINNED)
    raw, exact = fit.pointwise("importance").iloc[0], fit.pointwise().log_cpo.iloc[0]
    assert 10 < abs(raw.log_cpo - exact) < 4.5 * raw.log_cpo_mcse


def test_an_ordinary_fit_needs_no_refits(north_carolina, monkeypatch):
    monkeypatch.setattr(cpo, "Refitter", None)
    assert quiet(north_carolina).pointwise().log_cpo_mcse.max() < 0.2


def test_the_default_says_what_it_left_unsettled(monkeypatch):
    monkeypatch.setattr(cpo, "_MOST_REFITS", 0)
    fit = quiet(OUTLIERS["no cases"], dm.IID())
    with pytest.warns(dm.ConvergenceWarning, match="can't settle the CPO of '0'"):
        assert fit.pointwise().log_cpo_mcse.iloc[0] == np.inf


def test_the_only_cases_on_a_map_have_no_cpo():
    fit = quiet(on_a_line([9, 0, 0, 0, 0], 1), dm.IID(0.5))
    with pytest.warns(dm.ConvergenceWarning, match="Without the count of '0'"):
        assert fit.pointwise().log_cpo_mcse.iloc[0] == np.inf
    with pytest.raises(dm.InputError, match="intercept="):
        fit.pointwise("refit")


def test_a_fit_saved_without_loo_pits_gets_them():
    old = dm.load(Path(__file__).with_name("format_1.dmfit"))
    saved, found = posterior_of(old).ordinates["quadrature"].copy(), old.pointwise()
    np.testing.assert_array_equal(found.log_cpo, saved[0])
    again = quiet(old.data, old.prior, posterior_of(old).run.columns).pointwise()
    # A PIT's sd over snapshots is below 0.1, and each fit averages at least 25 of them.
    assert abs(found.loo_pit - again.loo_pit).max() < 4.5 * 0.1 / 5
