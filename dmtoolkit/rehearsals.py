"""Small computations that between them call every compiled function, the most wanted first."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from dmtoolkit.areas import AreaData, Graph
from dmtoolkit.inference.approximation import approximate
from dmtoolkit.inference.fitting import fit_without_warning
from dmtoolkit.inference.simulation import simulate, toy_data
from dmtoolkit.priors import AR1, BYM2, SMARS, AdaptiveLeroux, Prior
from dmtoolkit.priors.potts.tabulating import Tabulation
from dmtoolkit.priors.smars.prior import MOST_AREAS_IN_DENSE_FIT
from dmtoolkit.priors.storing.parsing import prior_classes
from dmtoolkit.results.fit import Fit
from dmtoolkit.results.posterior import Sampler
from dmtoolkit.sampling.counts.ranges import Ranges
from dmtoolkit.sampling.driver import Plan, run_stretches
from dmtoolkit.sampling.pseudo_data.iteration import advance


class Stage(NamedTuple):
    purpose: str
    run: Callable[[], None]
    # These share most of this stage's code, so others do better to wait than to start on them.
    half_done_afterwards: tuple[Callable[..., object], ...] = ()


def _data() -> AreaData:
    return simulate(toy_data(Graph.line(12)), BYM2(0.3, 0.5), seed=1)


def _priors() -> list[Prior]:
    """Every family, and each variant of one that has compiled code of its own."""
    listed = [prior for kind in prior_classes().values() for prior in kind.variants("trend")]
    return [*listed, AR1(AdaptiveLeroux())]  # whose sweep differs there


def _fit(data: AreaData, prior: Prior, sampler: Sampler = "default") -> Fit:
    return fit_without_warning(data, prior, chains=2, draws=50, seed=1, threads=1, sampler=sampler)


def _sliders() -> None:
    areas = toy_data(Graph.line(12))
    for prior in (BYM2(1, 0.5), AdaptiveLeroux("trend", 1, [0, 0], 0.5)):
        prior.tcv(areas)
        prior.covariance(areas)
        prior.correlation(areas)
        prior.sample(areas, seed=1)


def _approximations() -> None:
    approximate(_data(), BYM2(0.3, 0.5)).smoothing()


def _default_fit() -> None:
    fit = _fit(_data(), BYM2())
    fit.summary()
    fit.criteria()


def _everything_else() -> None:
    for prior in _priors():
        data = simulate(Graph.line(12), periods=3, seed=1) if prior.is_over_time else _data()
        _fit(data, prior)
        approximate(data, prior.fixed(data))
        if prior.has_textbook_sampler() and not prior.textbook_refusal():
            _fit(data, prior, "textbook")
    # The fit of Potts skips this if it finds its table on the disk.
    run_stretches(Tabulation(_data().graph, 2, 1.0).stretches(1), Plan(1, 0, seed=1))
    larger = simulate(toy_data(Graph.line(MOST_AREAS_IN_DENSE_FIT[0] + 1)), BYM2(0.01, 0.5), seed=1)
    _fit(larger, SMARS())  # which has an engine of its own for weak counts on such a map
    # One compiled likelihood serves Poisson, binomial and hidden counts. Only these sums are apart.
    hidden, eta = Ranges(False, np.ones(1), np.zeros(1), np.full(1, 5.0)), np.zeros((1, 1))
    hidden.log_chance(eta)
    hidden.draw(eta, np.random.default_rng(1))
    hidden.likely(eta[0])


STAGES = {
    "sliders": Stage("the sliders", _sliders),
    "approximation": Stage("quick approximations", _approximations, (advance,)),
    "fit": Stage("the default fit and its criteria", _default_fit),
    "everything": Stage("every other prior, and every kind of count", _everything_else),
}
