"""What the tables of every kind of estimate share."""

from functools import lru_cache
from numbers import Real

import numpy as np
import pandas as pd

from dmtoolkit.areas import AreaData
from dmtoolkit.areas.cells import index_of
from dmtoolkit.areas.data import whole_of
from dmtoolkit.arrays import Floats, Mask
from dmtoolkit.errors import InputError
from dmtoolkit.results.links import raw_risk, usual_risk

_BLOCK = 500_000  # numbers sorted at a time, so that a large fit is never copied whole


def area_table(data: AreaData, **columns: Floats) -> pd.DataFrame:
    """One row for each area, or for each cell: who it is, its data, and these columns.

    For binomial counts `smr` is a ratio and `risk` a probability, so each gets a partner on its
    own scale: `raw_risk` is the share of trials that are cases, and `relative_risk` is `risk` over
    the overall share.
    """
    with np.errstate(all="ignore"):
        smr = np.where(data.informative, data.observed / data.expected, np.nan)
    whole = whole_of(data)
    ids, names = _labels(whole.ids, whole.names)
    if whole is not data:
        ids, names = index_of(data), pd.concat([names] * len(whole.observed))
    known = {"name": names.array, "observed": data.observed, "expected": data.expected}
    table = pd.DataFrame({**known, "smr": smr, **columns}, ids.copy())
    if data.family == "binomial":
        table["raw_risk"] = raw_risk(data)
        if "risk" in table:
            overall = data.expected.sum() / data.exposure.sum() or usual_risk(data)  # as in smr
            table["relative_risk"] = table.risk / overall
    return table


@lru_cache(maxsize=4)  # converting the text takes longer than the rest of a slider's table
def _labels(ids: tuple[str, ...], names: tuple[str, ...]) -> tuple[pd.Index, pd.Series]:
    return pd.Index(ids, name="id"), pd.Series(names)


def tails(level: float) -> tuple[float, float]:
    if not (isinstance(level, Real) and 0 < level < 1):
        raise InputError(f"level must be between 0 and 1, such as 0.95; got {level!r}.")
    return (1 - level) / 2, (1 + level) / 2


def threshold_for(data: AreaData, threshold: float | None) -> float:
    if threshold is None:
        return usual_risk(data)
    upper = 1 if data.family == "binomial" else np.inf
    if not (isinstance(threshold, Real) and 0 < threshold < upper):
        kind = "a probability between 0 and 1" if upper == 1 else "a positive relative risk"
        raise InputError(f"threshold must be {kind}; got {threshold!r}.")
    return float(threshold)


def describe_draws(draws: Floats, level: float, hpd: bool) -> dict[str, Floats]:
    """The mean, sd, median and interval of each quantity of (chains, draws, quantities)."""
    low, high = tails(level)
    pooled = draws.shape[0] * draws.shape[1]
    out, step = np.empty((5, draws.shape[-1])), max(_BLOCK // pooled, 1)
    for first in range(0, draws.shape[-1], step):
        part = slice(first, first + step)
        rows = np.array(np.moveaxis(draws[..., part], -1, 0), float, order="C").reshape(-1, pooled)
        rows.sort(axis=1)
        with np.errstate(invalid="ignore", over="ignore"):
            ends = _shortest(rows, level) if hpd else (_quantile(rows, low), _quantile(rows, high))
            out[:, part] = rows.mean(axis=1), rows.std(axis=1, ddof=1), _quantile(rows, 0.5), *ends
    return dict(zip(("mean", "sd", "median", "lower", "upper"), out, strict=True))


def estimate_columns(
    name: str, draws: Floats, by_median: Mask, level: float, hpd: bool
) -> dict[str, Floats]:
    """As `describe_draws`, but headed by one estimate: the mean, or the median with a blank sd."""
    columns = describe_draws(draws, level, hpd)
    estimate = np.where(by_median, columns["median"], columns.pop("mean"))
    columns["sd"][by_median] = np.nan
    return {name: estimate, **columns}


def _quantile(rows: Floats, probability: float) -> Floats:
    index, share = divmod(probability * (rows.shape[1] - 1), 1)
    return (1 - share) * rows[:, int(index)] + share * rows[:, int(index) + 1]


def _shortest(rows: Floats, level: float) -> tuple[Floats, Floats]:
    span, every = int(level * rows.shape[1]), np.arange(len(rows))
    start = np.argmin(rows[:, span:] - rows[:, : rows.shape[1] - span], axis=1)
    return rows[every, start], rows[every, start + span]
