"""Fits under both major versions of ArviZ.

ArviZ 1 needs Python 3.12. But it takes its converters from arviz-base, which also serves 3.11.
"""

import sys
from types import SimpleNamespace

import arviz as az
import arviz_base
import numpy as np
import pytest
from scipy import stats

import dmtoolkit as dm

pytestmark = pytest.mark.filterwarnings(
    "ignore::dmtoolkit.ConvergenceWarning", "ignore::dmtoolkit.InputWarning"
)
SHORT = {"chains": 2, "draws": 200, "seed": 0, "progress": False}


@pytest.fixture(autouse=True, params=["as installed", "with the converters of version 1"])
def version(request, monkeypatch):
    if request.param != "as installed":
        later = SimpleNamespace(__version__="1.0.0", from_dict=arviz_base.from_dict)
        monkeypatch.setitem(sys.modules, "arviz", later)


@pytest.mark.parametrize(
    ("prior", "name", "axis"),
    [
        (dm.BYM2(), "beta", "covariate"),
        (dm.SMARS(max_order=2), "omega", "order"),
        (dm.NeighbourhoodMixture(orders=[1, "all"]), "weights", "component"),
        (dm.StudentT(per_area=True), "psi", "area"),
    ],
    ids=repr,
)
def test_draws_keep_their_values_and_labels(archipelago, prior, name, axis):
    fit = dm.fit(archipelago, prior, "factor", **SHORT)
    exported = fit.to_arviz()
    assert exported.posterior[name].dims == ("chain", "draw", axis)
    np.testing.assert_array_equal(exported.posterior[name], fit.draws[name])
    np.testing.assert_array_equal(exported.posterior.risk.sel(area="a6"), fit.draws["risk"][..., 6])


@pytest.mark.parametrize("version", ["as installed"], indirect=True)
def test_arviz_can_summarise_it(archipelago):
    fit = dm.fit(archipelago, dm.BYM2(), "factor", **SHORT)
    summary = az.summary(fit.to_arviz(), var_names=["beta"], round_to=8)
    assert summary.loc["beta[factor]", "mean"] == pytest.approx(fit.draws["beta"].mean(), abs=1e-7)


def test_only_areas_with_a_count_are_observations(archipelago):
    fit = dm.fit(archipelago, dm.IID(), **SHORT)
    exported, used = fit.to_arviz(), archipelago.informative
    observed = exported.observed_data.observed
    assert observed.dims == ("observed_area",)
    assert "a5" not in observed.observed_area.values
    np.testing.assert_array_equal(observed, archipelago.observed[used])
    means = (fit.draws["risk"] * archipelago.expected)[..., used]
    wanted = stats.poisson.logpmf(observed.values, means)
    np.testing.assert_allclose(exported.log_likelihood.observed, wanted)
    assert exported.posterior_predictive.observed.shape == wanted.shape


def test_draws_without_the_likelihood_are_the_prior_group(archipelago):
    fit = dm.fit(archipelago, dm.IID(), intercept=stats.norm(), prior_only=True, **SHORT)
    exported = fit.to_arviz()
    np.testing.assert_array_equal(exported.prior.sigma, fit.draws["sigma"])
    assert not hasattr(exported, "posterior")
