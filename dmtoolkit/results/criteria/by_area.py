"""Criteria that compare fits of the same data."""

import numpy as np
import pandas as pd

from dmtoolkit.areas.cells import index_of
from dmtoolkit.results.criteria.psis import leave_one_out
from dmtoolkit.results.links import to_eta, to_risk
from dmtoolkit.results.pointwise import (
    count_moments,
    in_blocks,
    log_likelihood,
    log_mean_exp,
    ranges_of,
)
from dmtoolkit.results.posterior import Posterior


def by_area(posterior: Posterior) -> pd.DataFrame:
    """Each area's share of every criterion that needs only the draws."""
    data, risk, parts = posterior.data, posterior.draws["risk"], []
    efficiency = np.nan_to_num(posterior.checks["risk"].ess, nan=1).mean() / risk[..., 0].size
    areas = np.flatnonzero(data.in_likelihood)
    for block, rows in in_blocks(risk, areas):
        logs = log_likelihood(data, block, rows)
        centre = to_risk(data, to_eta(data, rows).mean(axis=1, keepdims=True))
        dbar = -2 * logs.mean(axis=1)
        effective = dbar + 2 * log_likelihood(data, block, centre)[:, 0]
        mean, variance = count_moments(data, rows, block)
        predicted, spread = mean.mean(axis=1), variance.mean(axis=1) + mean.var(axis=1)
        # A censored count is taken at the nearest value that it could have.
        known = ranges_of(data, block)
        y = np.clip(predicted, known.at_least, known.below - 1)
        elpd_loo, pareto_k = leave_one_out(logs, efficiency)
        p_waic = logs.var(axis=1)
        columns = {
            "dbar": dbar,
            "pd": effective,
            "dic": dbar + effective,
            "gelfand_ghosh": (predicted - y) ** 2 + spread,
            "waic": -2 * (log_mean_exp(logs) - p_waic),
            "p_waic": p_waic,
            "elpd_loo": elpd_loo,
            "pareto_k": pareto_k,
        }
        parts.append(pd.DataFrame(columns))
    return pd.concat(parts).set_axis(index_of(data)[areas])


def totals(pointwise: pd.DataFrame) -> pd.Series:
    sums = pointwise.sum(skipna=False)
    found = {
        **sums[["dbar", "pd", "dic"]],
        "bic": sums.dbar + sums.pd * np.log(len(pointwise)) / 2,
        **sums[["gelfand_ghosh", "waic", "p_waic", "elpd_loo"]],
    }
    if "log_cpo" in sums:
        found["log_score"] = -sums.log_cpo / len(pointwise)
    return pd.Series(found, name="criteria")
