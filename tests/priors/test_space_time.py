"""The space-time priors, held against their covariances written out in full."""

import pickle

import numba
import numpy as np
import pytest
import space_time
from scipy import linalg, stats

import dmtoolkit as dm
from dmtoolkit.areas.blank_periods import blank_periods
from dmtoolkit.areas.cells import cells_of
from dmtoolkit.inference import fingerprints
from dmtoolkit.numerics import pattern
from dmtoolkit.numerics.records import Record
from dmtoolkit.priors.common.fields import leave_unchanged
from dmtoolkit.priors.space_time.nesting import structure_around
from dmtoolkit.priors.space_time.spatial_part import SpatialPart
from dmtoolkit.priors.storing.parsing import parse_prior
from dmtoolkit.priors.storing.prior_records import from_record, to_record
from dmtoolkit.results.pointwise import counts_of
from dmtoolkit.sampling.pseudo_data.conditioning import evaluate
from dmtoolkit.sampling.pseudo_data.marginals import TermsMarginals
from dmtoolkit.sampling.snapshots import Snapshots
from dmtoolkit.sampling.structure import Regression, Structure
from dmtoolkit.sampling.terms import independent_term

# A grid of six, a line of three, and an island.
ADJACENCY = linalg.block_diag(
    dm.Graph.grid(2, 3).adjacency.toarray(), dm.Graph.line(3).adjacency.toarray(), 0
)
MAP = dm.toy_data(dm.Graph(ADJACENCY, coords=np.random.default_rng(0).random((10, 2))))
CONNECTED = dm.toy_data(dm.Graph.grid(3, 3))
SPACES = [
    dm.IID(0.4),
    dm.ICAR(0.4),
    dm.BYM(0.4, 0.2),
    dm.BYM2(0.4, 0.7),
    dm.ProperCAR(0.4, 0.8),
    dm.Leroux(0.4, 0.6),
    dm.Leroux(0.4, 1),
    dm.SAR(0.4, 0.5),
    dm.GaussianProcess(0.4, 0.5),
    dm.SMARS(0.4, [0.5, 0.3, 0.2]),
    dm.NeighbourhoodMixture(0.7, [0.3, 0.5, 0.2], [1, "all"]),
    dm.NeighbourhoodMixture(0.7, [0, 0.6, 0.4], [1, 2]),
    dm.Similarity("noise", 0.4, 0.2),
    dm.AdaptiveLeroux(sigma=0.4, lam=np.linspace(0.1, 0.9, 10)),
]


def around(space):
    return [
        dm.AR1(space, 0.7, 0.3),
        dm.Interaction(space, "IV", 0.3, 0.2),
        dm.LinearTrend(space, space, 0),
    ]


BYM2 = dm.BYM2(0.4, 0.7)
FORMS = [
    *(dm.AR1(BYM2, rho, 0.3, stationary) for rho in (-0.4, 0, 0.9) for stationary in (True, False)),
    dm.AR1(BYM2, 1, 0, stationary=False),
    *(dm.Interaction(BYM2, kind, 0.3, 0.2) for kind in ("I", "II", "III", "IV")),
    dm.Interaction(BYM2, "IV", 0, 0.2),
    dm.Interaction(BYM2, "II", 0.3, 0),
    dm.LinearTrend(BYM2, dm.ICAR(0.1), 0),
]
CASES = [(prior, 4) for space in SPACES for prior in around(space)]
CASES += [(prior, periods) for prior in FORMS for periods in (2, 3, 7)]


@pytest.mark.parametrize(("prior", "periods"), CASES, ids=repr)
def test_the_covariance_is_the_definitions(prior, periods):
    wanted = space_time.covariance(prior, MAP, periods)
    np.testing.assert_allclose(prior.covariance(MAP, periods), wanted, atol=1e-10)
    variance = np.diag(wanted)
    np.testing.assert_allclose(prior.variance(MAP, periods), variance.reshape(periods, -1))
    cell = MAP.n + 3
    np.testing.assert_allclose(
        prior.correlation(MAP, area="3", period=2, periods=periods).ravel(),
        wanted[cell] / np.sqrt(variance * variance[cell]),
        atol=1e-10,
    )


def with_pseudo_data(prior, areas, periods):
    """The sampler's target, with made-up normal observations and a standard normal intercept."""
    data = cells_of(dm.simulate(areas, periods=periods, seed=1))
    regression = Regression(np.ones((1, data.n)), np.zeros(1), np.ones(1))
    with space_time.sampled_by("periods"):
        target, rng = prior.target(data, counts_of(data), regression), np.random.default_rng(1)
    target.counts.weight[:] = rng.uniform(1, 20, data.n)
    target.counts.linear[:] = rng.normal(0, 3, data.n)
    return target


def conditioned(covariance, counts):
    """The posterior mean and variances of η, and the log marginal likelihood but for a constant."""
    system = np.eye(len(covariance)) + (covariance + 1) * counts.weight
    posterior = np.linalg.solve(system, covariance + 1)
    mean = posterior @ counts.linear
    return mean, np.diag(posterior), (counts.linear @ mean - np.linalg.slogdet(system)[1]) / 2


def marginals(target, theta=()):
    state = Snapshots(np.array([theta], float), np.zeros((1, 0)), np.zeros((1, target.size)))
    return TermsMarginals(target)(state, newton=False)


@pytest.mark.parametrize("in_panels", [False, True])
@pytest.mark.parametrize(("prior", "periods"), CASES, ids=repr)
def test_the_samplers_terms_give_the_dense_posterior(prior, periods, in_panels, monkeypatch):
    monkeypatch.setattr(pattern, "_LEAST_HEIGHT_FOR_PANELS", 0 if in_panels else np.inf)
    target = with_pseudo_data(prior, MAP, periods)
    assert target.model.layout.pattern.in_panels == in_panels
    mean, variance, _ = conditioned(space_time.covariance(prior, MAP, periods), target.counts)
    found = marginals(target)
    np.testing.assert_allclose(found.mean[0], mean, atol=1e-4)
    np.testing.assert_allclose(found.variance[0], variance, rtol=1e-3)


@pytest.mark.parametrize("kind", ["II", "IV"])
def test_a_long_series_keeps_its_accuracy(kind):
    prior, areas = dm.Interaction(BYM2, kind, 0.1, 0.3), dm.toy_data(dm.Graph.line(4))
    target = with_pseudo_data(prior, areas, 300)
    mean, variance, _ = conditioned(space_time.covariance(prior, areas, 300), target.counts)
    found = marginals(target)
    assert np.max(abs(found.mean[0] - mean) / np.sqrt(variance)) < 0.01
    np.testing.assert_allclose(found.variance[0], variance, rtol=0.01)


def test_a_fixed_trend_is_the_mean():
    prior = dm.LinearTrend(BYM2, dm.ICAR(0.1), 0.3)
    target = with_pseudo_data(prior, MAP, 4)
    line, counts = 0.3 * np.repeat(space_time.centred(4), MAP.n), target.counts
    shifted = counts.replace(linear=counts.linear - counts.weight * line)
    mean, _, _ = conditioned(space_time.covariance(prior, MAP, 4), shifted)
    np.testing.assert_allclose(marginals(target).mean[0], mean + line, atol=1e-4)


def log_density(target, theta):
    point = target.new_point(theta)
    assert evaluated(target.pointer_to_hook(point), target.model, point, target.new_work(point))
    return float(point.log_density)


@numba.njit(_nrt=False)
def evaluated(set_terms, model, point, work):
    return evaluate(set_terms, model, point, work)


OPEN_SPACES = [
    dm.BYM2(),
    dm.Leroux(),
    dm.ProperCAR(),
    dm.SAR(),
    dm.GaussianProcess(),
    dm.SMARS(order=2),
    dm.NeighbourhoodMixture(stats.halfnorm(), orders=[1, "all"]),
    dm.NeighbourhoodMixture(stats.halfnorm(), orders=[1, 2]),
]


@pytest.mark.parametrize("space", OPEN_SPACES, ids=repr)
@pytest.mark.parametrize(
    "make",
    [
        dm.AR1,
        lambda space: dm.AR1(space, stationary=False),
        dm.Interaction,
        lambda space: dm.LinearTrend(dm.BYM2(), space, 0),
    ],
)
def test_every_determinant_is_allowed_for(make, space):
    """θ's density, less its prior, must be the dense marginal likelihood, up to one constant."""
    prior, rng, gaps = make(space), np.random.default_rng(2), []
    target = with_pseudo_data(prior, MAP, 4)
    silent = target.with_counts(
        target.counts.replace(weight=np.zeros(target.size), linear=np.zeros(target.size))
    )
    for _ in range(4):
        theta = target.start + rng.normal(0, 0.7, len(target.start))
        with_counts, without = (log_density(it, theta) for it in (target, silent))
        values = target.named_values(marginals(target, theta).values[0])
        fixed = prior.at_estimates(values)
        _, _, wanted = conditioned(space_time.covariance(fixed, MAP, 4), target.counts)
        gaps.append(with_counts - without - wanted)
    assert np.ptp(gaps) < 1e-3


# ---- Draws and total conditional variance


@pytest.mark.parametrize("prior", [*around(BYM2), dm.Interaction(BYM2, "II", 0.3, 0.5)], ids=repr)
def test_draws_have_that_covariance(prior):
    size, wanted = 20_000, space_time.covariance(prior, MAP, 3)
    draws = prior.sample(MAP, size, seed=1, periods=3).reshape(size, -1)
    error = np.sqrt((np.outer(np.diag(wanted), np.diag(wanted)) + wanted**2) / size)
    assert np.max(abs(draws.T @ draws / size - wanted) / error) < 5


@pytest.mark.parametrize(
    ("kind", "in_each_area", "in_each_period"),
    [("I", False, False), ("II", True, False), ("III", False, True), ("IV", True, True)],
)
def test_the_departures_sum_to_zero_where_they_are_smooth(kind, in_each_area, in_each_period):
    prior = dm.Interaction(dm.IID(1e-12), kind, 0, 1)
    (draw,) = prior.sample(MAP, seed=1, periods=5)
    assert np.allclose(draw.sum(axis=0), 0) == in_each_area
    assert np.allclose([draw[:, :6].sum(axis=1), draw[:, 6:9].sum(axis=1)], 0) == in_each_period


def test_a_draw_follows_a_fixed_trend():
    (draw,) = dm.LinearTrend(dm.ICAR(1), dm.ICAR(1), 0.25).sample(CONNECTED, seed=1, periods=3)
    np.testing.assert_allclose(draw.mean(axis=1), [-0.25, 0, 0.25], atol=1e-12)


def test_one_seed_gives_a_series_that_changes_smoothly_with_rho():
    first, second = (dm.AR1(BYM2, rho, 0.1).sample(MAP, seed=1, periods=6) for rho in (0.7, 0.701))
    assert abs(first - second).max() < 0.01


WITH_A_TCV = [
    *(dm.AR1(space, 0.7, time) for space in (BYM2, dm.ICAR(1), SPACES[9]) for time in (0, 0.3)),
    dm.AR1(dm.Leroux(0.4, 0.6), 1, 0.2, stationary=False),
    *(
        dm.Interaction(space, kind, time, 0.2)
        for kind in ("I", "II", "III", "IV")
        for space, time in ((BYM2, 0.3), (dm.ICAR(1), 0))
    ),
]


@pytest.mark.parametrize("areas", [MAP, CONNECTED], ids=["in parts", "connected"])
@pytest.mark.parametrize("prior", WITH_A_TCV, ids=repr)
def test_tcv_is_that_of_the_dense_pseudo_inverse(prior, areas):
    def tcv(covariance):
        return np.sum(1 / np.diag(np.linalg.pinv(covariance, 1e-11, hermitian=True)))

    covariance, labels = space_time.covariance(prior, areas, 4), areas.graph.labels
    assert prior.tcv(areas, periods=4) == pytest.approx(tcv(covariance), rel=1e-6)
    together = (labels[:, None] == labels) & (areas.graph.degrees > 0)
    centring = np.kron(np.eye(4), np.eye(areas.n) - together / np.bincount(labels)[labels])
    free = prior.tcv(areas, free_level=True, periods=4)
    assert free == pytest.approx(tcv(centring @ covariance @ centring), rel=1e-6)


def test_tcv_is_zero_where_the_other_periods_fix_an_effect():
    lines = dm.LinearTrend(BYM2, BYM2, 0)
    assert lines.tcv(MAP, periods=3) == dm.Interaction(BYM2, "IV", 0.3, 0).tcv(MAP, periods=3) == 0
    assert lines.tcv_warning(0.0, 1.0)
    # But any two points lie on a line.
    wanted = np.sum(1 / np.diag(np.linalg.inv(space_time.covariance(lines, MAP, 2))))
    assert lines.tcv(MAP, periods=2) == pytest.approx(wanted)


# ---- Parameters, and what is refused


def test_the_spatial_priors_parameters_are_its_own():
    prior = dm.LinearTrend(dm.Leroux(lam=0.5), dm.SMARS(order=1), trend=stats.norm(0, 0.1))
    assert prior.unfixed() == ["sigma", "slope_sigma", "slope_omega", "trend"]
    changed = prior.replace(sigma=2, slope_sigma=3, trend=0.1)
    assert changed == dm.LinearTrend(dm.Leroux(2, 0.5), dm.SMARS(3, order=1), 0.1)
    assert (changed.lam, changed.slope_sigma) == (0.5, 3)
    assert prior.fixed().unfixed() == []
    assert dm.AR1().replace(space=dm.Leroux(), lam=0.2).space == dm.Leroux(lam=0.2)
    assert dm.AR1(dm.SMARS()).as_published().sigma is dm.flat
    with pytest.raises(dm.InputError, match=r"AR1 has no lam\. It has space, .*phi"):
        dm.AR1().replace(lam=0.5)


@pytest.mark.parametrize(
    "prior",
    [
        dm.AR1(dm.Leroux(dm.pc(1, 0.01)), stats.beta(2, 2), 0, stationary=False),
        dm.Interaction(dm.SMARS(omega=[0.5, 0.5]), "II", sigma_interaction=0.1),
        dm.LinearTrend(dm.IID(), dm.Similarity("noise"), stats.norm(0, 2)),
    ],
    ids=repr,
)
def test_a_prior_survives_being_written_down(prior):
    copies = (
        parse_prior(repr(prior)),
        from_record(to_record(prior)),
        pickle.loads(pickle.dumps(prior)),
    )
    assert {repr(it) for it in copies} == {repr(prior)}
    assert fingerprints.to_record(prior) != fingerprints.to_record(prior.replace(sigma=0.3))


def changing_factor():
    data = dm.toy_data(dm.Graph.line(5), periods=3)
    data.table["noise"] = np.arange(15.0)
    return data


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: dm.AR1(dm.BYM2), "brackets and all"),
        (lambda: dm.AR1(dm.AR1()), "must be a spatial prior"),
        (lambda: dm.AR1(dm.StudentT()), "those of StudentT are not"),
        (lambda: dm.LinearTrend(slope=dm.Potts()), "LinearTrend's slope must be"),
        (
            lambda: dm.fit(
                dm.simulate(MAP, periods=3, seed=1), dm.LinearTrend(*[dm.AdaptiveLeroux()] * 2)
            ),
            "Only one of the two",
        ),
        (lambda: dm.AR1(rho_time=1), "stationary=False"),
        (lambda: dm.AR1(stationary="no"), "True or False"),
        (lambda: dm.Interaction(kind="V"), "II is smooth in time"),
        (lambda: dm.LinearTrend(trend=stats.uniform()), "a normal prior such as"),
        (lambda: dm.AR1().fixed().tcv(MAP.graph), "periods=8"),
        (lambda: dm.AR1().tcv(MAP.graph, periods=3), "sigma=0.5, phi=0.7, rho_time=0.8"),
        (lambda: dm.AR1().fixed().tcv(MAP.graph, periods=1), "2 or more"),
        (lambda: dm.AR1().fixed().tcv(blank_periods(MAP, 3), periods=4), "leave periods= out"),
        (lambda: dm.AR1().fixed().correlation(MAP, "0", 9, periods=3), "no period 9"),
        (lambda: dm.fit(dm.simulate(MAP, seed=1), dm.AR1()), 'time="year"'),
        (lambda: dm.fit(blank_periods(MAP, 3), dm.BYM2()), r"3 periods.*dm\.AR1\(dm\.BYM2"),
        (lambda: dm.AR1(dm.Similarity("noise", 1, 1), 0, 0).tcv(changing_factor()), "changes from"),
        (
            lambda: dm.fit(dm.simulate(MAP, periods=3, seed=1), dm.AR1(sigma_time=dm.flat)),
            "at least 5 periods",
        ),
    ],
)
def test_what_cannot_work_is_refused_with_a_way_out(attempt, message):
    with pytest.raises(dm.InputError, match=message):
        attempt()


def test_straight_lines_pivot_in_the_middle_of_the_counts():
    data = dm.simulate(CONNECTED, periods=6, seed=1)
    past = data.with_counts(np.where(np.arange(6)[:, None] < 3, data.observed, np.nan))
    variance = dm.LinearTrend(dm.IID(1), dm.IID(1), 0).variance(past)[:, 0]
    np.testing.assert_allclose(variance, [2, 1, 2, 5, 10, 17])


def test_a_parameter_may_not_take_a_name_that_the_hook_needs():
    class State(Record):
        ones: float

    structure = Structure([independent_term("own", 3)], leave_unchanged, State)
    part = SpatialPart("lasting", "", structure, 3, 2, renews=False)
    with pytest.raises(dm.InputError, match="needs the name ones"):
        structure_around({"space": part}, [], leave_unchanged, State, {})
