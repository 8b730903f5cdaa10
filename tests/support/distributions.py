"""Hyperpriors for a standard deviation, in every form that scipy.stats offers."""

import numpy as np
from scipy import stats

import dmtoolkit as dm

NORMAL, GAMMA = stats.Normal(mu=0.1, sigma=1 / 3), stats.make_distribution(stats.gamma)(a=2)

OF_SCIPY = {
    "frozen": stats.halfnorm(scale=np.float64(2)),
    "frozen with inf": stats.truncnorm(0, np.inf, scale=0.5),
    "frozen with minus inf": stats.truncnorm(a=-np.inf, b=3),
    "standard normal": stats.Normal(),
    "normal": NORMAL,
    "uniform": stats.Uniform(a=0, b=1 / 3),
    "made": GAMMA,
    "made and renamed": stats.make_distribution(stats.t)(df=3),
    "made like a ready one": stats.make_distribution(stats.uniform)(),
    "made without parameters": stats.make_distribution(stats.halfnorm)() * 2,
    "truncated below": stats.truncate(NORMAL, 0),
    "truncated above": stats.truncate(stats.Normal(), ub=2),
    "shifted and scaled": GAMMA / 7 + 1e-5,
    "reflected": 1 - stats.Uniform(a=0, b=0.9),
    "folded": abs(NORMAL - 0.2),
    "exp": stats.exp(NORMAL),
    "log": stats.log(GAMMA + 1),
    "power": NORMAL**2,
    "as an exponent": 0.5**NORMAL,
    "reciprocal": 2 / GAMMA,
    "order statistic": stats.order_statistic(GAMMA, r=1, n=5),
    "mixture": stats.Mixture([GAMMA, stats.truncate(NORMAL, 0)], weights=[1 / 3, 2 / 3]),
    "on the variance": dm.on_variance(stats.truncnorm(0, np.inf)),
    "on the variance, normal": dm.on_variance(NORMAL),
    "on the precision": dm.on_precision(GAMMA * 10),
    "pc": dm.pc(1, 0.01),
}
if hasattr(stats, "Logistic"):  # new in SciPy 1.17
    OF_SCIPY["logistic"] = stats.Logistic()


class Falling(stats.rv_continuous):
    def _pdf(self, x):
        return 2 * (1 - x)

    def _ppf(self, probability):
        return 1 - np.sqrt(1 - probability)


class OwnVariable:
    __make_distribution_version__ = "1.16.0"
    parameters = {"rate": (0, np.inf)}  # noqa: RUF012
    support = (0, np.inf)

    def pdf(self, x, rate):
        return rate * np.exp(-rate * x)

    def icdf(self, probability, rate):
        return -np.log1p(-probability) / rate


OF_THE_USER = {
    "histogram": stats.rv_histogram(([1, 3], [0, 1, 2]), density=True).freeze(),
    "under a name of SciPy's": Falling(a=0, b=1, name="uniform")(),
    "own variable": stats.make_distribution(OwnVariable())(rate=2),
    "own variable, transformed": dm.on_variance(
        abs(stats.make_distribution(OwnVariable())(rate=2))
    ),
}


def log_density(hyperprior):
    with np.errstate(divide="ignore"):
        return hyperprior.logpdf(np.array([0.05, 0.2, 0.3, 0.7, 1.4]))
