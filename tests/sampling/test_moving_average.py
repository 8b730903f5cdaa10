"""The parts of the moving average's engine, against the model written out with full matrices."""

from itertools import cycle

import numba
import numpy as np
import pytest
from censoring import hide, limits, log_sum
from maps import archipelago_data, grid_data
from scipy import stats
from truths import BETA, INTERCEPT, within

import dmtoolkit as dm
from dmtoolkit.inference.preparation import regression_of
from dmtoolkit.numerics.lapack import serial_blas
from dmtoolkit.results.pointwise import counts_of
from dmtoolkit.sampling.counts.quadrature import log_sites
from dmtoolkit.sampling.moving_average import metric as metrics
from dmtoolkit.sampling.moving_average.density import differentiate, evaluate
from dmtoolkit.sampling.moving_average.engine import MovingAverageEngine
from dmtoolkit.sampling.moving_average.marginals import MovingAverageMarginals
from dmtoolkit.sampling.moving_average.metric import fit_metric, no_metric
from dmtoolkit.sampling.moving_average.starting import find_stranded
from dmtoolkit.sampling.pseudo_data.marginals import TermsMarginals
from dmtoolkit.sampling.pseudo_data.target import TermsTarget
from dmtoolkit.sampling.snapshots import Snapshots

pytestmark = pytest.mark.usefixtures("form")

PRIORS = [
    dm.SMARS(max_order=4),
    dm.SMARS(0.4, order=2),
    dm.SMARS(stats.gamma(3, scale=0.2), [0.2, 0.5, 0.3]),
    dm.SMARS(order=0),
]
DATA = {
    "poisson": archipelago_data(),
    "binomial": archipelago_data(binomial=True),
    "censored": hide(archipelago_data(), 1, 5),
}


def target_of(prior, data, covariate="factor", intercept=INTERCEPT):
    regression, _ = regression_of(data, covariate, intercept, BETA if covariate else None)
    return prior.target(data, counts_of(data), regression)


def some_points(target):
    """One for each order, with weights that are large and weights that are faint."""
    rng = np.random.default_rng(0)
    for order in target.average.orders:
        point = target.new_point()
        point.parameters[:] = rng.normal(0, 0.3, target.parameters)
        point.kernel.scores[:] = rng.normal(1, 3, target.scores)
        point.position[-1] = order
        target.revisit(point, target.theta_of(point), rng.standard_normal(target.size))
        yield point


def root_at(target, point, graph):
    values = target.named_values(point.values)
    average = np.eye(graph.n) + sum(w * within(graph, k) for k, w in enumerate(values["omega"]))
    return values["sigma"] * average / np.linalg.norm(average, axis=1, keepdims=True)


@numba.njit
def _differentiate(model, point, gradient):
    evaluate(model, point)
    differentiate(model, point, gradient)


@pytest.mark.parametrize("kind", DATA)
@pytest.mark.parametrize("prior", PRIORS, ids=repr)
def test_the_density_is_that_of_the_formula(prior, kind):
    data, rng = DATA[kind], np.random.default_rng(1)
    target = target_of(prior, data)
    for point in some_points(target):
        root, gaps = root_at(target, point, data.graph), []
        for _ in range(3):
            z, coefficients = rng.standard_normal(data.n), rng.normal(0, 0.3, 2)
            point.parameters[:2] = coefficients
            target.revisit(point, target.theta_of(point), z)
            eta = coefficients[0] + coefficients[1] * data.column("factor") + root @ z
            np.testing.assert_allclose(point.eta, eta, atol=1e-12)
            wanted = INTERCEPT.logpdf(coefficients[0]) + BETA.logpdf(coefficients[1]) - z @ z / 2
            for area in np.flatnonzero(data.in_likelihood):
                wanted += log_sum(data, area, *limits(data, area), eta[area])[0]
            gaps.append(point.log_density - wanted)
        assert np.ptp(gaps) < 1e-6


@pytest.mark.parametrize("kind", DATA)
@pytest.mark.parametrize("prior", PRIORS, ids=repr)
def test_the_gradient_is_that_of_finite_differences(prior, kind):
    target, step = target_of(prior, DATA[kind]), 1e-5
    target.model.kernel_prior.assign(lift_reach=2.0)  # so that the lift has a slope
    gradient = target.new_gradient()

    def differences(point, numbers):
        """Of the log density, without the Jacobian that turns weights into scores."""
        found = np.zeros(len(numbers))
        for k, sign in np.ndindex(len(numbers), 2):
            numbers[k] += (-1) ** sign * step
            _differentiate(target.model, point, gradient)
            found[k] += (-1) ** sign * (point.log_density - point.kernel.log_jacobian)
            numbers[k] -= (-1) ** sign * step
        return found / (2 * step)

    for point in some_points(target):
        by_z, by_parameter = differences(point, point.z), differences(point, point.parameters)
        _differentiate(target.model, point, gradient)
        first, used = target.parameters - target.scores, int(point.kernel.order) + 1
        by_score = (gradient.linear[first:] * point.kernel.rise[: target.scores])[:used]
        found = np.r_[gradient.z, gradient.linear[:2], by_score]
        wanted = np.r_[by_z, by_parameter[:2], by_parameter[first:][:used]]
        np.testing.assert_allclose(found, wanted, rtol=1e-5, atol=1e-5)
        # The slope in σ is itself a difference, over a longer step.
        np.testing.assert_allclose(gradient.linear[2:first], by_parameter[2:first], rtol=0.01)
        assert not by_parameter[first:][used:].any()


def snapshot_of(target, point):
    return Snapshots(target.theta_of(point)[None], point.z[None], point.eta[None])


def dense_posterior(target, root, linear):
    """η's mean and variance, its regression part, and the log likelihood less a constant."""
    design, mean, precision = target.regression
    reach, precision = np.c_[design.T, root], np.r_[precision, np.ones(target.size)]
    pull = precision * np.r_[mean, np.zeros(target.size)] + linear @ reach
    curvature = reach.T * target.counts.weight @ reach + np.diag(precision)
    centre = np.linalg.solve(curvature, pull)
    variance = np.diag(reach @ np.linalg.solve(curvature, reach.T))
    log_likelihood = (pull @ centre - np.linalg.slogdet(curvature)[1]) / 2
    return reach @ centre, variance, centre[: len(design)] @ design, log_likelihood


@pytest.mark.parametrize("newton", [False, True, np.arange(16) % 2 == 0], ids=["no", "all", "some"])
@pytest.mark.parametrize("kind", DATA)
@pytest.mark.parametrize("prior", PRIORS, ids=repr)
def test_the_marginals_are_those_of_dense_algebra(prior, kind, newton):
    target = target_of(prior, DATA[kind])
    counts, marginals = target.counts, MovingAverageMarginals(target)
    for point in some_points(target):
        snapshot = snapshot_of(target, point)
        true_slope = log_sites(counts, snapshot.eta)[1][0]
        linear = np.where(newton, true_slope + counts.weight * point.eta, counts.linear)
        wanted = dense_posterior(target, root_at(target, point, DATA[kind].graph), linear)
        found = marginals(snapshot, newton)
        np.testing.assert_allclose(
            [found.mean[0], found.variance[0], found.regression[0]], wanted[:3], atol=1e-5
        )
        np.testing.assert_array_equal(found.values[0], point.values)
        by_iterating = marginals(snapshot, newton, with_variance=False)
        np.testing.assert_allclose(by_iterating.mean[0], wanted[0], atol=1e-5)


@pytest.mark.parametrize("expected", [0.02, 5, 1e5])
def test_they_are_those_of_the_other_engine_on_a_map_of_several_blocks(expected):
    data, prior = grid_data(20, expected), dm.SMARS(0.5, [0.6, 0.3, 0.1])
    data = data.with_counts(np.where(np.arange(data.n) % 7, data.observed, np.nan))
    target = target_of(prior, data, covariate=None, intercept=None)
    terms = TermsTarget(prior.structure(data), target.scalars, target.counts, target.regression)
    snapshot = snapshot_of(target, next(some_points(target)))
    other_counts = target.counts.replace(linear=target.counts.linear + 1.0 * data.in_likelihood)
    for options in ({}, {"newton": False, "counts": other_counts}):
        found = MovingAverageMarginals(target)(snapshot, **options)
        wanted = TermsMarginals(terms)(snapshot.replace(local=np.zeros((1, 0))), **options)
        for name in ("mean", "variance", "slope", "regression", "values"):
            np.testing.assert_allclose(
                getattr(found, name), getattr(wanted, name), rtol=1e-4, atol=1e-6, err_msg=name
            )


@pytest.mark.parametrize("intercept", [INTERCEPT, None], ids=["normal", "flat"])
def test_the_likelihood_of_a_kernel_is_that_of_dense_algebra(archipelago, intercept):
    target = target_of(PRIORS[0], archipelago, intercept=intercept)
    gaps = [
        MovingAverageMarginals(target).log_likelihood(target.theta_of(point))
        - dense_posterior(target, root_at(target, point, archipelago.graph), target.counts.linear)[
            3
        ]
        for point in some_points(target)
    ]
    assert np.ptp(gaps) < 1e-5


def test_a_chain_is_stranded_only_if_its_recent_kernels_are_bad_too():
    data = dm.simulate(dm.Graph.grid(10, 10), dm.SMARS(0.5, [0.1, 0.9]), expected=500, seed=1)
    target = target_of(dm.SMARS(0.5, order=1), data, None)
    good, bad = np.array([[1.0, 20.0], [20.0, -3.0]])  # scores of a flat kernel and a peaked one
    recent = np.array([[good] * 5, [good] * 5, [bad] * 5, [good] * 5])
    assert find_stranded(target, [good, bad, bad, good], recent) == [(2, 0)]
    assert find_stranded(target, [good] * 4, recent) == []


@pytest.mark.parametrize(("times_rarer", "stranded"), [(5, []), (100, [(1, 0)])])
def test_a_chain_in_a_minor_mode_is_stranded_but_not_one_in_a_rival(
    monkeypatch, times_rarer, stranded
):
    monkeypatch.setattr(MovingAverageMarginals, "log_probability", lambda _, theta: theta[0])
    present = np.log([[times_rarer], [1.0]])
    recent = np.repeat(present[:, None], 5, axis=1)
    assert find_stranded(target_of(PRIORS[0], DATA["poisson"]), present, recent) == stranded


def metric_on_a_grid(expected):
    """After several fits, as in warm-up. Also the exact eigenvalues of the scaled curvature."""
    prior, rng = dm.SMARS(0.3, [1 / 3] * 3), np.random.default_rng(0)
    data = dm.simulate(dm.Graph.grid(30, 30), prior, expected=expected, seed=1)
    target = target_of(prior, data, None)
    state = Snapshots(np.zeros((1, 0)), rng.standard_normal((1, data.n)), np.zeros((1, data.n)))
    metric = no_metric(target)
    for _ in range(6):
        metric = fit_metric(target, state, metric, rng)
    point = target.new_point()
    target.revisit(point, state.theta[0], state.local[0])
    root = 0.3 * target.average.matrix(point.kernel.heights).toarray()
    curvature = np.eye(data.n) + root.T @ (target.counts.weight[:, None] * root)
    return metric, np.linalg.eigvalsh(np.outer(metric.scale, metric.scale) * curvature)[::-1]


def test_the_metric_keeps_the_few_directions_that_some_cities_pin_down():
    expected = np.full(900, 0.2)
    expected[45::97] = 500
    metric, exact = metric_on_a_grid(expected)
    assert len(metric.directions) == np.sum(expected == 500) == np.sum(exact > 2)
    np.testing.assert_allclose(metric.stiffness / 1.4, exact[:9], rtol=0.01)
    np.testing.assert_allclose(metric.directions @ metric.directions.T, np.eye(9), atol=1e-12)


def test_the_metric_leaves_out_many_directions_that_are_each_a_little_stiff():
    metric, exact = metric_on_a_grid(5)
    assert np.sum(exact > 2) > 100
    assert len(metric.directions) < 20


@serial_blas()
def test_the_number_of_directions_changes_only_while_the_step_can_follow(monkeypatch):
    """Near a tie, each refit may choose anew between a few directions and very many."""
    choices, kept = cycle([1, 60]), []
    monkeypatch.setattr(metrics, "_worth_their_work", lambda *_: (next(choices), 200))
    data = dm.simulate(dm.Graph.grid(15, 15), dm.SMARS(0.4, [0.3, 0.7]), expected=40, seed=1)
    engine = MovingAverageEngine(target_of(dm.SMARS(order=1), data, None))
    engine.start(np.random.default_rng(0).spawn(4))

    def run(stretch):
        kept.append(len(engine._metric.directions))
        for k, chain in enumerate(engine._chains):
            chain.path.assign(tried=0.0, accepted=0.0)
            stretch.advance(k, 0, stretch.iterations)
        return [chain.path for chain in engine._chains]

    for stretch in engine.warm_up():
        run(stretch)
    assert {1, 60} <= set(kept)
    at_last_tuning = kept[-1]
    for _ in range(3):
        draws = engine.allocate(100)
        tallies = run(engine.sample(draws, 1))
        assert kept[-1] == at_last_tuning
        assert all(tally.accepted > tally.tried / 2 for tally in tallies)
        engine.retune(draws)


def test_the_tuning_of_one_run_does_not_reach_the_next():
    target = target_of(PRIORS[0], DATA["poisson"])
    prior = target.model.kernel_prior
    first = float(prior.lift_size), float(prior.lift_reach)
    target.with_counts(target.counts).model.kernel_prior.assign(lift_size=3, lift_reach=5)
    assert (prior.lift_size, prior.lift_reach) == first
