"""The chance of a range of counts, against a sum of every term."""

import numpy as np
import pytest
from expansion import linearise
from scipy import special, stats

from dmtoolkit.sampling.counts.likelihood import make_counts
from dmtoolkit.sampling.counts.ranges import Ranges

CASES = [
    (False, 3.0, 1, 5),
    (False, 3.0, 0, 1),
    (False, 500.0, 480, 641),
    (False, 1e6, 900_000, 1_000_000),
    (False, 2.0, 0, 1000),
    (False, 1000.0, 600, 1300),
    (False, 1e4, 1, 10_000),
    (True, 20_000.0, 9_990, 20_001),
    (True, 20.0, 1, 5),
    (True, 3.0, 1, 10),
    (True, 700.0, 480, 641),
    (True, 2e6, 900_000, 1_000_000),
]
ETA = np.array([-30, -5, -0.2, -0.106, -0.05, -0.03, 0, 0.001, 0.05, 0.3, 1.5, 6, 25])


def terms(binomial, size, at_least, below, eta):
    k = np.arange(at_least, min(below, size + 1) if binomial else below)[:, None]
    if not binomial:
        return k, stats.poisson.logpmf(k, size * np.exp(eta))
    ways = -special.betaln(k + 1, size - k + 1) - np.log(size + 1)
    return k, ways + k * special.log_expit(eta) + (size - k) * special.log_expit(-eta)


@pytest.mark.parametrize("case", CASES, ids=str)
def test_the_chance_and_its_derivatives_hold_in_both_tails(case):
    binomial, size, *_ = case
    k, logs = terms(*case, ETA)
    columns = [np.full(len(ETA), float(number)) for number in case[1:]]
    found = Ranges(binomial, *columns).log_chance(ETA[:, None])[:, 0]
    np.testing.assert_allclose(found, special.logsumexp(logs, axis=0), rtol=1e-10, atol=1e-7)

    chances = special.softmax(logs, axis=0)
    within = np.sum(chances * k, axis=0)
    spread = np.sum(chances * (k - within) ** 2, axis=0)
    mean = size * (special.expit(ETA) if binomial else np.exp(ETA))
    variance = mean * (special.expit(-ETA) if binomial else 1)
    counts = make_counts(binomial, np.full(len(ETA), np.nan), *columns)
    linearise(counts, ETA)
    slope = counts.linear - counts.weight * ETA
    np.testing.assert_allclose(slope, within - mean, rtol=1e-7, atol=1e-9 * size)
    np.testing.assert_allclose(counts.weight, variance - spread, rtol=1e-7, atol=1e-8 * size)


@pytest.mark.parametrize("binomial", [False, True])
def test_open_and_empty_ranges_and_absurd_risks(binomial):
    ranges = Ranges(binomial, np.full(3, 9.0), np.array([4, 0, 0]), np.array([np.inf, np.inf, 0]))
    found = ranges.log_chance(np.tile([-2000.0, 0, 2000], (3, 1)))
    law = stats.binom(9, 0.5) if binomial else stats.poisson(9)
    np.testing.assert_allclose(found[0], [-8000, law.logsf(3), 0], rtol=1e-3)
    np.testing.assert_allclose(found[1], 0, atol=1e-12)
    assert np.all(found[2] == -np.inf)


@pytest.mark.parametrize("eta", [-6, 0, 1.5, 6])
@pytest.mark.parametrize("case", [CASES[0], CASES[2], CASES[9], CASES[10]], ids=str)
def test_draws_from_a_range_follow_its_terms(case, eta):
    k, logs = terms(*case, eta)
    ranges = Ranges(case[0], *np.array(case[1:], float)[:, None])
    drawn = ranges.draw(np.full((1, 20_000), eta), np.random.default_rng(1))
    assert np.isin(drawn, k).all()
    gap = np.mean(drawn <= k, axis=1) - special.softmax(logs).cumsum()
    assert abs(gap).max() < 2.3 / np.sqrt(20_000)  # Kolmogorov's limit for a chance of 5·10⁻⁵
