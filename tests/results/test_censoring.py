"""A count known only to be below c, against direct integration."""

import numpy as np
import pandas as pd
import pytest
from maps import batch_error
from scipy import special, stats

import dmtoolkit as dm


@pytest.mark.parametrize("size", ["expected", "trials"])
def test_a_censored_count_contributes_its_cumulative_probability(size):
    table = pd.DataFrame({"id": ["a", "b", "c"], "y": ["<5", "9", "<1"], "size": [12, 20, 3]})
    data = dm.AreaData(table, id="id", observed="y", censored=True, **{size: "size"})
    fit = dm.fit(
        data, dm.IID(0.8), intercept=stats.norm(0, 1e-6), draws=5000, seed=1, progress=False
    )
    eta = np.linspace(-6, 6, 2001)[:, None]
    risk = np.exp(eta) if size == "expected" else special.expit(eta)

    def likelihood(risk):
        law = (
            stats.poisson(risk * [12, 20, 3])
            if size == "expected"
            else stats.binom([12, 20, 3], risk)
        )
        return np.where([True, False, True], law.cdf([4, 0, 0]), law.pmf(9))

    joint = likelihood(risk) * stats.norm(0, 0.8).pdf(eta) * (eta[1] - eta[0])
    draws = fit.draws["risk"]
    wanted = np.sum(joint * risk, axis=0) / joint.sum(axis=0)
    assert np.all(abs(draws.mean(axis=(0, 1)) - wanted) < 4.5 * batch_error(draws))
    found = fit.pointwise()
    np.testing.assert_allclose(found.dbar, -2 * np.log(likelihood(draws)).mean(axis=(0, 1)))
    np.testing.assert_allclose(found.log_cpo, np.log(joint.sum(axis=0)), atol=2e-3)
