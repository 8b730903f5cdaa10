"""A fit's table of risks, as they are or adjusted for the covariates."""

import numpy as np
import pandas as pd

from dmtoolkit.results import means
from dmtoolkit.results.adjusting import without_covariates
from dmtoolkit.results.diagnostics import diagnose, monte_carlo_error
from dmtoolkit.results.own_results import area_columns
from dmtoolkit.results.posterior import Posterior
from dmtoolkit.results.tables import area_table, estimate_columns, threshold_for

_BLOCK = 2_000_000  # numbers worked on at a time, so that a large fit is never copied whole


def risk_table(
    posterior: Posterior, level: float, threshold: float | None, hpd: bool, adjusted: bool
) -> pd.DataFrame:
    data, threshold = posterior.data, threshold_for(posterior.data, threshold)
    adjust = without_covariates(posterior) if adjusted and posterior.covariates else None
    exposed = means.unrestrained(data, posterior.run.prior_only)
    step, blocks = max(_BLOCK // posterior.draws["risk"][..., 0].size, 1), []
    for first in range(0, data.n, step):
        areas = slice(first, first + step)
        if adjust is None:
            draws = posterior.draws["risk"][..., areas]
            r_hat, ess, ess_tail = (numbers[areas] for numbers in posterior.checks["risk"])
        else:
            draws = adjust(areas)
            r_hat, ess, ess_tail = diagnose(draws)
        by_median = means.needs_median(draws, exposed[areas], posterior.run.mean_without_a_count)
        blocks.append(
            {
                **estimate_columns("risk", draws, by_median, level, hpd),
                "p_above": np.mean(draws > threshold, axis=(0, 1)),
                "ess": ess,
                "r_hat": r_hat,
                "ess_tail": ess_tail,
                "mcse": monte_carlo_error(draws, by_median),
                "is_median": by_median,
            }
        )
    columns = {name: np.concatenate([block[name] for block in blocks]) for name in blocks[0]}
    # These follow the prior's own columns, which callers may take by position.
    last = {name: columns.pop(name) for name in ("ess_tail", "mcse", "is_median")}
    if not last["is_median"].any():
        del last["is_median"]
    return area_table(data, **columns, **area_columns(posterior), **last)
