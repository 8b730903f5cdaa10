"""Simulation-based calibration (Talts and others, 2018) of `dm.fit`, for any prior.

Draw the truth from the prior, counts from the truth, and fit. If the sampler is right, the truth's
rank among the draws is uniform for any quantity, so its normal score has mean 0 and variance 1.
"""

import warnings
from collections import defaultdict

import numpy as np
from scipy import special
from truths import BETA, INTERCEPT, draw_counts, draw_truth

import dmtoolkit as dm

OF_AREAS = {"risk", "psi", "lam", "p"}
AREAS = 0, 5, 6, 13, 15  # a corner; the missing count; the largest; one of the chain; the island
RANKED, THIN = 63, 16
LIMIT = 4.2  # standard errors: about one false alarm in a hundred runs of all the cases


def quantities(data, values):
    """Parameters, some areas' own, and sums that involve every area. Draws lie along axis 0."""
    risk, used, found = values["risk"], data.informative, {}
    for name, draws in values.items():
        for k in AREAS if name in OF_AREAS and draws.shape[1] > 1 else range(draws.shape[1]):
            found[f"{name}[{k}]"] = draws[:, k]
    y, size = data.observed[used], data.exposure[used]
    if data.family == "binomial":
        likelihood = special.xlogy(y, risk[:, used]) + special.xlog1py(size - y, -risk[:, used])
    else:
        likelihood = special.xlogy(y, risk[:, used]) - size * risk[:, used]
    found["log likelihood"] = likelihood.sum(axis=1)
    found["roughness"] = np.sum(np.diff(np.log(risk), axis=1) ** 2, axis=1)
    eta = special.logit(risk) if data.family == "binomial" else np.log(risk)
    effects = eta - values["intercept"] - values["beta"] * data.column("factor")
    for name in values.keys() & OF_AREAS - {"risk"}:
        found[f"mean {name}"] = values[name].mean(axis=1)
        # A sampler that drew these from their prior, ignoring the effects, would pass the rest.
        found[f"{name} with effects"] = np.sum(values[name] * effects**2, axis=1)
    return found


def departures(prior, data, replicates, fitted_prior=None, seed=0):
    """How many standard errors each quantity's scores are from mean 0, and from their variance."""
    rng, ranks = np.random.default_rng(seed), defaultdict(list)
    options = {"intercept": INTERCEPT, "beta": BETA, "chains": 1, "progress": False}
    for replicate in range(replicates):
        truth = draw_truth(prior, data, rng)
        simulated = data.with_counts(draw_counts(data, truth["risk"], rng))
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
