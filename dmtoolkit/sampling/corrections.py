"""A *correction*, which turns the fitted mixture into a close copy of θ's posterior.

The mixture of `proposals.py` is fitted to draws, and a few hundred draws give only a rough shape.
But every move of θ, accepted or not, also tells us the ratio of the posterior's density at two
places. That is far more information. A polynomial is fitted to those ratios by least squares, so
that

    posterior(θ) ≈ mixture(θ) × exp(correction(θ)).

Proposals are then drawn from that product, so few of the costly evaluations are wasted on a θ that
is rejected. As with the mixture, a poor fit only makes the sampler slow, never wrong.

A polynomial in many coordinates would have too many terms. A prior with a long θ can give a
`Summary` of it, in whose first few principal components the likelihood is smooth. The polynomial
then stands for the likelihood alone, and the prior's density is used as it is.
"""

import heapq
import math
from functools import cache
from typing import NamedTuple

import numpy as np

from dmtoolkit.arrays import Floats, Integers
from dmtoolkit.numerics.compiled import inner
from dmtoolkit.numerics.records import Record

# These were found by trial, and only the speed depends on them.
MOST_COORDINATES = 4  # beyond which there is no correction without a summary
_MOST_COMPONENTS = 12  # of a summary
_TRIALS_PER_TERM = 6  # with fewer, the polynomial would follow their noise
_DEARER_PER_COMPONENT = 0.3  # the later a component, the lower the powers of it that are used
_REACH = 4.0  # in standard deviations. Each variable levels off here, so no power can run away.
_HOPELESS = 3.0  # a trial whose log ratio is lower than minus this counts for less in the fit


class _Detail(NamedTuple):
    """How closely proposals follow the trials."""

    most_degree: int  # of a term
    terms_per_variable: int
    ridge: float  # keeps the coefficients small where two terms are nearly alike
    margin: float  # of the floor, below the polynomial's lowest value at any draw
    inner_steps: int  # of the short chain that makes one proposal from the mixture's draws


# More terms take longer to fit and to evaluate, which pays only where a rejection is costly. Their
# guesses beyond the trials are wilder too, so the floor is higher.
_USUAL = _Detail(most_degree=6, terms_per_variable=14, ridge=1e-3, margin=1.5, inner_steps=3)
_FINE = _Detail(most_degree=8, terms_per_variable=23, ridge=1e-6, margin=0.3, inner_steps=20)
_MOST_FINE_MISFIT = 0.15  # above this, the extra terms follow noise, and can trap a chain


class Trials(NamedTuple):
    """Moves of θ that were tried. The first axis has where each began, and then where it led."""

    variables: Floats  # (2, trials, variables): θ itself, or its summary
    known: Floats  # (2, trials): the part of the correction that needs no fitting
    wanted: Floats  # (trials,): how much the correction should rise from the one to the other


class Correction(Record):
    """Term t of the polynomial is term `parent[t]` times variable `factor[t]`. Term 0 is 1."""

    centre: Floats
    axes: Floats  # (variables of the polynomial, variables as they are given)
    parent: Integers
    factor: Integers
    coefficients: Floats  # empty where there is no correction
    # The polynomial is cut to about the range that it has at the draws. So a wild guess, far from
    # all the trials, can't trap a chain.
    floor: float
    ceiling: float
    inner_steps: int  # as in `_Detail`


def no_correction() -> Correction:
    nothing, no_indices = np.zeros(0), np.zeros(0, np.int64)
    return Correction(nothing, np.zeros((0, 0)), no_indices, no_indices, nothing, 0.0, 0.0, 1)


@inner
def correct(correction: Correction, given: Floats, known: float, work: Floats) -> float:
    """The log correction for these variables."""
    variables, terms = work[: len(correction.axes)], work[len(correction.axes) :]
    for j in range(len(variables)):
        standard = 0.0
        for i in range(len(correction.centre)):
            standard += correction.axes[j, i] * (given[i] - correction.centre[i])
        variables[j] = standard / math.sqrt(_REACH * _REACH + standard * standard)
    terms[0], total = 1.0, 0.0
    for t in range(1, len(correction.coefficients)):
        terms[t] = terms[correction.parent[t]] * variables[correction.factor[t]]
        total += correction.coefficients[t] * terms[t]
    return known + min(max(total, correction.floor), correction.ceiling)


def room_for_correction(variables: int) -> int:
    """How long the `work` of `correct` must be."""
    return (1 + _FINE.terms_per_variable) * variables + 1


def fit_correction(trials: Trials, coordinates: int, try_finer: bool = False) -> Correction:
    """The first `coordinates` variables belong to θ, and any after those to its summary."""
    if try_finer:
        fine, misfit = _fit(trials, coordinates, _FINE)
        if misfit < _MOST_FINE_MISFIT:
            return fine
    return _fit(trials, coordinates, _USUAL)[0]


def _fit(trials: Trials, coordinates: int, detail: _Detail) -> tuple[Correction, float]:
    """A correction, and its *misfit*: the median size of its errors in the trials' log ratios."""
    usable = np.isfinite(trials.wanted + trials.known.sum(axis=0))
    given = trials.variables[:, usable]
    known = trials.known[:, usable]
    wanted = trials.wanted[usable]
    if len(wanted) < 2 * _TRIALS_PER_TERM * (coordinates + 1):
        return no_correction(), math.inf
    centre, axes = _standard_axes(given.reshape(-1, given.shape[-1]), coordinates)
    count = min(detail.terms_per_variable * len(axes), len(wanted) // _TRIALS_PER_TERM)
    parent, factor = _monomials(coordinates, len(axes) - coordinates, count, detail.most_degree)

    standard = (given - centre) @ axes.T
    variables = np.moveaxis(standard / np.hypot(_REACH, standard), -1, 0)
    terms = np.ones((len(parent), *known.shape))
    for t in range(1, len(parent)):
        terms[t] = terms[parent[t]] * variables[factor[t]]
    weight = 1 / (1 + np.minimum(wanted / _HOPELESS, 0) ** 2)
    rises = (terms[:, 1] - terms[:, 0]) * weight
    scatter = rises @ rises.T
    scatter += detail.ridge * np.diag(np.diag(scatter)) + 1e-12 * np.eye(len(scatter))
    unexplained = (wanted - known[1] + known[0]) * weight
    coefficients = np.linalg.solve(scatter, rises @ unexplained)
    misfit = float(np.median(abs(unexplained - coefficients @ rises)))

    at_draws = coefficients @ terms[:, 0]
    settled = at_draws[len(at_draws) // 4 :]  # the first were made on the way in from the start
    floor, ceiling = settled.min() - detail.margin, settled.max()
    fitted = Correction(
        centre, axes, parent, factor, coefficients, floor, ceiling, detail.inner_steps
    )
    return fitted, misfit


def _standard_axes(given: Floats, coordinates: int) -> tuple[Floats, Floats]:
    """Axes along which θ's coordinates, and the summary's first components, are standard."""
    centre = given.mean(axis=0)
    covariance = (given - centre).T @ (given - centre) / len(given)
    axes = []
    for part, most in (
        (slice(coordinates), coordinates),
        (slice(coordinates, None), _MOST_COMPONENTS),
    ):
        variances, vectors = np.linalg.eigh(covariance[part, part])
        for k in np.flatnonzero(variances > 1e-12 * variances.max(initial=0))[::-1][:most]:
            axes.append(np.zeros(len(centre)))
            axes[-1][part] = vectors[:, k] / math.sqrt(variances[k])
    return centre, np.reshape(axes, (-1, len(centre)))


@cache
def _monomials(
    coordinates: int, components: int, count: int, most_degree: int
) -> tuple[Integers, Integers]:
    """The `count` simplest products of the variables, each after the one that it is made from.

    For two coordinates a and b they are 1, a, b, a², ab, b², and so on. The heap holds each
    candidate's cost, its degree, the term that it is made from, and the variable that it adds.
    """
    costs = [1.0] * coordinates + [1 + _DEARER_PER_COMPONENT * k for k in range(components)]
    waiting = [(0.0, 0, 0, 0)]
    found: list[tuple[int, int]] = []
    while waiting and len(found) < count:
        cost, degree, parent, factor = heapq.heappop(waiting)
        if degree < most_degree:
            for later in range(factor, len(costs)):
                heapq.heappush(waiting, (cost + costs[later], degree + 1, len(found), later))
        found.append((parent, factor))
    parents, factors = np.array(found, np.int64).T.copy()
    return parents, factors
