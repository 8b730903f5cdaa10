"""Simulation-based calibration (Talts and others, 2018) of `dm.fit`, for any prior.

Draw the truth from the prior, counts from the truth, and fit. If the sampler is right, the truth's
rank among the draws is uniform for any quantity, so its normal score has mean 0 and variance 1.
"""

import warnings
from collections import defaultdict

import numpy as np
from scipy import special, stats

import dmtoolkit as dm

INTERCEPT, BETA = stats.norm(-0.3, 0.4), stats.norm(0.1, 0.3)
RANKED, THIN = 63, 16
LIMIT = 4.2  # standard errors: about one false alarm in a hundred runs of all the cases


def draw_parameters(prior, data, rng):
    """The prior fixed at a draw of its hyperpriors, and that draw under the names of a fit's."""
    declared, truth = prior.parameters(data), {}
    for name, parameter in declared.items():
        setting, shape = getattr(prior, name), np.shape(parameter.start)
        if name == "weights":
            truth[name] = rng.dirichlet(np.ones(shape) if setting is None else setting.alpha)
        elif name == "omega":
            orders = np.arange(prior.max_order + 1) if prior.order is None else [prior.order]
            chances = 1 / special.factorial(orders)
            truth["m"] = m = rng.choice(orders, p=chances / chances.sum())
            truth[name] = rng.dirichlet(np.ones(m + 1))
        else:
            truth[name] = setting.rvs(size=shape, random_state=rng)
    fixed = prior.replace(**{name: truth[name] for name in declared})
    if "omega" in truth:
        last = prior.max_order or data.graph.diameter
        truth["omega"] = np.pad(truth["omega"], (0, last - truth["m"]))
    return fixed, truth


def quantities(data, values):
    """Parameters, some risks, and two sums that involve every area. Draws lie along axis 0."""
    risk, used = values["risk"], data.informative
    found = {
        f"{name}[{k}]": column
        for name, draws in values.items()
        if name != "risk"
        for k, column in enumerate(draws.reshape(len(risk), -1).T[:4])
    }
    found |= {f"risk[{k}]": risk[:, k] for k in (0, 5, 6, 13, 15)}
    y, size = data.observed[used], data.exposure[used]
    if data.family == "binomial":
        likelihood = special.xlogy(y, risk[:, used]) + special.xlog1py(size - y, -risk[:, used])
    else:
        likelihood = special.xlogy(y, risk[:, used]) - size * risk[:, used]
    found["log likelihood"] = likelihood.sum(axis=1)
    found["roughness"] = np.sum(np.diff(np.log(risk), axis=1) ** 2, axis=1)
    return found


def simulate(prior, data, rng):
    fixed, truth = draw_parameters(prior, data, rng)
    truth |= {"intercept": INTERCEPT.rvs(random_state=rng), "beta": BETA.rvs(random_state=rng)}
    eta = truth["intercept"] + truth["beta"] * data.column("factor")
    eta += fixed.sample(data, seed=rng.integers(2**32))[0]
    if data.family == "binomial":
        truth["risk"] = special.expit(eta)
        counts = rng.binomial(data.trials.astype(int), truth["risk"])
    else:
        truth["risk"] = np.exp(eta)
        counts = rng.poisson(data.expected * truth["risk"])
    return data.with_counts(np.where(data.informative, counts, np.nan)), truth


def departures(prior, data, replicates, fitted_prior=None, seed=0):
    """How many standard errors each quantity's scores are from mean 0, and from their variance."""
    rng, ranks = np.random.default_rng(seed), defaultdict(list)
    options = {"intercept": INTERCEPT, "beta": BETA, "chains": 1, "progress": False}
    for replicate in range(replicates):
        simulated, truth = simulate(prior, data, rng)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", dm.ConvergenceWarning)
            fit = dm.fit(
                simulated,
                fitted_prior or prior,
                "factor",
                draws=RANKED * THIN,
                seed=replicate,
                **options,
            )
        values = {
            name: np.vstack([np.ravel(value), fit.draws[name][0, ::THIN].reshape(RANKED, -1)])
            for name, value in truth.items()
        }
        for name, column in quantities(simulated, values).items():
            ties = rng.integers(np.sum(column == column[0]))
            ranks[name].append(np.sum(column < column[0]) + ties)
    scores = special.ndtri((np.arange(RANKED + 1) + 0.5) / (RANKED + 1))
    found = {}
    for label, statistic in (("location", scores), ("spread", abs(scores))):
        standard = (statistic - statistic.mean()) / statistic.std() / np.sqrt(replicates)
        found |= {f"{name} {label}": standard[rank].sum() for name, rank in ranks.items()}
    return found


def faults(found):
    return {name: round(float(value), 1) for name, value in found.items() if abs(value) > LIMIT}
