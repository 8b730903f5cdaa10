"""The hop between distant kernels of a moving average, and the parts that it is made of."""

import math

import numpy as np
import pytest
from calibration import faults, in_full, with_ranges
from maps import SIZES, archipelago_data, grid_data
from scipy import special, stats
from truths import BETA, INTERCEPT, draw_counts, draw_order_and_weights

import dmtoolkit as dm
from dmtoolkit.inference.preparation import regression_of
from dmtoolkit.numerics.lapack import serial_blas
from dmtoolkit.results.links import to_risk
from dmtoolkit.results.pointwise import counts_of
from dmtoolkit.sampling.moving_average.destinations import Destinations, Place
from dmtoolkit.sampling.moving_average.hopping import hop, iterations_between_hops
from dmtoolkit.sampling.moving_average.kriging import Effects, NormalPosterior, Shocks

pytestmark = pytest.mark.usefixtures("form", "one_thread")

SD = stats.halfnorm(scale=0.6)
PRIOR = dm.SMARS(SD, max_order=3)
ARCHIPELAGO = archipelago_data()


@pytest.fixture
def one_thread():
    """As in a fit. On matrices this small, the library's threads only wait for each other."""
    with serial_blas():
        yield


def target_of(prior, data, intercept=INTERCEPT):
    return prior.target(data, counts_of(data), regression_of(data, "factor", intercept, BETA)[0])


@pytest.fixture(params=[INTERCEPT, None], ids=["normal intercept", "flat intercept"])
def two_posteriors(request, form):
    """Ours, and the mean and covariance of the coefficients and z by dense algebra."""
    target, shares = target_of(PRIOR, ARCHIPELAGO, request.param), np.array([0.2, 0.5, 0.3])
    point = target.new_point()
    target.revisit(point, target.theta_for(np.log([0.5]), shares), np.zeros(0))
    design, mean, precision = target.regression
    reach = np.c_[design.T, 0.5 * target.average.matrix(point.kernel.heights).toarray()]
    curvature = reach.T * target.counts.weight @ reach + np.diag(np.r_[precision, np.ones(16)])
    pull = np.r_[precision * mean, np.zeros(16)] + target.counts.linear @ reach
    covariance = np.linalg.inv(curvature)
    return NormalPosterior(target, point), covariance @ pull, covariance, reach


def realised(posterior, shocks):
    effects = posterior.realise(Shocks(*np.split(shocks, [16, 18])))
    return np.r_[effects.coefficients, effects.z]


def test_standard_shocks_are_realised_as_the_normal_posterior(two_posteriors):
    posterior, mean, covariance, _ = two_posteriors
    centre = realised(posterior, np.zeros(34))
    slopes = np.array([realised(posterior, shock) - centre for shock in np.eye(34)])
    np.testing.assert_allclose(centre, mean, atol=1e-6)
    np.testing.assert_allclose(slopes.T @ slopes, covariance, atol=1e-6)


def test_the_shocks_behind_a_draw_give_it_back_and_are_standard_normal(two_posteriors):
    posterior, mean, covariance, reach = two_posteriors
    rng, found = np.random.default_rng(0), []
    for drawn in rng.multivariate_normal(mean, covariance, 3000):
        effects = Effects(drawn[2:], drawn[:2], reach @ drawn)
        found.append(np.concatenate(posterior.shocks_behind(effects, rng)))
        np.testing.assert_allclose(realised(posterior, found[-1]), drawn, atol=1e-6)
    found, error = np.array(found), 1 / math.sqrt(len(found))
    assert abs(found.mean(axis=0)).max() < 4.6 * error
    gaps = (found.T @ found / len(found) - np.eye(34)) / np.sqrt(1 + np.eye(34))
    assert abs(gaps).max() < 4.6 * error


def destinations_of(target, rng):
    """With haunts that are nothing like the posterior, so that their density has to be right."""
    orders = rng.choice(target.average.orders, (2, 80))
    discs = np.arange(len(target.average.rings))
    shares = rng.gamma(3 + discs, size=(2, 80, len(discs))) * (discs <= orders[..., None])
    values = np.zeros((2, 80, len(target.new_point().values)))
    named = target.named_values(values)
    named["m"][:] = orders
    named["omega"][:] = shares / shares.sum(axis=-1, keepdims=True)
    destinations = Destinations(target)
    destinations.remember({"values": values, "theta": rng.normal(-0.5, 0.5, (2, 80, 1))})
    return destinations


@pytest.mark.parametrize("remembers", [False, True])
@pytest.mark.parametrize("sigma", [SD, 0.4], ids=["estimated", "fixed"])
def test_destinations_are_drawn_from_their_density(sigma, remembers):
    """Weighting the draws by a known density over theirs must give each order that one's mass."""
    target, rng = target_of(dm.SMARS(sigma, max_order=3), ARCHIPELAGO), np.random.default_rng(0)
    destinations = destinations_of(target, rng) if remembers else Destinations(target)
    start = Place(np.full(len(target.tables), -0.7), np.ones(1))
    weights = np.zeros((4000, 4))
    for row in weights:
        end = destinations.draw(start, rng)
        known = stats.norm.logpdf(end.scale, -0.6, 0.2).sum()
        row[end.order] = (end.shares.min() > 0) * np.exp(
            known - destinations.log_density(end, start)
        )
    gaps = weights.mean(axis=0) - 1 / special.factorial(np.arange(4))
    assert np.all(abs(gaps) < 4.6 * stats.sem(weights))


def features(target, point):
    m, values = int(point.kernel.order), target.named_values(point.values)
    return {
        "log sigma": np.log(values["sigma"]),
        "order": m,
        "omega[0]": values["omega"][0] + 0.0,
        "omega[1]": values["omega"][1] + 0.0,
        "intercept": point.parameters[0],
        "intercept squared": (point.parameters[0] - INTERCEPT.mean()) ** 2,
        "z squared": point.z @ point.z,
        "eta": point.eta.sum(),
        "misfit": np.log(point.slope @ point.slope),
    }


@pytest.mark.parametrize(
    ("prior", "data", "publish"),
    [
        (PRIOR, archipelago_data(size=20 * SIZES), in_full),
        (PRIOR, archipelago_data(binomial=True), with_ranges),
        (dm.SMARS(SD, order=2), ARCHIPELAGO, in_full),
    ],
    ids=["large counts", "censored binomial counts", "fixed order"],
)
def test_hops_from_the_truth_leave_its_distribution_as_it_was(prior, data, publish):
    """The truth is a draw from the posterior of its own counts, so a hop must end at another."""
    rng, base, before, after = np.random.default_rng(0), target_of(prior, data), [], []
    destinations, point = destinations_of(base, rng), base.new_point()
    for m, shares in zip(*draw_order_and_weights(prior, data, 1000, rng), strict=True):
        theta = base.theta_for(np.log(SD.rvs(1, random_state=rng)), shares[: m + 1], 1.1)
        point.parameters[:2] = INTERCEPT.rvs(random_state=rng), BETA.rvs(random_state=rng)
        base.revisit(point, theta, rng.standard_normal(data.n))
        counts = counts_of(publish(data, draw_counts(data, to_risk(data, point.eta), rng)))
        # Any pseudo-data must do. With these poor ones, the true likelihood has much to correct.
        counts.linear[:] += 0.2 * np.sqrt(counts.weight)
        target = base.with_counts(counts)
        target.revisit(point, theta, point.z)
        before.append(features(target, point))
        for _ in range(2):
            hop(target, destinations, point, rng)
        after.append(features(target, point))
        assert point.kernel.length == pytest.approx(1.1)
    changes = {
        name: np.array([end[name] - start[name] for start, end in zip(before, after, strict=True)])
        for name in before[0]
    }
    assert np.mean(changes["log sigma"] != 0) > 0.5
    assert not faults({name: it.mean() / stats.sem(it) for name, it in changes.items() if it.any()})


def test_a_sigma_so_large_that_rounding_spoils_the_ratio_is_refused(monkeypatch):
    data, rng = archipelago_data(binomial=True, size=20 * SIZES), np.random.default_rng(0)
    target = target_of(dm.SMARS(dm.flat, max_order=3), data)
    point, destinations, shares = target.new_point(), Destinations(target), np.array([0.5, 0.5])
    target.revisit(point, target.theta_for(np.zeros(1), shares), np.zeros(0))
    hop(target, destinations, point, rng)
    start = point.position.copy()
    for log_sigma in (36.0, 38.0, 40.0):
        absurd = Place(np.array([log_sigma]), shares)
        monkeypatch.setattr(destinations, "draw", lambda *_, place=absurd: place)
        monkeypatch.setattr(destinations, "log_density", lambda *_, **__: 0.0)
        hop(target, destinations, point, rng)
    np.testing.assert_array_equal(point.position, start)


def test_only_strong_counts_and_a_free_kernel_need_hops():
    def gap(prior, expected):
        data = grid_data(20, expected)
        return iterations_between_hops(
            prior.target(data, counts_of(data), regression_of(data, None)[0])
        )

    assert gap(PRIOR, 500) > 0
    assert gap(PRIOR, 5) == gap(dm.SMARS(omega=[0.5, 0.5]), 500) == 0
