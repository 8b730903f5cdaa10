"""Does the model describe the data? Predictive checks, and Moran's I of the residuals."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy import sparse

from dmtoolkit.areas import AreaData
from dmtoolkit.arrays import Floats
from dmtoolkit.errors import InputError
from dmtoolkit.results.pointwise import count_moments, draw_counts

if TYPE_CHECKING:
    from dmtoolkit.results.fit import Fit

_REPLICATES = 1000
_BATCHES = 20
_PERMUTATIONS = 999


def predictive_check(fit: "Fit", seed: int | None) -> pd.DataFrame:
    data, rng = fit.data, np.random.default_rng(fit.seed if seed is None else seed)
    pooled = fit.draws["risk"].reshape(-1, data.n)
    chosen = pooled[:: max(len(pooled) // _REPLICATES, 1)]
    links, real, copies = _links(data), [], []
    for risk in np.array_split(chosen, min(_BATCHES, len(chosen))):
        real.append(_statistics(data, links, np.broadcast_to(data.observed, risk.shape), risk))
        copies.append(_statistics(data, links, draw_counts(data, risk, rng), risk))
    observed, replicated = pd.concat(real), pd.concat(copies)
    table = {
        "observed": observed.mean(),
        "replicated": replicated.mean(),
        "lower": replicated.quantile(0.025),
        "upper": replicated.quantile(0.975),
        "p_value": ((replicated > observed).mean() + (replicated >= observed).mean()) / 2,
    }
    return pd.DataFrame(table).rename_axis("statistic")


def _statistics(
    data: AreaData, links: sparse.csr_array, counts: Floats, risk: Floats
) -> pd.DataFrame:
    used = np.flatnonzero(data.informative)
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


def residuals(fit: "Fit") -> pd.Series:
    data = fit.data
    used = np.flatnonzero(data.informative)
    mean, variance = count_moments(data, fit.draws["risk"].mean(axis=(0, 1))[used, None], used)
    pearson = (data.observed[used] - mean[:, 0]) / np.sqrt(variance[:, 0])
    return pd.Series(pearson, pd.Index(data.ids, name="id")[used], name="residual")


def morans_i(fit: "Fit", seed: int | None) -> pd.Series:
    links, values = _links(fit.data), residuals(fit).to_numpy()
    if not links.nnz:
        raise InputError("Moran's I needs neighbours. Give the data a map or a neighbours file.")
    rng = np.random.default_rng(fit.seed if seed is None else seed)
    found = _moran(links, values)
    shuffled = np.array([_moran(links, rng.permutation(values)) for _ in range(_PERMUTATIONS)])
    p_value = (1 + np.sum(shuffled >= found)) / (1 + _PERMUTATIONS)
    return pd.Series({"morans_i": found, "expected": -1 / (len(values) - 1), "p_value": p_value})


def _links(data: AreaData) -> sparse.csr_array:
    used = np.flatnonzero(data.informative)
    return data.graph.adjacency[used][:, used]


def _moran(links: sparse.csr_array, values: Floats) -> Floats:
    """With 0/1 weights, along the last axis."""
    centred = values - values.mean(axis=-1, keepdims=True)
    with np.errstate(invalid="ignore"):
        ratio = np.sum((links @ centred.T).T * centred, axis=-1) / np.sum(centred**2, axis=-1)
    return ratio * links.shape[0] / links.nnz
