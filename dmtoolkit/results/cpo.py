"""Conditional predictive ordinates: each count's probability given all the others."""

from typing import TYPE_CHECKING

import numpy as np

from dmtoolkit.arrays import Floats
from dmtoolkit.errors import InputError
from dmtoolkit.results.cavity import integrated_log_likelihood
from dmtoolkit.results.diagnostics import effective_size
from dmtoolkit.results.pointwise import in_blocks, log_constant, log_likelihood, log_mean_exp
from dmtoolkit.sampling.target import Target

if TYPE_CHECKING:
    from dmtoolkit.results.fit import Fit

METHODS = ("quadrature", "importance", "resampling", "refit")
_GOOD_ERROR = 0.04


def as_columns(fit: "Fit", found: Floats) -> dict[str, Floats]:
    """The rows that a method returned, under their names in `Fit.pointwise`."""
    return {"log_cpo": found[0], "log_cpo_mcse": found[1]}


def by_quadrature(fit: "Fit", target: Target, snapshots: Floats) -> Floats:
    """Rows of ln CPO and its Monte Carlo error, from (chains, snapshots, …) of the sampler."""
    areas = np.flatnonzero(fit.data.in_likelihood)
    logs = integrated_log_likelihood(fit.prior, target, snapshots.reshape(-1, snapshots.shape[-1]))
    estimate, error = _log_mean(-logs[:, areas].T, len(snapshots))
    return np.array([log_constant(fit.data, areas) - estimate, error])


def by_method(fit: "Fit", method: str) -> Floats:
    """The same, for the methods that need only the draws."""
    if method not in METHODS:
        raise InputError(f"The CPO method is one of {', '.join(METHODS)}; got {method!r}.")
    areas, risk = np.flatnonzero(fit.data.in_likelihood), fit.draws["risk"]
    if method == "refit":
        return np.hstack([_refit(fit, area) for area in areas.tolist()])
    rng, parts = np.random.default_rng(fit.seed), []
    for block, rows in in_blocks(risk, areas):
        logs = log_likelihood(fit.data, block, rows)
        estimate, error = _log_mean(-logs, len(risk))
        if method == "resampling":
            chances = np.exp(-logs - estimate[:, None])
            times = rng.multinomial(logs.shape[1], chances / chances.sum(axis=1, keepdims=True))
            with np.errstate(divide="ignore"):
                estimate = -log_mean_exp(logs + np.log(times))
        parts.append([-estimate, error])
    return np.hstack(parts)


def _refit(fit: "Fit", area: int) -> Floats:
    from dmtoolkit.results.refitting import refit_without

    for stretch in (1, 4, 16):  # a surprising count lies far out in the refit's tail
        risk = refit_without(fit, area, stretch).draws["risk"][..., area]
        logs = log_likelihood(fit.data, np.array([area]), risk.reshape(1, -1))
        found = np.array(_log_mean(logs, len(risk)))
        if found[1, 0] < _GOOD_ERROR:
            break
    return found


def _log_mean(logs: Floats, chains: int) -> tuple[Floats, Floats]:
    """ln mean exp of each row, and its Monte Carlo error."""
    estimate = log_mean_exp(logs)
    ratios = np.exp(logs - estimate[:, None])
    size = effective_size(ratios.T.reshape(chains, -1, len(logs)))
    return estimate, ratios.std(axis=1) / np.sqrt(np.fmin(size, logs.shape[1]))
