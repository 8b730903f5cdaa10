"""The quick form of the space-time priors, in which each pattern in time has a map of its own."""

import numba
import numpy as np
import pytest
import space_time
from maps import batch_error, islands_over_time
from scipy import stats
from space_time import sampled_by

import dmtoolkit as dm
from dmtoolkit.areas.cells import areas_of, cells_of
from dmtoolkit.inference.preparation import regression_of
from dmtoolkit.results.fit import posterior_of
from dmtoolkit.results.pointwise import counts_of
from dmtoolkit.sampling.pseudo_data.conditioning import set_parameters
from dmtoolkit.sampling.pseudo_data.iteration import work_out
from dmtoolkit.sampling.pseudo_data.mismatch import extreme_curvatures
from dmtoolkit.sampling.pseudo_data.modes import ModalTarget
from dmtoolkit.sampling.pseudo_data.whitening import pull_back

DATA = islands_over_time()
PRIORS = [
    dm.AR1(dm.BYM2()),
    dm.AR1(dm.Leroux(), sigma_time=0),
    dm.AR1(dm.ICAR(), stats.uniform(-0.9, 1.8)),
    dm.AR1(dm.NeighbourhoodMixture(0.7, [0.3, 0.5, 0.2], [1, "all"])),
    dm.AR1(dm.SMARS(omega=[0.5, 0.5])),
    dm.Interaction(dm.ICAR(), "II"),
    dm.Interaction(dm.BYM2(), "III"),
    dm.Interaction(dm.Leroux(), "III", sigma_time=0),
    dm.Interaction(dm.BYM2(), "IV"),
    dm.Interaction(dm.SMARS(omega=[0.5, 0.5]), "IV"),
]


def target_of(prior, data, covariates=None):
    cells = cells_of(data)
    regression, _ = regression_of(cells, covariates, stats.norm(0, 1), stats.norm(0, 1))
    return prior.target(cells, counts_of(cells), regression)


@numba.njit(_nrt=False)
def log_density_and_slope(set_terms, model, point, work):
    """Of z, without the hyperpriors. The excess's slope is left in `work.gradient`."""
    work_out(set_terms, model, point, work)
    pull_back(model, point, point.effects.slope_in_terms, work.gradient, work)
    return point.log_density + point.effects.excess - set_parameters(model, point)


def at(target, theta):
    """A function from z to the log density, its gradient and η; and the parameters' values."""
    point = target.new_point(theta)
    work, hook = target.new_work(point), target.pointer_to_hook(point)

    def evaluated(z):
        point.effects.z.whole[:] = z
        log_density = log_density_and_slope(hook, target.model, point, work)
        return log_density - z @ z / 2, work.gradient.whole - z, point.effects.eta.copy()

    return evaluated, len(work.gradient.whole), target.named_values(point.values)


@pytest.mark.parametrize("prior", PRIORS, ids=repr)
def test_without_counts_the_target_is_exactly_the_prior(prior):
    """Whatever the pseudo-data are, z is then normal, and so it can be integrated out by hand."""
    with sampled_by("modes"):
        target = target_of(prior, DATA, "factor")
    assert isinstance(target, ModalTarget)
    nothing, rng, masses = np.zeros(target.size), np.random.default_rng(0), []
    target = target.with_counts(target.counts.replace(observed=nothing, exposure=nothing))
    factor = DATA.column("factor").ravel()
    for _ in range(3):
        evaluated, size, values = at(target, target.start + rng.normal(0, 0.5, len(target.start)))
        value, slope, eta = evaluated(np.zeros(size))
        _, slopes, etas = map(np.array, zip(*map(evaluated, np.eye(size)), strict=True))
        covariance, reach = np.linalg.inv(slope - slopes), (etas - eta).T
        masses.append(value + (slope @ covariance @ slope + np.linalg.slogdet(covariance)[1]) / 2)

        fixed = prior.at_estimates(values)
        wanted = space_time.covariance(fixed, areas_of(DATA), 4) + 1 + np.outer(factor, factor)
        np.testing.assert_allclose(eta + reach @ covariance @ slope, 0, atol=1e-4)
        np.testing.assert_allclose(reach @ covariance @ reach.T, wanted, atol=1e-4, rtol=1e-4)
    assert np.ptp(masses) < 1e-3


@pytest.mark.parametrize("binomial", [False, True])
@pytest.mark.parametrize("prior", [dm.AR1(), dm.Interaction()], ids=repr)
def test_the_slope_is_that_of_the_density(prior, binomial):
    with sampled_by("modes"):
        target = target_of(prior, islands_over_time(binomial), "factor")
    evaluated, size, _ = at(target, target.start)
    z, step = np.random.default_rng(0).standard_normal((2, size))
    rise = evaluated(z + 1e-4 * step)[0] - evaluated(z - 1e-4 * step)[0]
    assert rise / 2e-4 == pytest.approx(evaluated(z)[1] @ step, rel=1e-4)


def chronic(periods=8):
    """A disease whose risk changes slowly, in areas of very different sizes."""
    prior = dm.Interaction(dm.BYM2(0.3, 0.7), "IV", 0.05, 0.05)
    expected = np.geomspace(5, 300, 16)
    return dm.simulate(dm.Graph.grid(4, 4), prior, expected=expected, periods=periods, seed=1)


def with_gaps(data):
    counts = data.observed.copy()
    counts[-1], counts[2, 3] = np.nan, np.nan
    return data.with_counts(counts)


def ends_in_modes(fit):
    return isinstance(posterior_of(fit).states.target, ModalTarget)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("prior", [dm.AR1(), dm.Interaction()], ids=repr)
def test_modes_are_kept_only_where_they_serve(prior):
    assert ends_in_modes(dm.fit(chronic(), prior, seed=1, progress=False))
    outbreaks = dm.simulate(chronic(), dm.Interaction(dm.IID(0.3), "I", 0.1, 2), seed=1)
    reports = []
    fit = dm.fit(outbreaks, prior, seed=1, progress=reports.append)
    assert fit.converged
    assert not ends_in_modes(fit)
    assert all(report.done <= report.total for report in reports)
    assert reports[-1].done == reports[-1].total


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.filterwarnings("ignore::dmtoolkit.ConvergenceWarning")
def test_warm_up_does_not_run_away_when_several_periods_lack_counts(seed):
    counts = chronic().observed.copy()
    counts[[4, 6, 7]] = np.nan
    fit = dm.fit(chronic().with_counts(counts), draws=50, seed=seed, progress=False)
    assert abs(np.log(fit.trend().risk / fit.trend().smr)).max() < 0.3


def test_the_curvatures_are_the_extreme_eigenvalues():
    with sampled_by("modes"):
        fit = dm.fit(with_gaps(chronic()), dm.Interaction(), draws=1000, seed=1, progress=False)
    target, snapshots = posterior_of(fit).states
    theta = snapshots.theta[0, 0]
    evaluated, size, _ = at(target, theta)
    slope = evaluated(np.zeros(size))[1]
    hessian = np.array([(slope - evaluated(1e-4 * step)[1]) / 1e-4 for step in np.eye(size)])
    wanted = np.linalg.eigvalsh((hessian + hessian.T) / 2)[[0, -1]]
    np.testing.assert_allclose(extreme_curvatures(target, theta), wanted, atol=0.05)


@pytest.mark.parametrize("prior", [dm.AR1(), dm.Interaction()], ids=repr)
def test_both_forms_give_one_posterior_and_one_log_score(prior):
    fits = []
    for seed, form in enumerate(("modes", "periods")):
        with sampled_by(form):
            fits.append(dm.fit(with_gaps(chronic()), prior, draws=2000, seed=seed, progress=False))
    for name in (*prior.unfixed(), "intercept", "risk"):
        first, second = (
            np.log(it.draws[name]) if name == "risk" else it.draws[name] for it in fits
        )
        gap = first.mean(axis=(0, 1)) - second.mean(axis=(0, 1))
        assert np.all(abs(gap) < 4.5 * np.hypot(batch_error(first), batch_error(second))), name
    first, second = (fit.pointwise() for fit in fits)
    error = np.hypot(first.log_cpo_mcse, second.log_cpo_mcse)
    assert (abs(first.log_cpo - second.log_cpo) < 4.5 * error).all()
