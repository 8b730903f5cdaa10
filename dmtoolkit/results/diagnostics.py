"""R-hat and effective sample size, after Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021).

They match ArviZ's, but are compiled: a map has thousands of risks, and each is checked.
"""

import math
from functools import lru_cache
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from dmtoolkit.arrays import Floats, Integers
from dmtoolkit.compiled import inner, kernel
from dmtoolkit.linalg.cholesky import dot

MAX_R_HAT = 1.01
MIN_ESS = 400
_BLOCK = 200_000  # numbers sorted at a time


class Diagnostics(NamedTuple):
    """One entry for each quantity; NaN for one that never varies."""

    r_hat: Floats  # the larger of the rank-normalised and the folded split R-hat
    ess: Floats  # bulk

    def passes(self) -> bool:
        return not (np.any(self.r_hat > MAX_R_HAT) or np.any(self.ess < MIN_ESS))


def diagnose(draws: Floats) -> Diagnostics:
    """Diagnose (chains, draws, quantities)."""
    chains, length, quantities = draws.shape
    out = np.full((quantities, 2), np.nan)
    if length < 4:
        return Diagnostics(*out.T)
    total = 2 * chains * (length // 2)
    work = np.empty((3, total))
    step = max(_BLOCK // total, 1)
    for first in range(0, quantities, step):
        block = _split(draws[..., first : first + step])
        order = np.argsort(block, axis=1)
        _diagnose(block, order, _normal_scores(total), 2 * chains, work, out[first : first + step])
    return Diagnostics(*out.T)


def effective_size(draws: Floats) -> Floats:
    """The ESS for the mean of each quantity of (chains, draws, quantities), without ranks."""
    out = np.full(draws.shape[-1], np.nan)
    if draws.shape[1] >= 4:
        step = max(_BLOCK // draws[..., 0].size, 1)
        for first in range(0, len(out), step):
            block = _split(draws[..., first : first + step])
            _effective_sizes(block, 2 * len(draws), out[first : first + step])
    return out


def _split(draws: Floats) -> Floats:
    """A row for each quantity, holding the half-chains end to end."""
    half = draws.shape[1] // 2
    rows = np.empty((draws.shape[-1], 2, len(draws), half))
    rows[:, 0], rows[:, 1] = (
        np.moveaxis(draws[:, :half], -1, 0),
        np.moveaxis(draws[:, -half:], -1, 0),
    )
    return rows.reshape(len(rows), -1)


@lru_cache(maxsize=4)
def _normal_scores(total: int) -> Floats:
    """Blom's score of each rank, and of the half ranks that ties give."""
    quantile = NormalDist().inv_cdf
    lower = np.array([quantile((half / 2 + 5 / 8) / (total + 1 / 4)) for half in range(total)])
    return np.r_[lower, -lower[-2::-1]]


@kernel
def _diagnose(
    block: Floats, orders: Integers, scores: Floats, chains: int, work: Floats, out: Floats
) -> None:
    total, scored, folded = block.shape[1], work[0], work[1]
    for q in range(len(block)):
        values, order = block[q], orders[q]
        if not values[order[0]] < values[order[-1]]:
            continue
        _score(values, order, scores, scored)
        r_hat = _centre_chains(scored, chains)
        out[q, 1] = _effective_size(scored, chains, r_hat)
        # Distances from the median come in order by merging the two sorted halves.
        median = (values[order[total // 2 - 1]] + values[order[total // 2]]) / 2
        for i in range(total):
            folded[i] = abs(values[i] - median)
        left, right = total // 2 - 1, total // 2
        for i in range(total):
            if right == total or (left >= 0 and folded[order[left]] <= folded[order[right]]):
                work[2, i], left = order[left], left - 1
            else:
                work[2, i], right = order[right], right + 1
        for i in range(total):
            order[i] = int(work[2, i])
        _score(folded, order, scores, scored)
        tail = _centre_chains(scored, chains) if folded[order[0]] < folded[order[-1]] else 0.0
        out[q, 0] = max(r_hat, tail)


@kernel
def _effective_sizes(block: Floats, chains: int, out: Floats) -> None:
    for q in range(len(block)):
        out[q] = _effective_size(block[q], chains, _centre_chains(block[q], chains))


@inner
def _score(values: Floats, order: Integers, scores: Floats, out: Floats) -> None:
    first = 0
    while first < len(order):
        last = first
        while last + 1 < len(order) and values[order[last + 1]] == values[order[first]]:
            last += 1
        for tied in range(first, last + 1):
            out[order[tied]] = scores[first + last]
        first = last + 1


@inner
def _centre_chains(values: Floats, chains: int) -> float:
    """Subtract each chain's mean; return R-hat."""
    length = len(values) // chains
    origin, total, squares = values[0], 0.0, 0.0
    for c in range(chains):
        chain, mean = values[c * length : (c + 1) * length], 0.0
        for i in range(length):
            mean += chain[i] - origin
        mean /= length
        for i in range(length):
            chain[i] -= origin + mean
        total, squares = total + mean, squares + mean * mean
    between = (squares - total * total / chains) / (chains - 1)
    within = dot(values, values) / (chains * (length - 1))
    return math.sqrt((length - 1) / length + between / within)


@inner
def _autocorrelation(centred: Floats, chains: int, lag: int, within: float, r_hat: float) -> float:
    length, total = len(centred) // chains, 0.0
    for c in range(chains):
        first, stop = c * length, (c + 1) * length
        total += dot(centred[first : stop - lag], centred[first + lag : stop])
    return 1 - (1 - total / len(centred) / within) / r_hat**2


@inner
def _effective_size(centred: Floats, chains: int, r_hat: float) -> float:
    """Sum pairs of autocorrelations while they stay positive, never letting them rise (Geyer)."""
    total, length = len(centred), len(centred) // chains
    if not r_hat < math.inf:
        return chains / 2 if r_hat > 0 else math.nan
    within = dot(centred, centred) / (chains * (length - 1))
    time, ceiling, even, lag = -1.0, math.inf, 1.0, 0
    pair = even + _autocorrelation(centred, chains, 1 + lag, within, r_hat)
    while pair > 0 and lag < length - 4:
        ceiling = min(ceiling, pair)
        time, lag = time + 2 * ceiling, lag + 2
        even = _autocorrelation(centred, chains, lag, within, r_hat)
        pair = even + _autocorrelation(centred, chains, lag + 1, within, r_hat)
    time += even if pair >= 0 else max(even, 0.0)
    return total / max(time, 1 / math.log10(total))
