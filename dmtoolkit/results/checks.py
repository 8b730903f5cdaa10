"""Does the model describe the data? Predictive checks, outliers, and the residuals' Moran's I."""

import math

import numpy as np
import pandas as pd
from scipy import sparse

from dmtoolkit.areas import AreaData
from dmtoolkit.areas.cells import index_of
from dmtoolkit.areas.data import provenance_of
from dmtoolkit.arrays import Floats, Integers
from dmtoolkit.errors import InputError
from dmtoolkit.results.criteria import cpo
from dmtoolkit.results.links import to_eta
from dmtoolkit.results.pointwise import count_moments, draw_counts, ranges_of
from dmtoolkit.results.posterior import Posterior

_REPLICATES = 1000
_BATCHES = 20
_PERMUTATIONS = 999
_FALSE_ALARMS = (
    0.05  # the chance that any area of a map is called surprising, if the model is right
)


def predictive_check(posterior: Posterior, seed: int | None) -> pd.DataFrame:
    data, rng = posterior.data, posterior.generator(seed)
    pooled = posterior.draws["risk"].reshape(-1, data.n)
    chosen = pooled[:: max(len(pooled) // _REPLICATES, 1)]
    links, real, copies = _links(data), [], []
    for risk in np.array_split(chosen, min(_BATCHES, len(chosen))):
        new = draw_counts(data, risk, rng)
        real.append(_statistics(data, links, _completed(data, risk, new, rng), risk))
        copies.append(_statistics(data, links, new, risk))
    observed, replicated = pd.concat(real), pd.concat(copies)
    table = {
        "observed": observed.mean(),
        "replicated": replicated.mean(),
        "lower": replicated.quantile(0.025),
        "upper": replicated.quantile(0.975),
        "p_value": ((replicated > observed).mean() + (replicated >= observed).mean()) / 2,
    }
    checks = pd.DataFrame(table).rename_axis("statistic")
    checks.loc["largest_loo_z"] = pd.Series(_largest_loo_z(posterior, rng))
    return checks


def surprising_areas(posterior: Posterior) -> list[str]:
    """The ids of the areas whose counts the rest of the map can't explain, most surprising first.

    Each count has a two-sided p-value from its leave-one-out predictive distribution. Holm's rule
    allows for their number: if the model is right, at most one map in twenty has any such area.
    """
    less, same, more = cpo.log_chances(posterior)
    log_p = math.log(2) + np.logaddexp(np.minimum(less, more), same)
    order = np.argsort(log_p)
    is_small = log_p[order] < np.log(_FALSE_ALARMS / np.arange(len(order), 0, -1))
    areas = np.flatnonzero(posterior.data.in_likelihood)[order]
    return [posterior.data.ids[area] for area in areas[np.logical_and.accumulate(is_small)]]


def _largest_loo_z(posterior: Posterior, rng: np.random.Generator) -> dict[str, float]:
    """The most extreme LOO-PIT as a normal score, beside the most extreme of n uniform numbers.

    A count's PIT is exactly uniform only if it is drawn from the step that the count makes in its
    distribution function. So the row is an average over such draws.
    """
    from scipy import special

    chances = cpo.log_chances(posterior)
    less, same, more = chances[:, ~np.isnan(chances).any(axis=0)]
    n, smallest = max(len(same), 1), np.empty(_REPLICATES)
    for k in range(_REPLICATES):
        share = rng.random(len(same))
        lower = np.logaddexp(less, same + np.log(share))
        upper = np.logaddexp(more, same + np.log1p(-share))
        smallest[k] = np.min([lower, upper], initial=math.log(0.5))

    def quantile(probability: Floats | float) -> Floats:
        return -special.ndtri(-np.expm1(np.log(probability) / n) / 2)

    return {
        "observed": -special.ndtri_exp(smallest).mean(),
        "replicated": quantile((np.arange(_REPLICATES) + 0.5) / _REPLICATES).mean(),
        "lower": float(quantile(0.025)),
        "upper": float(quantile(0.975)),
        "p_value": -np.expm1(special.xlog1py(n, -2 * np.exp(smallest))).mean(),
    }


def _completed(data: AreaData, risk: Floats, new: Floats, rng: np.random.Generator) -> Floats:
    """The real counts beside each set of new ones, with every censored count filled in.

    Leaving those out would keep only the counts that happened to be large. A new count in the
    area's range would have been hidden in just the same way, so it fills the gap, and the two
    agree. Otherwise the gap is filled by a draw from within the range.
    """
    counts, hidden = np.tile(data.observed, (len(risk), 1)), _censored(data)
    if len(hidden):
        ranges, own = ranges_of(data, hidden), new[:, hidden]
        drawn = ranges.draw(to_eta(data, risk.T[hidden]), rng).T
        is_plain = (
            np.diff(provenance_of(data).weights.starts)[hidden] == 0
        )  # else some totals are likelier
        agrees = is_plain & (ranges.at_least <= own) & (own < ranges.below)
        counts[:, hidden] = np.where(agrees, own, drawn)
    return counts


def _censored(data: AreaData) -> Integers:
    return np.flatnonzero(data.in_likelihood & ~data.informative)


def _statistics(
    data: AreaData, links: sparse.csr_array, counts: Floats, risk: Floats
) -> pd.DataFrame:
    used = np.flatnonzero(data.in_likelihood)
    mean, variance = count_moments(data, risk.T[used], used)
    counts = counts[:, used]
    smr = counts / data.expected[used]
    found = {
        "chi_square": np.sum((counts.T - mean) ** 2 / variance, axis=0),
        "zeros": np.sum(counts == 0, axis=1),
        "largest_smr": smr.max(axis=1),
        "sd_of_smr": smr.std(axis=1),
    }
    return pd.DataFrame(found | ({"morans_i_of_smr": _moran(links, smr)} if links.nnz else {}))


def residuals(posterior: Posterior) -> pd.Series:
    """A censored count is taken at its mean within its range."""
    data, risk = posterior.data, posterior.draws["risk"].mean(axis=(0, 1))[:, None]
    used, hidden = np.flatnonzero(data.in_likelihood), _censored(data)
    mean, variance = count_moments(data, risk[used], used)
    gap = data.observed[used, None] - mean
    if len(hidden):
        gap[np.isin(used, hidden)] = ranges_of(data, hidden).mean_excess(to_eta(data, risk[hidden]))
    pearson = (gap / np.sqrt(variance))[:, 0]
    return pd.Series(pearson, index_of(data)[used], name="residual")


def morans_i(posterior: Posterior, seed: int | None) -> pd.Series:
    links, values = _links(posterior.data), residuals(posterior).to_numpy()
    if not links.nnz:
        raise InputError("Moran's I needs neighbours. Give the data a map or a neighbours file.")
    rng = posterior.generator(seed)
    found = _moran(links, values)
    shuffled = np.array([_moran(links, rng.permutation(values)) for _ in range(_PERMUTATIONS)])
    p_value = (1 + np.sum(shuffled >= found)) / (1 + _PERMUTATIONS)
    return pd.Series({"morans_i": found, "expected": -1 / (len(values) - 1), "p_value": p_value})


def _links(data: AreaData) -> sparse.csr_array:
    used = np.flatnonzero(data.in_likelihood)
    return data.graph.adjacency[used][:, used]


def _moran(links: sparse.csr_array, values: Floats) -> Floats:
    """With 0/1 weights, along the last axis."""
    centred = values - values.mean(axis=-1, keepdims=True)
    with np.errstate(invalid="ignore"):
        ratio = np.sum((links @ centred.T).T * centred, axis=-1) / np.sum(centred**2, axis=-1)
    return ratio * links.shape[0] / links.nnz
