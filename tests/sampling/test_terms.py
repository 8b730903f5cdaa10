"""Sums of terms that no bundled prior has, against plain dense algebra.

There are 16 areas and 4 years, so no term but the last has one unknown for each count.
"""

import dataclasses

import numpy as np
import pytest
from maps import archipelago_data
from scipy import linalg, stats

import dmtoolkit as dm
from dmtoolkit.areas.lookup import edges_of, mainlands
from dmtoolkit.priors.authoring import (
    SIGMA,
    Jump,
    Precision,
    Record,
    Structure,
    Term,
    TermState,
    Variable,
    fill,
    hook,
    icar_term,
    independent_term,
    white_noise,
)
from dmtoolkit.results.diagnostics import effective_size
from dmtoolkit.sampling.counts.likelihood import make_counts
from dmtoolkit.sampling.driver import Plan, run_chains
from dmtoolkit.sampling.pseudo_data.engine import PseudoDataEngine
from dmtoolkit.sampling.pseudo_data.marginals import TermsMarginals
from dmtoolkit.sampling.pseudo_data.target import TermsTarget
from dmtoolkit.sampling.snapshots import Snapshots
from dmtoolkit.sampling.structure import Regression
from dmtoolkit.sampling.terms import JITTER

MAP, YEARS = archipelago_data().graph, dm.Graph.line(4)
COUNTS = MAP.n * YEARS.n
AREA, YEAR = np.divmod(np.arange(COUNTS), YEARS.n)
RNG = np.random.default_rng(0)
REGRESSION = Regression(
    np.array([np.ones(COUNTS), RNG.normal(size=COUNTS)]), np.array([0.1, 0.0]), np.array([4.0, 9.0])
)

SPACE = dataclasses.replace(icar_term("space", MAP), unknown_of=AREA, loading=0.5)
TIME = dataclasses.replace(icar_term("time", YEARS), unknown_of=YEAR, loading=0.3)
SLOPE = dataclasses.replace(icar_term("slope", MAP), unknown_of=AREA, loading=0.1 * (YEAR - 1.5))
WITHIN_AREAS = Term(
    "within",
    Precision(COUNTS, np.flatnonzero(YEAR < 3) + np.array([[0], [1]]), weight=9.0),
    zero_sums=AREA,
)
PULLED = Term("pulled", Precision(MAP.n, ridge=5.0, pull=0.25), unknown_of=AREA)
SUBGROUPS = Term(
    "subgroups", white_noise(8), np.array([0, 0, 0, 2, 2, -1, -1, 0]), AREA // 2, None, 0.4
)
DENSE = Term("dense", white_noise(5), mixing=RNG.normal(size=(COUNTS, 5)), loading=0.2)
OTHER_DENSE = dataclasses.replace(
    icar_term("other", dm.Graph.line(3)), mixing=RNG.random((COUNTS, 3)), loading=RNG.random(COUNTS)
)
TRIANGLE = Term(
    "triangle",
    white_noise(COUNTS),
    mixing=np.tril(RNG.normal(size=(COUNTS, COUNTS))),
    loading=0.2 * RNG.random(COUNTS),
    is_triangular=True,
)
TIED_TRIANGLE = dataclasses.replace(
    icar_term("tied", dm.Graph.grid(8, 8)), mixing=TRIANGLE.mixing, loading=0.1, is_triangular=True
)
NOISE, MORE_NOISE = independent_term("noise", COUNTS, 0.2), independent_term("more", COUNTS, 0.1)
SUMS = [
    [SPACE],
    [SPACE, SLOPE, NOISE],
    [NOISE, SPACE, TIME, SLOPE, WITHIN_AREAS],
    [PULLED, TIME, SUBGROUPS, NOISE, MORE_NOISE],
    [DENSE],
    [DENSE, SPACE, OTHER_DENSE, TIME, PULLED, NOISE],
    [TRIANGLE],
    [TRIANGLE, NOISE],
    [TIED_TRIANGLE],
    [SPACE, TRIANGLE, DENSE],
]


class Nothing(Record):
    pass


@hook
def leave(state):
    return 0.0


def covariance(term):
    """Written out edge by edge, and with a basis for what the constraints allow."""
    precision, size = term.precision, term.precision.size
    matrix = np.diag(np.broadcast_to(precision.ridge, size)) - (precision.pull or 0.0)
    weights = np.broadcast_to(precision.weight, precision.edges.shape[1])
    for (i, j), weight in zip(precision.edges.T, weights, strict=True):
        difference = np.eye(size)[i] - np.eye(size)[j]
        matrix += weight * np.outer(difference, difference)
    groups = np.full(size, -1) if term.zero_sums is None else term.zero_sums
    sums = [np.zeros(size), *(groups == group for group in set(groups) - {-1})]
    basis = linalg.null_space(np.array(sums))
    to_counts = np.eye(size)[term.takes] if term.mixing is None else term.mixing
    reach = np.reshape(term.loading, (-1, 1)) * to_counts @ basis
    return reach @ np.linalg.solve(basis.T @ matrix @ basis, reach.T)


def prior_of_eta(terms):
    design, mean, precision = REGRESSION
    return mean @ design, design.T / precision @ design + sum(map(covariance, terms))


def some_counts(expected):
    observed = np.random.default_rng(1).poisson(expected, COUNTS).astype(float)
    observed[5] = np.nan
    return make_counts(False, observed, np.full(COUNTS, expected), *np.zeros((2, COUNTS)))


def names(terms):
    return " + ".join(term.name for term in terms)


@pytest.mark.parametrize("terms", SUMS, ids=names)
def test_the_posterior_under_the_pseudo_data_is_the_dense_one(terms):
    counts = some_counts(5.0)
    target = TermsTarget(Structure(terms, leave, Nothing), [], counts, REGRESSION)
    nowhere = Snapshots(np.zeros((1, 0)), np.zeros((1, 0)), np.zeros((1, COUNTS)))
    found = TermsMarginals(target)(nowhere, newton=False)
    mean, prior = prior_of_eta(terms)
    posterior = np.linalg.solve(np.eye(COUNTS) + prior * counts.weight, prior)
    wanted = mean + posterior @ (counts.linear - counts.weight * mean)
    np.testing.assert_allclose(found.mean[0], wanted, atol=1e-7)
    # Two intrinsic terms can trade their levels, which only the jitter holds before the zero sums.
    rounding = np.finfo(float).eps / (JITTER - 1)
    np.testing.assert_allclose(found.variance[0], np.diag(posterior), rtol=rounding)


@pytest.mark.parametrize("others", [[], [NOISE]], ids=["alone", "with noise"])
def test_a_triangular_term_gives_the_draws_of_a_general_one(others):
    draws = []
    for is_triangular in (True, False):
        terms = [dataclasses.replace(TRIANGLE, is_triangular=is_triangular), *others]
        target = TermsTarget(Structure(terms, leave, Nothing), [], some_counts(5.0), REGRESSION)
        assert target.model.layout.effect_map.is_triangular.tolist() == [is_triangular]
        draws.append(run_chains(PseudoDataEngine(target), Plan(1, 20, seed=1)).draws["eta"])
    np.testing.assert_allclose(*draws, atol=1e-6)


def test_narrow_integers_do_not_wrap_round():
    wide = Term("wide", white_noise(126), unknown_of=np.arange(COUNTS))
    narrow = dataclasses.replace(TIME, unknown_of=YEAR.astype(np.int8))
    test_the_posterior_under_the_pseudo_data_is_the_dense_one([wide, narrow, DENSE])


@pytest.mark.parametrize("scale", [0.3, 1, 3, 10])
def test_two_intrinsic_terms_stay_accurate_under_very_large_counts(scale):
    terms = [dataclasses.replace(term, loading=scale) for term in (SPACE, TIME)]
    counts = some_counts(1e6)
    target = TermsTarget(Structure(terms, leave, Nothing), [], counts, REGRESSION)
    nowhere = Snapshots(np.zeros((1, 0)), np.zeros((1, 0)), np.zeros((1, COUNTS)))
    found = TermsMarginals(target)(nowhere, newton=False)
    values, vectors = np.linalg.eigh(prior_of_eta(terms)[1])
    root = vectors[:, values > 1e-9] * np.sqrt(values[values > 1e-9])
    inner = np.linalg.inv(np.eye(root.shape[1]) + root.T * counts.weight @ root)
    np.testing.assert_allclose(found.variance[0], np.diag(root @ inner @ root.T), rtol=1e-3)


class Echo(Record):
    score: Variable
    echo: Variable
    stale: np.ndarray


@hook
def repeat_the_score(state):
    state.echo = state.score
    return -0.5 * state.score**2


@hook
def compare_and_step(state, effects, counts, rng):
    state.stale[int(state.echo != state.score)] += 1
    state.score += 3 * rng.standard_normal()
    return 0.0


def test_a_jump_sees_the_chains_present_state_and_not_the_last_rejected_one():
    stale = np.zeros(2)
    structure = Structure(
        [NOISE],
        repeat_the_score,
        Echo,
        constants={"stale": stale},
        coordinates={"score": 0.0},
        reported={"echo": ()},
        move=Jump(compare_and_step),
    )
    run_chains(
        PseudoDataEngine(TermsTarget(structure, [], some_counts(1.0), REGRESSION)), Plan(1, 500, 1)
    )
    assert stale[0] > 100
    assert stale[1] == 0


class Varying(Record):
    sigma: float
    space: TermState
    time: TermState
    length: np.ndarray


@hook
def vary(state):
    """σ sets a loading, and the weights of an intrinsic term, whose determinant then moves."""
    fill(state.time.loading, state.sigma)
    for edge in range(len(state.length)):
        state.space.weight[edge] = state.length[edge] / state.sigma**2
    return 0.0


@pytest.mark.parametrize("others", [[SLOPE, NOISE], [DENSE, PULLED]], ids=names)
def test_the_engine_agrees_with_importance_sampling_from_the_prior(others):
    edges, _ = edges_of(MAP.adjacency)
    length = np.linspace(0.5, 2, edges.shape[1])

    def terms_at(sigma):
        precision = Precision(MAP.n, edges, length / sigma**2, ridge=9.0 * (MAP.degrees == 0))
        space = Term("space", precision, mainlands(MAP), AREA)
        return [space, dataclasses.replace(TIME, loading=sigma), *others]

    # Counts this weak leave the prior a good proposal.
    counts, hyperprior = some_counts(0.15), stats.uniform(0.1, 0.7)
    rng, sigmas, etas = np.random.default_rng(2), hyperprior.ppf((np.arange(100) + 0.5) / 100), []
    for sigma in sigmas:
        etas.append(rng.multivariate_normal(*prior_of_eta(terms_at(sigma)), 3000, method="eigh"))
    eta, sigma = np.vstack(etas), np.repeat(sigmas, 3000)
    weights = np.exp(eta @ counts.observed - np.exp(eta) @ counts.exposure)
    weights /= weights.sum()
    reference = np.column_stack([sigma, sigma**2, eta, eta**2])
    wanted = weights @ reference
    their_error = np.sqrt(weights**2 @ (reference - wanted) ** 2)

    structure = Structure(terms_at(1.0), vary, Varying, constants={"length": length})
    target = TermsTarget(structure, [SIGMA.scalar("sigma", hyperprior)], counts, REGRESSION)
    draws = run_chains(PseudoDataEngine(target), Plan(4, 5000, seed=1)).draws
    ours = np.dstack([draws["values"], draws["values"] ** 2, draws["eta"], draws["eta"] ** 2])
    our_error = ours.std(axis=(0, 1)) / np.sqrt(effective_size(ours))
    assert abs((ours.mean(axis=(0, 1)) - wanted) / np.hypot(our_error, their_error)).max() < 4.5
    assert np.hypot(our_error, their_error)[0] < 0.005  # so a wrong determinant would show


def changed(term, **changes):
    return dataclasses.replace(term, precision=dataclasses.replace(term.precision, **changes))


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ([icar_term("space", MAP)], "from 0 to 15 for each of the 64 counts"),
        ([dataclasses.replace(TIME, unknown_of=AREA)], "unknown_of with a number from 0 to 3"),
        ([dataclasses.replace(DENSE, mixing=np.ones((COUNTS, 4)))], "64 rows and 5 columns"),
        ([changed(TIME, edges=np.array([[0], [4]]))], "edges that are two rows"),
        ([changed(TIME, edges=np.array([[1], [1]]))], "different unknowns"),
        ([changed(TIME, weight=np.ones(2))], "one weight for all"),
        ([changed(TIME, ridge=np.ones(3))], "one ridge"),
        ([dataclasses.replace(TIME, loading=np.ones(4))], "one loading"),
        ([dataclasses.replace(TIME, zero_sums=np.zeros(3, int))], "zero-sum group"),
        ([dataclasses.replace(TIME, is_independent=True)], "made by independent_term"),
        ([dataclasses.replace(TRIANGLE, mixing=TRIANGLE.mixing.T)], "zeros above its diagonal"),
        ([dataclasses.replace(DENSE, is_triangular=True)], "a square mixing matrix"),
        ([dataclasses.replace(TIME, is_triangular=True)], "a square mixing matrix"),
        ([TIME, TIME], "a name of its own"),
        ([PULLED, dataclasses.replace(PULLED, name="again")], "Only one term may have a pull"),
        ([WITHIN_AREAS, changed(TIME, determinant="in hook")], "none may be"),
    ],
)
def test_terms_that_do_not_fit_never_reach_compiled_code(terms, message):
    with pytest.raises(ValueError, match=message):
        TermsTarget(Structure(terms, leave, Nothing), [], some_counts(1.0), REGRESSION)


def test_a_state_that_asks_for_an_unknown_name_is_told_the_known_ones():
    target = TermsTarget(Structure([TIME], vary, Varying), [], some_counts(1.0), REGRESSION)
    with pytest.raises(ValueError, match=r"Varying has the field 'sigma'.*It has time"):
        target.new_point(target.start)
