"""A count that is a sum of hidden strata, against the product of its rows' own chances."""

import numpy as np
import pandas as pd
import pytest
from listening import heard
from maps import batch_error
from scipy import special, stats

import dmtoolkit as dm
from dmtoolkit.results.pointwise import log_likelihood

AGES, SIGMA = 12, 0.4
ETA = np.linspace(-4, 4, 1601)

pytestmark = pytest.mark.filterwarnings("ignore:Rows of the same area and stratum")


class Study:
    """A long table in which counts from 1 to 9 are hidden, and its plain likelihood."""

    def __init__(self, binomial=False, areas=5, ages=AGES, seed=0):
        rng = np.random.default_rng(seed)
        self.binomial, self.centre = binomial, -2.0 * binomial
        self.size = rng.lognormal(0.5, 1.2, (areas, ages))
        self.true = self.centre + rng.normal(0, SIGMA, areas)
        if binomial:
            self.size = np.ceil(8 * self.size)
        self.y = self.law(self.size, self.true[:, None]).rvs(random_state=rng)
        self.hidden = (self.y >= 1) & (self.y <= 9)
        table = pd.DataFrame({"id": np.repeat(range(areas), ages), "size": self.size.ravel()})
        # Binomial rows share one stratum, since the plain likelihood gives them one risk.
        table["age"] = 0 if binomial else np.tile(range(ages), areas)
        table["y"] = pd.Series(self.y.ravel(), dtype=object).mask(self.hidden.ravel(), "*")
        exposure = {"trials" if binomial else "expected": "size"}
        shuffled = table.sort_values("age", kind="stable")
        self.data = dm.read(
            shuffled, id="id", observed="y", strata="age", censored=(1, 9), **exposure
        )

    def law(self, size, eta):
        if self.binomial:
            return stats.binom(size.astype(int), special.expit(eta))
        return stats.poisson(size * np.exp(eta))

    def logs(self, area, eta):
        """The printed rows enter by their sum, and each hidden row by its range."""
        size, y, hidden = self.size[area], self.y[area], self.hidden[area]
        hidden = hidden & (size != 1)  # a single trial that hides a case is known
        rows = self.law(size[hidden, None, None], eta).logpmf(np.arange(1, 10)[:, None])
        printed = self.law(size[~hidden].sum(), eta).logpmf(y[~hidden].sum())
        return printed + special.logsumexp(rows, axis=1).sum(axis=0)

    def risk(self, eta):
        return special.expit(eta) if self.binomial else np.exp(eta)

    def fit(self, **options):
        intercept = stats.norm(self.centre, 1e-6)
        return dm.fit(
            self.data, dm.IID(SIGMA), intercept=intercept, seed=1, progress=False, **options
        )


@pytest.mark.parametrize("ages", [2, AGES, 400])
@pytest.mark.parametrize("binomial", [False, True])
def test_the_likelihood_is_the_product_over_rows(binomial, ages):
    study = Study(binomial, ages=ages)
    for area in np.flatnonzero(study.data.below > 0):
        eta = study.true[area] + np.linspace(-0.7, 0.7, 9)
        found = log_likelihood(study.data, np.array([area]), study.risk(eta)[None])[0]
        np.testing.assert_allclose(found, study.logs(area, eta), atol=1e-6)


@pytest.mark.parametrize("binomial", [False, True])
def test_the_posterior_and_the_cpo_against_direct_integration(binomial):
    study = Study(binomial)
    eta, fit = study.centre + ETA, study.fit(draws=4000)
    logs = np.array([study.logs(area, eta) for area in range(5)])
    joint = np.exp(logs) * stats.norm(0, SIGMA).pdf(ETA) * (ETA[1] - ETA[0])
    draws, wanted = fit.draws["risk"], joint @ study.risk(eta) / joint.sum(axis=1)
    assert np.all(abs(draws.mean(axis=(0, 1)) - wanted) < 4.5 * batch_error(draws))
    for method in ("quadrature", "refit"):
        found = fit.pointwise(method)
        assert np.all(
            abs(found.log_cpo - np.log(joint.sum(axis=1))) < 4.5 * found.log_cpo_mcse + 2e-3
        )


def test_hiding_strata_neither_biases_the_risks_nor_blinds_the_checks():
    study = Study(areas=150)
    fit = study.fit()
    errors = np.log(fit.draws["risk"]).mean(axis=(0, 1)) - study.true
    assert abs(errors.mean()) < 4 * errors.std() / np.sqrt(150)
    # The PIT of the true total, which a wide range would blur to about a half in every area.
    totals, eta = study.y.sum(axis=1), ETA[::8, None]
    law, shares = study.law(study.size.sum(axis=1), eta), special.softmax(-0.5 * (eta / SIGMA) ** 2)
    exact = np.sum(shares * (law.cdf(totals) - law.pmf(totals) / 2), axis=0)
    gaps = fit.pointwise().loo_pit - exact
    assert abs(gaps.mean()) < 4 * gaps.std() / np.sqrt(150)
    assert gaps.std() < exact.std() / 2
    assert fit.predictive_check().p_value.between(0.001, 0.999).all()


def test_estimates_without_sampling_use_the_weights_too():
    study = Study(areas=30)
    table = dm.poisson_gamma(study.data)
    prior = stats.gamma(table.attrs["shape"], scale=1 / table.attrs["rate"]).pdf(np.exp(ETA))
    joint = np.exp([study.logs(area, ETA) for area in range(30)]) * prior * np.exp(ETA)
    np.testing.assert_allclose(table.risk, joint @ np.exp(ETA) / joint.sum(axis=1), rtol=1e-4)
    exact = dm.fit(study.data, dm.IID(SIGMA), seed=1, progress=False).risks()
    gaps = dm.approximate(study.data, dm.IID(SIGMA)).risks().risk - exact.risk
    assert np.all(abs(gaps) < 4.5 * exact.mcse + 0.03 * exact.sd)


def by_age(rates, smallest_hidden):
    """Areas of equal risk, in which the young have few cases."""
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"id": np.repeat(range(60), 5), "age": np.tile(list("abcde"), 60)})
    table["people"] = np.outer(rng.lognormal(0, 0.4, 60), [8, 8, 6, 4, 1.5]).ravel() * 1000 // 1
    table["true"] = rng.binomial(table.people.astype(int), np.tile(rates, 60))
    return table.assign(
        y=table.true.astype(object).mask(table.true.between(smallest_hidden, 9), "*")
    )


@pytest.mark.parametrize("kind", ["population", "trials"])
@pytest.mark.parametrize("smallest_hidden", [0, 1])
def test_the_fitted_total_is_right_when_the_ages_differ_in_risk(kind, smallest_hidden):
    table = by_age([1e-4, 2e-4, 4e-4, 6e-4, 0.012], smallest_hidden)
    options = {"id": "id", "observed": "y", "strata": "age", "censored": (smallest_hidden, 9)}
    data, said = heard(lambda: dm.read(table, **options, **{kind: "people"}))
    assert ("could be none" in said) == (smallest_hidden == 0)
    if smallest_hidden == 0:
        data = dm.read(table, total=table.true.sum(), **options, **{kind: "people"})
    totals = dm.fit(data, dm.IID(), seed=1, progress=False).draws["risk"] @ data.exposure
    assert abs(totals.mean() - table.true.sum()) < 3 * totals.std()
    assert abs(data.expected.sum() - table.true.sum()) < 3 * totals.std()
