"""R-hat and effective sample size, after Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021).

They match ArviZ's, but are compiled: a map has thousands of risks, and each is checked.
"""

import math
from collections.abc import Callable, Iterable, Mapping
from functools import lru_cache
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from dmtoolkit.arrays import Floats, Integers, Mask
from dmtoolkit.numerics.compiled import inner, kernel
from dmtoolkit.numerics.sorting import Sorter, new_sorter, sort
from dmtoolkit.numerics.vectors import dot

MAX_R_HAT = 1.01
MIN_ESS = 400
_TAILS = (0.05, 0.95)
_BLOCK = 64_000  # numbers taken at a time: few enough to stay in the processor's cache


class Diagnostics(NamedTuple):
    """One entry for each quantity; NaN for one that never varies."""

    r_hat: Floats  # the larger of the rank-normalised and the folded split R-hat
    ess: Floats  # bulk
    ess_tail: Floats  # the smaller of those of the 5% and 95% quantiles

    def passes(self, share_of_ess: float = 1.0) -> bool:
        least_ess = share_of_ess * MIN_ESS
        too_few = (self.ess < least_ess) | (self.ess_tail < least_ess)
        return not np.any((self.r_hat > MAX_R_HAT) | too_few)


def risks_are_stuck(checks: Mapping[str, Diagnostics]) -> bool:
    """A number of clusters may rightly never vary, but a risk that doesn't is a broken chain."""
    return bool(np.isnan(checks["risk"].ess).any())


def diagnose(draws: Floats, spread: Callable[..., Iterable[None]] = map) -> Diagnostics:
    """Diagnose (chains, draws, quantities). `spread` may be the `map` of a pool of threads."""
    chains, length, quantities = draws.shape
    found = Diagnostics(*np.full((len(Diagnostics._fields), quantities), np.nan))
    if length < 4:
        return found
    total = 2 * chains * (length // 2)
    scores, step = _normal_scores(total), max(_BLOCK // total, 1)

    def diagnose_block(first: int) -> None:
        some = slice(first, first + step)
        block = _split(draws[..., some])
        out = Diagnostics(*(numbers[some] for numbers in found))
        work = new_sorter(total), np.empty(total)
        _diagnose(block, block.view(np.int64), scores, 2 * chains, *work, out)

    diagnose_block(0)  # on this thread, where Ctrl-C can interrupt the compiling
    list(spread(diagnose_block, range(step, quantities, step)))
    return found


def effective_size(draws: Floats) -> Floats:
    """The ESS for the mean of each quantity of (chains, draws, quantities), without ranks."""
    out = np.full(draws.shape[-1], np.nan)
    if draws.shape[1] >= 4:
        step = max(_BLOCK // draws[..., 0].size, 1)
        for first in range(0, len(out), step):
            block = _split(draws[..., first : first + step])
            _effective_sizes(block, 2 * len(draws), out[first : first + step])
    return out


def monte_carlo_error(draws: Floats, of_median: Mask) -> Floats:
    """The standard error of the mean of each of (chains, draws, quantities), or of its median."""
    with np.errstate(all="ignore"):
        errors = draws.std(axis=(0, 1), ddof=1) / np.sqrt(effective_size(draws))
    for quantity in np.flatnonzero(of_median):
        errors[quantity] = _error_of_median(draws[..., quantity])
    return errors


def _error_of_median(draws: Floats) -> float:
    """Carry the error in the share of draws below the median back to the draws' own scale."""
    (ess,) = effective_size((draws <= np.median(draws)).astype(float)[..., None])
    if not ess > 0:
        return math.nan
    share_error = 0.5 / math.sqrt(ess + 3)  # the sd of Beta(ess/2 + 1, ess/2 + 1)
    low, high = np.quantile(draws, [0.5 - share_error, 0.5 + share_error])
    return float(high - low) / 2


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
    block: Floats,
    bits: Integers,
    scores: Floats,
    chains: int,
    sorter: Sorter,
    scored: Floats,
    out: Diagnostics,
) -> None:
    ascending, order, by_distance = sorter.ascending, sorter.origin, sorter.spare
    total = len(ascending)
    for q in range(len(block)):
        values = block[q]
        sort(values, bits[q], sorter)
        if not ascending[0] < ascending[-1]:
            continue
        _score(ascending, order, scores, scored)
        r_hat = _centre_chains(scored, chains)
        out.ess[q] = _effective_size(scored, chains, r_hat)
        out.ess_tail[q] = _tail_size(values, ascending, chains, scored)
        # Distances from the median come in order by merging the two sorted halves.
        left, right, one = np.uint64(total // 2 - 1), np.uint64(total // 2), np.uint64(1)
        median, folded, end = (ascending[left] + ascending[right]) / 2, values, np.uint64(total)
        for i in range(total):
            below = median - ascending[left] if left < end else math.inf  # −1 wraps round
            above = ascending[right] - median if right < end else math.inf
            goes_left = np.uint64((below <= above) & (left < end) | (right == end))
            by_distance[i] = order[right + (left - right) * goes_left]
            folded[i] = min(below, above)
            left, right = left - goes_left, right + one - goes_left
        _score(folded, by_distance, scores, scored)
        tail = _centre_chains(scored, chains) if folded[0] < folded[-1] else 0.0
        out.r_hat[q] = max(r_hat, tail)


@kernel
def _effective_sizes(block: Floats, chains: int, out: Floats) -> None:
    for q in range(len(block)):
        out[q] = _effective_size(block[q], chains, _centre_chains(block[q], chains))


@inner
def _tail_size(values: Floats, ascending: Floats, chains: int, work: Floats) -> float:
    """The ESS of whether a draw is at or below a quantile, for the worse of the two tails."""
    total, least = len(values), math.inf
    for probability in _TAILS:
        quantile = ascending[int(probability * (total - 1))]
        if quantile == ascending[-1]:  # a discrete quantity that is often at its largest value
            least = min(least, total)
            continue
        for i in range(total):
            work[i] = values[i] <= quantile
        least = min(least, _effective_size(work, chains, _centre_chains(work, chains)))
    return least


@inner
def _score(ascending: Floats, order: Integers, scores: Floats, out: Floats) -> None:
    first = 0
    for i in range(len(order)):
        out[order[i]] = scores[np.uint64(2 * i)]
        if i + 1 == len(order) or ascending[i + 1] != ascending[i]:
            for tied in range(first, i + 1 if i > first else first):
                out[order[tied]] = scores[first + i]
            first = i + 1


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
