"""Every prior is calibrated, on a map with an island, a covariate and a missing count."""

import dataclasses
import math
from itertools import cycle

import numpy as np
import pytest
from calibration import THIN, departures, faults, in_full, rank_departures, replicate, with_ranges
from joint_distribution import draw_reference, features, joint_departures, run_chain, standardised
from maps import SIZES, archipelago_data, islands_over_time
from scipy import stats
from space_time import sampled_by
from truths import draw_effects, draw_parameters, fixed_at

import dmtoolkit as dm
from dmtoolkit.inference import fitting
from dmtoolkit.numerics.compiled import hook
from dmtoolkit.numerics.vectors import fill
from dmtoolkit.priors.base import prior_class
from dmtoolkit.priors.bym import BYMState
from dmtoolkit.results.links import to_eta, to_risk
from dmtoolkit.results.pointwise import counts_of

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
    dm.SAR(stats.uniform(0.1, 0.6), stats.uniform(-0.8, 1.6)),
    dm.Partition(SD, stats.uniform(0.05, 0.4)),
    dm.Potts(stats.uniform(0, 1.5), stats.uniform(2, 6), max_levels=3),
    dm.GammaMovingAverage(stats.uniform(0.3, 2), stats.uniform(0.7, 2), cells=5),
    dm.AR1(dm.BYM2(SMALL_SD, stats.uniform()), stats.uniform(-0.5, 1.4), SMALL_SD),
    dm.AR1(dm.Leroux(SD, stats.beta(2, 2)), stats.uniform(), 0, stationary=False),
    dm.AR1(dm.SMARS(SMALL_SD, max_order=2), stats.uniform(0, 0.9), SMALL_SD),
    dm.AR1(
        dm.AdaptiveLeroux("steady", SMALL_SD, stats.norm(0, 1.5), stats.halfnorm(scale=2)),
        stats.uniform(0, 0.9),
        0,
    ),
    dm.Interaction(dm.ICAR(SD), "I", SMALL_SD, SD),
    dm.Interaction(dm.NeighbourhoodMixture(SD, orders=[1, "all"]), "II", SMALL_SD, SD),
    dm.Interaction(dm.IID(SD), "III", SMALL_SD, SD),
    dm.Interaction(dm.BYM2(SD, stats.uniform()), "IV", SMALL_SD, SD),
    dm.LinearTrend(dm.BYM2(SD, stats.uniform()), dm.ICAR(SMALL_SD), stats.norm(0.1, 0.2)),
]
WITH_A_TEXTBOOK = (
    *(dm.IID, dm.ICAR, dm.BYM, dm.ProperCAR, dm.Leroux, dm.NeighbourhoodMixture),
    *(dm.SMARS, dm.StudentT, dm.Slash, dm.Partition),
)
ON_EVERY_ENGINE = [
    *(pytest.param(prior, "dense", "default", id=repr(prior)) for prior in PRIORS),
    *(
        pytest.param(prior, "sparse", "default", id=f"sparse {prior!r}")
        for prior in PRIORS
        if isinstance(prior, dm.SMARS)
    ),
    *(
        pytest.param(prior, "dense", "textbook", id=f"textbook {prior!r}")
        for prior in PRIORS
        if isinstance(prior, WITH_A_TEXTBOOK) and not getattr(prior, "per_area", False)
    ),
]


FIFTEEN_PERCENT_OUT = 0.85, 1.15
QUICK_REPLICATES, LONG_REPLICATES = 240, 2000


def has_modes(prior):
    if isinstance(prior, dm.AR1):
        return prior.stationary and not isinstance(prior.space, dm.AdaptiveLeroux)
    return isinstance(prior, dm.Interaction) and prior.kind != "I"


def thinning(prior, form, sampler):
    """An iteration that follows a whole Hamiltonian path, or makes many moves, goes further."""
    if sampler == "textbook":
        return THIN if isinstance(prior, dm.Partition) else 2 * THIN
    if form == "sparse" or isinstance(prior, dm.Potts):
        return 4
    return 8 if isinstance(prior, dm.LawsonClark | dm.Partition | dm.GammaMovingAverage) else THIN


def designs(prior, sampler, family):
    """Small counts and large ones, each with the way in which it is published.

    A textbook sampler can't mix in so short a run where counts are large, so it gets smaller ones.
    """
    is_binomial = family == "binomial" and not isinstance(prior, dm.GammaMovingAverage)
    sizes = (SIZES, 20 * SIZES) if sampler == "default" else (np.sqrt(SIZES), 3 * np.sqrt(SIZES))
    make = islands_over_time if prior.is_over_time else archipelago_data
    small, large = (make(is_binomial, it) for it in sizes)
    return [(small, in_full), (large, in_full), (small, with_ranges)]


def pytest_generate_tests(metafunc):
    """The quick form takes the likelihoods in turn, and the long form has a case for each."""
    if "families" in metafunc.fixturenames:
        cases = [("poisson", "binomial")], QUICK_REPLICATES
        if metafunc.config.getoption("--long"):
            cases = [("poisson",), ("binomial",)], LONG_REPLICATES
        metafunc.parametrize("families", cases[0], ids=" and ".join)
        metafunc.parametrize("replicates", [cases[1]])


def stretched(data, values, factor):
    """What a sampler would give whose draws of η were spread too widely, or too narrowly."""
    eta = to_eta(data, values["risk"])
    centre = eta[1:].mean(axis=0)
    eta[1:] = centre + factor * (eta[1:] - centre)
    return data, values | {"risk": to_risk(data, eta)}


@pytest.mark.parametrize(("prior", "form", "sampler"), ON_EVERY_ENGINE, indirect=["form"])
def test_ranks_are_uniform_and_would_not_be_with_a_wrong_spread(
    prior, form, sampler, families, replicates
):
    in_turn = cycle(design for family in families for design in designs(prior, sampler, family))
    fits = [
        replicate(prior, data, seed, publish, thin=thinning(prior, form, sampler), sampler=sampler)
        for seed, (data, publish) in zip(range(replicates), in_turn, strict=False)
    ]
    assert not faults(rank_departures(fits))
    for factor in FIFTEEN_PERCENT_OUT:
        assert faults(rank_departures(stretched(*fit, factor) for fit in fits))


@pytest.mark.parametrize(
    "prior", [it for it in PRIORS if it.is_over_time and has_modes(it)], ids=repr
)
def test_the_joint_distribution_is_right_mode_by_mode_too(prior):
    with sampled_by("modes"):
        chain = run_chain(prior)
    assert not faults(joint_departures(chain, draw_reference(prior, chain)))


@pytest.mark.parametrize(("prior", "form", "sampler"), ON_EVERY_ENGINE, indirect=["form"])
def test_the_joint_distribution_is_right_and_would_not_be_with_a_wrong_scale(prior, form, sampler):
    with sampled_by("periods"):
        chain = run_chain(prior, sampler)
    reference = draw_reference(prior, chain)
    assert not faults(joint_departures(chain, reference))
    # A sampler that scaled the effects, or a hyperprior, wrongly would settle on these chains.
    scales = [name for name, parameter in prior.parameters().items() if parameter.is_scale]
    scales = [name for name in scales if name in prior.unfixed()]
    for factor in FIFTEEN_PERCENT_OUT:
        wrong = chain | {name: factor * chain[name] for name in scales}
        found = faults(joint_departures(wrong, reference))
        assert {f"{name}[0] location" for name in scales} <= found.keys()
        wrong = chain | {"effects": factor * chain["effects"]}
        assert "effects' size" in faults(joint_departures(wrong, reference))


def test_every_prior_is_covered():
    public = [getattr(dm, name) for name in dm.__all__]
    classes = {it for it in public if isinstance(it, type) and issubclass(it, dm.Prior)}
    assert classes - {dm.Prior} == set(map(type, PRIORS))


@hook
def exponent_n_for_rank(state):
    fill(state.spatial.loading, state.sigma)
    return -2 * math.log(state.sigma)


class WrongICAR(dm.ICAR):
    """Scales the density by σ⁻ⁿ, forgetting that two zero sums lower the rank by two."""

    def structure(self, areas):
        return dataclasses.replace(super().structure(areas), hook=exponent_n_for_rank)


def test_a_wrong_exponent_fails():
    sd = stats.uniform(0.05, 1)
    found = faults(departures(dm.ICAR(sd), archipelago_data(), 120, WrongICAR(sd)))
    assert "sigma[0] location" in found


class ScaledParts(BYMState):
    spatial_factor: float
    independent_factor: float


@hook
def scaled_parts(state):
    fill(state.spatial.loading, state.spatial_factor * state.sigma)
    fill(state.independent.loading, state.independent_factor * state.sigma_iid)
    return 0.0


@prior_class
class WrongBYM(dm.BYM):
    """Multiplies its spatial and its independent part by these factors."""

    factors: tuple = (1, 1)

    def structure(self, areas):
        right = super().structure(areas)
        spatial, independent = map(float, self.factors)
        constants = {"spatial_factor": spatial, "independent_factor": independent}
        return dataclasses.replace(right, hook=scaled_parts, state=ScaledParts, constants=constants)


@pytest.mark.parametrize("factor", FIFTEEN_PERCENT_OUT)
@pytest.mark.parametrize("fault", ["spatial part", "independent part", "hyperprior"])
def test_a_sampler_with_one_wrong_scale_fails(fault, factor):
    wrong = {
        "spatial part": WrongBYM(SD, SMALL_SD, (factor, 1)),
        "independent part": WrongBYM(SD, SMALL_SD, (1, factor)),
        "hyperprior": dm.BYM(stats.halfnorm(scale=0.6 * factor), SMALL_SD),
    }
    chain = run_chain(wrong[fault])
    assert faults(joint_departures(chain, draw_reference(dm.BYM(SD, SMALL_SD), chain)))


@pytest.mark.parametrize("factor", FIFTEEN_PERCENT_OUT)
def test_a_sampler_that_misjudges_the_weight_of_the_counts_fails(factor, monkeypatch):
    """Counting each case 1/factor² times multiplies the posterior's spread by about the factor."""

    def misweighted(data, prior_only):
        counts = counts_of(data, prior_only)
        for array in (counts.observed, counts.exposure):
            array /= factor**2
        return counts

    monkeypatch.setattr(fitting, "counts_of", misweighted)
    found = faults(departures(dm.IID(SD), archipelago_data(size=20 * SIZES), 160))
    assert "distance from the mean location" in found


@pytest.mark.parametrize("prior", PRIORS, ids=repr)
def test_a_priors_own_draws_agree_with_the_truths(prior, archipelago):
    """So what the sliders show is the model that was calibrated."""
    rng, size = np.random.default_rng(0), 2000
    areas = islands_over_time() if prior.is_over_time else archipelago
    values = {name: it[0] for name, it in draw_parameters(prior, areas, 1, rng).items()}
    fixed = fixed_at(prior, areas, values)
    truths = np.array([draw_effects(fixed, areas, rng)[0] for _ in range(size)])
    ours = features({"effects": fixed.sample(areas, size, seed=1)})
    theirs = features({"effects": truths})
    assert not faults({name: standardised(ours[name] - theirs[name]) for name in ours})
