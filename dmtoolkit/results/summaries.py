"""The tables of a fit's parameters and of its convergence, and its cautions."""

import numpy as np
import pandas as pd

from dmtoolkit.results import means
from dmtoolkit.results.cautions import about_medians
from dmtoolkit.results.diagnostics import Diagnostics, effective_size
from dmtoolkit.results.posterior import Posterior
from dmtoolkit.results.tables import describe_draws


def summary_table(posterior: Posterior, level: float = 0.95, hpd: bool = False) -> pd.DataFrame:
    names = posterior.run.summarised
    draws = np.concatenate([np.atleast_3d(posterior.draws[name]) for name in names], axis=-1)
    labels = [label for name in names for label in posterior.labels(name)]
    table = pd.DataFrame(describe_draws(draws, level, hpd), pd.Index(labels, name="parameter"))
    table["mcse"] = table.sd / np.sqrt(effective_size(draws))
    for name in posterior.run.without_mean:
        table.loc[posterior.labels(name), ["mean", "sd", "mcse"]] = np.nan
    for column in ("ess", "r_hat", "ess_tail"):
        table[column] = np.concatenate([getattr(posterior.checks[name], column) for name in names])
    return table[np.ptp(draws, axis=(0, 1)) > 0]


def diagnostics_table(posterior: Posterior) -> pd.DataFrame:
    labels = [label for name in posterior.checks for label in posterior.labels(name)]
    numbers = np.hstack([np.array(check) for check in posterior.checks.values()])
    return pd.DataFrame(numbers.T, labels, list(Diagnostics._fields))


def cautions_of(posterior: Posterior) -> tuple[str, ...]:
    """Those that were given when it was fitted, and any about risks that have no mean."""
    data, run = posterior.data, posterior.run
    exposed = means.unrestrained(data, run.prior_only)
    by_median = means.needs_median(posterior.draws["risk"], exposed, run.mean_without_a_count)
    return (*run.cautions, *about_medians(data, by_median))
