"""Small data sets whose counts are known only to lie in ranges."""

import copy

import numpy as np
import pandas as pd
from scipy import special, stats

import dmtoolkit as dm


def with_ranges(data, at_least, below):
    """A copy of the data in which the counts with a positive `below` are censored."""
    other = copy.copy(data)
    other.below = np.array(np.broadcast_to(below, data.n), float)
    other.at_least = np.where(other.below > 0, at_least, 0.0)
    other.observed = np.where(other.below > 0, np.nan, data.observed)
    return other


def hide(data, at_least, below):
    """Censor the counts in this range, as an agency would."""
    return with_ranges(
        data, at_least, below * (data.observed >= at_least) * (data.observed < below)
    )


def on_a_line(counts, exposure, kind="expected"):
    """A count is a number, or a pair (at_least, below)."""
    graph = dm.Graph.line(len(counts))
    ranges = np.array([count if isinstance(count, tuple) else (0, 0) for count in counts])
    exact = [np.nan if isinstance(count, tuple) else count for count in counts]
    table = pd.DataFrame({"id": graph.ids, "y": exact, "size": exposure})
    data = dm.AreaData(table, id="id", observed="y", neighbours=graph, **{kind: "size"})
    return with_ranges(data, *ranges.T)


def log_sum(data, area, first, stop, eta):
    """ln P(first ≤ Y < stop) at each η, by adding every term."""
    k, size = np.arange(first, stop)[:, None], data.exposure[area]
    if data.family == "poisson":
        return special.logsumexp(stats.poisson.logpmf(k, size * np.exp(eta)), axis=0)
    return special.logsumexp(stats.binom.logpmf(k, size, special.expit(eta)), axis=0)


def limits(data, area):
    if data.below[area]:
        return data.at_least[area], data.below[area]
    return data.observed[area], data.observed[area] + 1


def log_likelihoods(data, eta):
    """(areas, values of η)"""
    return np.array([log_sum(data, area, *limits(data, area), eta) for area in range(data.n)])
