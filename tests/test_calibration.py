"""Every prior is calibrated, on a map with an island, a covariate and a missing count."""

import dataclasses
import math

import pytest
from calibration import departures, faults
from maps import archipelago_data
from scipy import stats

import dmtoolkit as dm
from dmtoolkit.compiled import hook
from dmtoolkit.linalg.cholesky import fill

SD, SMALL_SD, NU = stats.halfnorm(scale=0.6), stats.halfnorm(scale=0.3), stats.uniform(4, 8)
PRIORS = [
    dm.IID(SD),
    dm.ICAR(SD),
    dm.BYM(SD, stats.expon(scale=0.2)),
    dm.BYM2(SD, stats.beta(0.5, 0.5)),
    dm.ProperCAR(stats.uniform(0.1, 0.8), stats.uniform(-0.9, 1.85)),
    dm.Leroux(SD, stats.beta(2, 2)),
    dm.GaussianProcess(SD, stats.gamma(3)),
    dm.SMARS(SD, max_order=3),
    dm.SMARS(SD, order=2),
    dm.NeighbourhoodMixture(SD),
    dm.NeighbourhoodMixture(SD, stats.dirichlet([2, 3, 1]), [1, "all"]),
    dm.Similarity("factor", SD, SD),
    dm.AdaptiveLeroux("factor", SD, stats.norm(0, 1.5), stats.halfnorm(scale=2)),
    dm.StudentT(SD, SD, NU),
    dm.StudentT(SMALL_SD, SMALL_SD, NU, per_area=True),
    dm.Slash(SD, SD, NU),
    dm.Slash(SMALL_SD, SMALL_SD, NU, per_area=True),
    dm.LawsonClark(SD, SD, SMALL_SD, stats.uniform(0.3, 2)),
]


@pytest.fixture
def replicates(request):
    return 2000 if request.config.getoption("--long") else 120


@pytest.mark.parametrize("family", ["poisson", "binomial"])
@pytest.mark.parametrize("prior", PRIORS, ids=repr)
def test_calibrated(prior, family, replicates):
    assert not faults(departures(prior, archipelago_data(family == "binomial"), replicates))


def test_every_prior_is_covered():
    public = [getattr(dm, name) for name in dm.__all__]
    classes = {it for it in public if isinstance(it, type) and issubclass(it, dm.Prior)}
    assert classes - {dm.Prior} == set(map(type, PRIORS))


@hook
def exponent_n_for_rank(inputs, terms):
    fill(terms.loading[0], terms.values[0])
    return -2 * math.log(terms.values[0])


class WrongICAR(dm.ICAR):
    """Scales the density by σ⁻ⁿ, forgetting that two zero sums lower the rank by two."""

    def _structure(self, areas):
        return dataclasses.replace(super()._structure(areas), hook=exponent_n_for_rank)


def test_a_wrong_sampler_fails(replicates):
    sd = stats.uniform(0.05, 1)
    found = faults(departures(dm.ICAR(sd), archipelago_data(), replicates, WrongICAR(sd)))
    assert "sigma[0] location" in found
