"""Simulation-based calibration (Talts and others, 2018) of `dm.fit`, for any prior.

Draw the truth from the prior, counts from the truth, and fit. If the sampler is right, the truth's
rank among the draws is uniform for any quantity, so its normal score has mean 0 and variance 1.
"""

import warnings
from collections import defaultdict

import numpy as np
from scipy import special, stats
from truths import BETA, INTERCEPT, draw_counts, draw_truth

import dmtoolkit as dm
from dmtoolkit.areas.cells import cells_of
from dmtoolkit.results.links import to_eta

OF_AREAS = {"psi", "lam", "p"}
AREAS = 0, 5, 6, 13, 15  # a corner; the missing count; the largest; one of the chain; the island
RANKED, THIN = 63, 16
SCORES = special.ndtri((np.arange(RANKED + 1) + 0.5) / (RANKED + 1))
LIMIT = 4.6  # standard errors: about one false alarm in a hundred runs of all the cases


def in_full(data, counts):
    """The data with these counts, all of them published."""
    return data.with_counts(np.where(data.informative, counts, np.nan))


def with_ranges(data, counts):
    """The data with counts of 1 to 4, and of 10 to 39, known only to lie in those ranges."""
    cells = counts.astype(str).astype(object)
    for low, high in ((1, 4), (10, 39)):
        cells[(low <= counts) & (counts <= high)] = f"{low}-{high}"
    cells[~data.informative] = None
    table = data.table.assign(
        id=np.resize(data.ids, cells.size), observed=cells.ravel(), exposure=data.exposure.ravel()
    )
    time = {}
    if data.periods is not None:
        table["when"], time = np.repeat(data.periods, data.n), {"time": "when"}
    exposure = {"trials" if data.family == "binomial" else "expected": "exposure"}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", dm.InputWarning)
        return dm.AreaData(
            table.reset_index(drop=True),
            id="id",
            observed="observed",
            censored=True,
            neighbours=data.graph,
            **exposure,
            **time,
        )


def replicate(prior, data, seed, publish=in_full, fitted_prior=None, thin=THIN, sampler="default"):
    """Simulated data, and each parameter's values along axis 0: first the truth, then draws."""
    rng = np.random.default_rng(seed)
    truth = draw_truth(prior, data, rng)
    simulated = publish(data, draw_counts(data, truth["risk"], rng))
    options = {"intercept": INTERCEPT, "beta": BETA, "chains": 1, "progress": False}
    options["sampler"] = sampler
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", dm.ConvergenceWarning)
        warnings.simplefilter("ignore", dm.InputWarning)
        fit = dm.fit(
            simulated, fitted_prior or prior, "factor", draws=RANKED * thin, seed=seed, **options
        )
    return cells_of(simulated), {
        name: np.vstack([np.ravel(value), fit.draws[name][0, ::thin].reshape(RANKED, -1)])
        for name, value in truth.items()
    }


def quantities(data, values):
    """Parameters, some areas' own, and sums that involve every area. Draws lie along axis 0."""
    risk, used, found = values["risk"], data.informative, {}
    for name, draws in values.items():
        for k in AREAS if draws.shape[1] == data.n else range(draws.shape[1]):
            found[f"{name}[{k}]"] = draws[:, k]
    y, size = data.observed[used], data.exposure[used]
    if data.family == "binomial":
        likelihood = special.xlogy(y, risk[:, used]) + special.xlog1py(size - y, -risk[:, used])
    else:
        likelihood = special.xlogy(y, risk[:, used]) - size * risk[:, used]
    found["log likelihood"] = likelihood.sum(axis=1)
    eta = to_eta(data, risk)
    found["roughness"] = np.sum(np.diff(eta, axis=1) ** 2, axis=1)
    # Intervals that are all a little too wide or too narrow show here first.
    found["distance from the mean"] = np.sum(stats.zscore(eta) ** 2, axis=1)
    effects = eta - values["intercept"] - values["beta"] * data.column("factor")
    for name in sorted(values.keys() & OF_AREAS):
        found[f"mean {name}"] = values[name].mean(axis=1)
        # A sampler that drew these from their prior, ignoring the effects, would pass the rest.
        in_each_period = np.tile(values[name], data.n // values[name].shape[1])
        found[f"{name} with effects"] = np.sum(in_each_period * effects**2, axis=1)
    return found


def rank_departures(replicates):
    """How many standard errors each quantity's scores are from mean 0, and from their variance."""
    rng, ranks = np.random.default_rng(0), defaultdict(list)
    for data, values in replicates:
        for name, column in quantities(data, values).items():
            ties = rng.integers(np.sum(column == column[0]))
            ranks[name].append(np.sum(column < column[0]) + ties)
    found = {}
    for label, statistic in (("location", SCORES), ("spread", abs(SCORES))):
        standard = stats.zscore(statistic)
        for name, rank in ranks.items():
            found[f"{name} {label}"] = standard[rank].sum() / np.sqrt(len(rank))
    return found


def departures(prior, data, replicates, fitted_prior=None):
    """Calibrate a prior on the areas of these data."""
    seeds = range(replicates)
    return rank_departures(replicate(prior, data, k, fitted_prior=fitted_prior) for k in seeds)


def faults(found):
    """The departures that are too large. One that is not a number counts among them."""
    return {name: round(float(it), 1) for name, it in found.items() if not abs(it) <= LIMIT}
