"""A count known only to lie in a range, against direct integration."""

import numpy as np
import pytest
from censoring import log_likelihoods, on_a_line, with_ranges
from maps import batch_error
from scipy import special, stats

import dmtoolkit as dm
from dmtoolkit.results.links import to_eta, to_risk

COUNTS = [(0, 5), 9, (0, 1), (1, 5), (1, 10), (480, 641), (30, 34)]
SIZES = [12, 20, 3, 30, 4, 900, 40]


def quiet(*arguments, **options):
    return dm.fit(*arguments, **{"seed": 1, "progress": False} | options)


@pytest.mark.parametrize("kind", ["expected", "trials"])
def test_a_censored_count_contributes_the_chance_of_its_range(kind):
    data = on_a_line(COUNTS, SIZES, kind)
    fit = quiet(data, dm.IID(0.8), intercept=stats.norm(0, 1e-6), draws=2000)
    eta = np.linspace(-6, 6, 2001)
    joint = np.exp(log_likelihoods(data, eta)) * stats.norm(0, 0.8).pdf(eta) * (eta[1] - eta[0])
    draws = fit.draws["risk"]
    wanted = joint @ to_risk(data, eta) / joint.sum(axis=1)
    assert np.all(abs(draws.mean(axis=(0, 1)) - wanted) < 4.5 * batch_error(draws))

    found, pooled = fit.pointwise(), draws.reshape(-1, data.n).T
    logs = np.array([log_likelihoods(data, to_eta(data, row))[i] for i, row in enumerate(pooled)])
    np.testing.assert_allclose(found.dbar, -2 * logs.mean(axis=1))
    lppd = special.logsumexp(logs, axis=1) - np.log(logs.shape[1])
    np.testing.assert_allclose(found.waic, -2 * (lppd - logs.var(axis=1)))


def test_wide_ranges_far_from_zero_are_sampled_well():
    """Each likelihood is nearly a box, so each posterior is nearly a truncated normal."""
    at_least = np.array([2, 3, 4, 4, 5, 5, 6, 9]) * 100_000
    data = on_a_line([(first, first + 100_000) for first in at_least], 5e5)
    fit = quiet(data, dm.IID(0.3), intercept=stats.norm(0, 1e-6))
    ends = np.log(np.array([at_least, at_least + 100_000]) / 5e5) / 0.3
    eta = np.log(fit.draws["risk"])
    wanted = stats.truncnorm(*ends, scale=0.3).mean()
    assert fit.converged
    assert np.all(abs(eta.mean(axis=(0, 1)) - wanted) < 4.5 * batch_error(eta))
    chances = np.diff(stats.norm.cdf(ends), axis=0)[0]
    np.testing.assert_allclose(fit.pointwise().log_cpo, np.log(chances), atol=2e-3)
    assert quiet(data, dm.BYM2()).converged


def test_gelfand_and_ghosh_take_the_nearest_count_in_the_range():
    data = on_a_line([(5, 9), (1, 5), (1, 5)], [1, 2, 9])
    fit = quiet(data, dm.IID(1e-6), intercept=stats.norm(0, 1e-6))
    np.testing.assert_allclose(fit.pointwise().gelfand_ghosh, [16 + 1, 0 + 2, 25 + 9], rtol=1e-4)


def test_compare_refuses_different_ranges():
    data = on_a_line([(1, 5), 9, 7], 6)
    fits = {
        "one": quiet(data, dm.IID(1)),
        "zero": quiet(with_ranges(data, 0, data.below), dm.IID(1)),
    }
    with pytest.raises(dm.InputError, match="different lower limits"):
        dm.compare(fits)
