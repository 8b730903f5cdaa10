import numpy as np
import pytest
from cases import FIXED, GAUSSIAN
from maps import archipelago_data
from scipy import optimize, special, stats

import dmtoolkit as dm
from dmtoolkit.results import pointwise, preparation
from dmtoolkit.sampling.likelihood import linearise
from dmtoolkit.sampling.marginals import marginals
from dmtoolkit.sampling.target import Target


def dense_laplace(data, prior):
    """Newton's method on white noise, with the covariance's eigenvectors."""
    x, used = data.column("factor"), data.informative
    values, vectors = np.linalg.eigh(prior.covariance(data))
    design = np.c_[np.ones(data.n), x * 10 / x.std(), vectors * np.sqrt(np.maximum(values, 0))]
    penalty = np.diag(np.r_[0, np.ones(data.n + 1)])
    y, size, white = np.where(used, data.observed, 0), data.exposure * used, np.zeros(data.n + 2)
    for _ in range(40):
        eta = design @ white
        mean = size * (special.expit(eta) if data.family == "binomial" else np.exp(eta))
        weight = mean * (special.expit(-eta) if data.family == "binomial" else 1)
        hessian = design.T * weight @ design + penalty
        white += np.linalg.solve(hessian, design.T @ (y - mean) - penalty @ white)
    return eta, np.sqrt(np.diag(design @ np.linalg.solve(hessian, design.T)))


@pytest.mark.parametrize("binomial", [False, True])
@pytest.mark.parametrize("prior", FIXED, ids=repr)
def test_approximate_is_the_laplace_posterior(prior, binomial):
    data = archipelago_data(binomial)
    found = dm.approximate(data, prior, "factor")
    np.testing.assert_allclose([found.mode, found.sd], dense_laplace(data, prior), atol=1e-6)


@pytest.mark.parametrize("prior", GAUSSIAN, ids=repr)
def test_the_samplers_terms_give_the_priors_covariance(prior, archipelago):
    mode, sd = dense_laplace(archipelago, prior)
    counts = pointwise.counts_of(archipelago)
    linearise(counts, mode)
    regression, _ = preparation.regression_of(archipelago, "factor")
    scalars = list(prior._scalars(archipelago))
    target = Target(prior._structure(archipelago), scalars, counts, regression)
    found = marginals(target, np.r_[target.start, target.structure.local, mode][None])
    np.testing.assert_allclose([found.mean[0], found.variance[0]], [mode, sd**2], atol=1e-6)


def test_approximate_is_close_to_the_sampler(north_carolina):
    prior = dm.BYM2(0.45, 0.7)
    found = dm.approximate(north_carolina, prior).risks()
    exact = dm.fit(north_carolina, prior, seed=1, progress=False).risks()
    assert (abs(found.risk - exact.risk) / exact.sd).max() < 0.25
    assert abs(found.p_above - exact.p_above).max() < 0.1


def test_the_smr_interval_is_exact(archipelago):
    table = dm.smr(archipelago, level=0.9)
    seen = table.query("observed > 0")
    np.testing.assert_allclose(
        stats.poisson.sf(seen.observed - 1, seen.lower * seen.expected), 0.05
    )
    np.testing.assert_allclose(stats.poisson.cdf(seen.observed, seen.upper * seen.expected), 0.05)
    assert table.lower["a3"] == 0
    assert table.loc["a5", ["smr", "lower", "upper"]].isna().all()


def test_the_binomial_smr_interval_is_clopper_and_pearsons():
    data = archipelago_data(binomial=True)
    row = dm.smr(data).loc["a1"]
    wanted = stats.binomtest(55, 120).proportion_ci()
    np.testing.assert_allclose([row.lower, row.upper], np.array(wanted) * 120 / row.expected)


def test_poisson_gamma_maximises_the_negative_binomial_likelihood(north_carolina):
    y, expected = north_carolina.observed, north_carolina.expected

    def loss(logs):
        shape, rate = np.exp(logs)
        return -stats.nbinom.logpmf(y, shape, rate / (rate + expected)).sum()

    shape, rate = np.exp(optimize.minimize(loss, [1, 1]).x)
    table = dm.poisson_gamma(north_carolina)
    posterior = stats.gamma(shape + y, scale=1 / (rate + expected))
    wanted = [posterior.mean(), posterior.ppf(0.975), posterior.sf(1)]
    np.testing.assert_allclose(table[["risk", "upper", "p_above"]].T, wanted, atol=1e-4)


def test_poisson_gamma_pools_counts_that_vary_too_little(north_carolina):
    data = north_carolina.with_counts(np.round(north_carolina.expected))
    assert np.ptp(dm.poisson_gamma(data).risk) < 1e-3
