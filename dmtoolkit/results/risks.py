"""A fit's table of risks, as they are or adjusted for the covariates."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from dmtoolkit.arrays import Floats
from dmtoolkit.priors import StudentT
from dmtoolkit.results import means
from dmtoolkit.results.adjusting import without_covariates
from dmtoolkit.results.diagnostics import diagnose, monte_carlo_error
from dmtoolkit.results.tables import area_table, estimate_columns, threshold_for

if TYPE_CHECKING:
    from dmtoolkit.results.fit import Fit

_BLOCK = 2_000_000  # numbers worked on at a time, so that a large fit is never copied whole


def risk_table(
    fit: "Fit", level: float, threshold: float | None, hpd: bool, adjusted: bool
) -> pd.DataFrame:
    data, threshold = fit.data, threshold_for(fit.data, threshold)
    adjust = without_covariates(fit) if adjusted and fit.covariates else None
    exposed = means.unrestrained(data, fit._run.prior_only)
    step, blocks = max(_BLOCK // fit.draws["risk"][..., 0].size, 1), []
    for first in range(0, data.n, step):
        areas = slice(first, first + step)
        if adjust is None:
            draws = fit.draws["risk"][..., areas]
            r_hat, ess, ess_tail = (numbers[areas] for numbers in fit._checks["risk"])
        else:
            draws = adjust(areas)
            r_hat, ess, ess_tail = diagnose(draws)
        by_median = means.needs_median(draws, exposed[areas], fit._run.mean_without_a_count)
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
    return area_table(data, **columns, **_own_columns(fit), **last)


def _own_columns(fit: "Fit") -> dict[str, Floats]:
    """The posterior mean of each parameter that the prior has for every area."""
    names = [name for name in fit._checks if name not in ("risk", *fit._run.summarised)]
    columns = {name: fit.draws[name].mean(axis=(0, 1)) for name in names}
    if isinstance(fit.prior, StudentT) and fit.prior.per_area:
        columns["p_outlier"] = np.mean(fit.draws["psi"] < 1, axis=(0, 1))
    return columns
