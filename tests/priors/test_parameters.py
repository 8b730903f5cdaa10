import dataclasses

import numpy as np
import pytest
from scipy import stats

import dmtoolkit as dm
from dmtoolkit.priors.common.hyperpriors import as_hyperprior
from dmtoolkit.priors.storing.parsing import parse_prior, prior_classes
from dmtoolkit.sampling.density_tables import DensityTable


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: dm.IID(0), "above 0; got 0"),
        (lambda: dm.IID(float("nan")), "got nan"),
        (lambda: dm.IID("wide"), "takes a number"),
        (lambda: dm.IID(stats.halfnorm), "brackets"),
        (lambda: dm.IID(stats.poisson(3)), "continuous"),
        (lambda: dm.IID(stats.halfnorm(scale=-1)), "Check its arguments"),
        (lambda: dm.BYM2(phi=1.2), "at most 1"),
        (lambda: dm.BYM2(phi=dm.pc(0.5, 0.5)), "for standard deviations"),
        (lambda: dm.ProperCAR(rho=1), "dm.ICAR"),
        (lambda: dm.ProperCAR(1, -1).tcv(dm.Graph.line(5)), "positive definite"),
        (lambda: dm.pc(1, 5), "probability between"),
        (lambda: dm.on_precision(2.0), "continuous"),
        (lambda: dm.BYM2(sigma=1).tcv(dm.Graph.line(5)), "phi=0.7"),
        (lambda: dm.IID(1).tcv(51), "dm.Graph.line"),
        (lambda: dm.IID(1).replace(rho=1), "has no rho"),
    ],
)
def test_refusals_say_what_is_wrong(make, message):
    with pytest.raises(dm.InputError, match=message):
        make()


def test_rho_may_go_below_minus_one_where_the_map_allows():
    triangle = dm.Graph.from_edges([(0, 1), (1, 2), (0, 2)])
    assert np.linalg.eigvalsh(dm.ProperCAR(1, -1.9).covariance(triangle)).min() > 0
    with pytest.raises(dm.InputError, match="above -2"):
        dm.ProperCAR(1, -2.1).covariance(triangle)


def test_priors_are_immutable_values():
    prior = dm.BYM2(1, 0.5)
    with pytest.raises(dataclasses.FrozenInstanceError):
        prior.phi = 0.2
    assert {prior, dm.BYM2(1.0, 0.5)} == {prior.replace(phi=0.2).replace(phi=0.5)}


@pytest.mark.parametrize(
    "distribution",
    [
        stats.halfnorm(),
        stats.halfcauchy(scale=25),
        stats.norm(0.5, 1e-4),
        stats.norm(0.2, 1),
        stats.uniform(0.1, 0.3),
        stats.beta(0.5, 0.5),
        stats.triang(0.3, 1, 2),
        stats.lognorm(0.1, scale=1e6),
        stats.rv_histogram(([1, 0, 3], [0, 1, 2, 3]), density=True).freeze(),
    ],
    ids=lambda it: it.dist.name,
)
def test_a_table_has_its_distributions_quantiles(distribution):
    table = DensityTable(as_hyperprior(distribution), 0, np.inf, "sigma")
    probabilities = np.array([0.01, 0.2, 0.5, 0.9, 0.99])
    below = distribution.cdf(0)
    found = (distribution.cdf(table.value(table.quantiles(probabilities))) - below) / (1 - below)
    np.testing.assert_allclose(found, probabilities, atol=5e-4)


@pytest.mark.parametrize(
    ("hyperprior", "probability", "sigma"),
    [
        (dm.pc(2, 0.1), 0.9, 2),
        (dm.on_variance(stats.uniform(0, 0.16)), 0.25, 0.2),
        (dm.on_precision(stats.gamma(2, scale=3)), 0.1, stats.gamma(2, scale=3).ppf(0.9) ** -0.5),
        (as_hyperprior(stats.Uniform(a=1, b=3)), 0.25, 1.5),
    ],
    ids=str,
)
def test_other_hyperpriors(hyperprior, probability, sigma):
    table = DensityTable(hyperprior, 0, np.inf, "sigma")
    assert table.value(table.quantiles([probability]))[0] == pytest.approx(sigma, rel=1e-3)


@pytest.mark.parametrize("kind", prior_classes().values())
def test_defaults_are_the_distributions_that_they_name(kind, archipelago):
    for parameter in (
        kind(*["factor"][: kind.__name__ == "Similarity"]).parameters(archipelago).values()
    ):
        if parameter.default not in (None, dm.flat):
            x = np.array([0.1, 0.5, 0.9])
            named = eval(parameter.default.code, {"stats": stats})
            np.testing.assert_allclose(parameter.default.logpdf(x), named.logpdf(x))


@pytest.mark.parametrize(
    "text",
    [
        "BYM2()",
        "Leroux(sigma=stats.halfnorm(scale=2), lam=0.9)",
        "BYM(sigma=dm.on_precision(stats.gamma(0.5, scale=2000)), sigma_iid=dm.pc(1.0, 0.01))",
        "ProperCAR(sigma=dm.flat, rho=-0.5)",
    ],
)
def test_a_repr_reads_back(text):
    assert repr(parse_prior(text)) == text


def test_names_in_any_spelling():
    assert parse_prior("proper-car") == parse_prior("dm.ProperCAR()") == dm.ProperCAR()


@pytest.mark.parametrize(
    "text", ["BYM3", "print(1)", "IID(1 + 1)", "IID(rho=1)", "IID(", "flat", ""]
)
def test_other_text_is_refused(text):
    with pytest.raises(dm.InputError):
        parse_prior(text)
