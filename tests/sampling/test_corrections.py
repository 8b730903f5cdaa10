"""A correction is fitted to the density that it is told of, and no correction biases the draws."""

from unittest import mock

import numba
import numpy as np
import pytest
from maps import batch_error
from scipy import special, stats

import dmtoolkit as dm
from dmtoolkit.sampling.corrections import (
    Trials,
    correct,
    fit_correction,
    no_correction,
    room_for_correction,
)
from dmtoolkit.sampling.pseudo_data import tuning


@numba.njit
def _correct_each(correction, given, work):
    return np.array([correct(correction, row, 0.0, work) for row in given])


def corrections_at(correction, given):
    return _correct_each(correction, given, np.zeros(room_for_correction(given.shape[1])))


def skewed(theta):
    """The log density of a log-gamma variable with a normal one leaning on it, over a normal's."""
    first, second = (theta[..., 0] - 5) / 0.1, theta[..., 1] / 30
    density = stats.loggamma.logpdf(0.3 * first + np.log(10), 10) - (second - 0.4 * first) ** 2 / 2
    return density + (first**2 + second**2) / 2


def some_theta(shape, seed):
    return np.random.default_rng(seed).normal([5, 0], [0.1, 30], (*shape, 2))


def trials_of(density, variables, known=0.0):
    at_ends = density(variables) + known
    return Trials(variables, known + 0 * at_ends, at_ends[1] - at_ends[0])


def share_left(correction, density, given):
    """Of the log density's standard deviation, once the correction is taken from it."""
    return np.std(density(given) - corrections_at(correction, given)) / np.std(density(given))


def central(theta):
    return theta[np.all(abs(stats.zscore(theta)) < 2, axis=1)]


def test_a_known_density_is_recovered_from_its_ratios():
    correction = fit_correction(trials_of(skewed, some_theta((2, 600), 0)), coordinates=2)
    assert share_left(correction, skewed, central(some_theta((1000,), 1))) < 0.05


def test_a_fine_correction_follows_a_steep_side_that_the_usual_one_rounds_off():
    def steep(theta):
        return skewed(theta) - np.exp(-theta[..., 1] / 30) / 2

    trials, new = trials_of(steep, some_theta((2, 600), 0)), central(some_theta((1000,), 1))
    usual, fine = (share_left(fit_correction(trials, 2, it), steep, new) for it in (False, True))
    assert fine < usual / 2


def test_noisy_trials_get_the_usual_correction_where_a_fine_one_is_allowed():
    trials = trials_of(skewed, some_theta((2, 600), 0))
    trials.wanted[:] += np.random.default_rng(4).normal(0, 0.5, 600)
    usual, chosen = (fit_correction(trials, 2, it) for it in (False, True))
    np.testing.assert_array_equal(chosen.coefficients, usual.coefficients)


def test_the_known_part_is_left_out_of_the_polynomial():
    theta, known = some_theta((2, 600), 0), np.random.default_rng(2).standard_normal((2, 600))
    correction = fit_correction(trials_of(skewed, theta, known), coordinates=2)
    assert share_left(correction, skewed, central(some_theta((1000,), 1))) < 0.05


def test_a_long_summary_is_reduced_to_the_directions_in_which_it_varies():
    spreading = np.random.default_rng(3).standard_normal((2, 20))

    def density(summary):
        return skewed(summary @ np.linalg.pinv(spreading))

    correction = fit_correction(
        trials_of(density, some_theta((2, 600), 0) @ spreading), coordinates=0
    )
    assert len(correction.axes) == 2
    assert share_left(correction, density, central(some_theta((1000,), 1)) @ spreading) < 0.05


def test_impossible_trials_are_ignored_and_too_few_give_no_correction():
    trials = trials_of(skewed, some_theta((2, 600), 0))
    trials.wanted[:100:2], trials.wanted[1:100:2] = -np.inf, np.nan
    possible = Trials(trials.variables[:, 100:], trials.known[:, 100:], trials.wanted[100:])
    found, wanted = (fit_correction(it, coordinates=2).coefficients for it in (trials, possible))
    np.testing.assert_allclose(found, wanted)
    trials.wanted[105:] = -np.inf
    assert not len(fit_correction(trials, coordinates=2).coefficients)


def test_far_from_the_trials_a_correction_is_no_higher_than_among_them():
    theta = some_theta((2, 600), 0)
    correction = fit_correction(trials_of(skewed, theta), coordinates=2)
    near, far = (corrections_at(correction, it) for it in (theta[0], 1e6 * (theta[0] - [5, 0])))
    assert near.min() - 5 < far.min() <= far.max() <= near.max()


def finely(trials, plain, try_finer):
    with mock.patch("dmtoolkit.sampling.corrections._MOST_FINE_MISFIT", np.inf):
        return fit_correction(trials, plain, True)


def tilted(trials, plain, try_finer):
    """A correction that favours one side of the posterior, by a factor of 7 over the other."""
    fitted = fit_correction(trials, plain, try_finer)
    tilt = np.zeros(len(fitted.coefficients))
    tilt[1:3] = 4.0
    return fitted.replace(coefficients=tilt, floor=-1.0, ceiling=1.0)


@pytest.mark.parametrize(
    "fitter",
    [fit_correction, finely, tilted, lambda *_: no_correction()],
    ids=["fitted", "fine", "bad", "none"],
)
@pytest.mark.parametrize("is_long", [False, True], ids=["short", "summarised"])
def test_fresh_draws_alone_are_exact_under_any_correction(
    archipelago, is_long, fitter, monkeypatch
):
    """With no counts, the posterior is the prior, whose distribution is known."""
    used = []

    def fit_and_keep(*arguments):
        used.append(fitter(*arguments))
        return used[-1]

    monkeypatch.setattr("dmtoolkit.sampling.pseudo_data.fresh_draws.fit_correction", fit_and_keep)
    monkeypatch.setattr(tuning, "choose_mix", lambda *_: tuning.Mix(0.0, 1.0))
    laws = {"sigma": stats.gamma(3, scale=0.2)}
    if is_long:
        prior, laws["weights"] = dm.NeighbourhoodMixture(laws["sigma"]), stats.beta(1, 5)
        assert prior.structure(archipelago).summary is not None
    else:
        laws["lam"] = stats.beta(2, 5)
        prior = dm.Leroux(**laws)
    options = {"prior_only": True, "intercept": stats.norm(), "seed": 1, "progress": False}
    fit = dm.fit(archipelago, prior, draws=5000, **options)
    assert used
    assert len(used[-1].coefficients) or fitter not in (fit_correction, finely, tilted)
    for name, law in laws.items():
        scores = special.ndtri(law.cdf(fit.draws[name]))
        for departure in (scores, scores**2 - 1):
            error = batch_error(departure, 25)
            assert np.all(abs(departure.mean(axis=(0, 1))) < 4.5 * error), name
            assert np.all(error < 0.05)  # so that a bias would show
