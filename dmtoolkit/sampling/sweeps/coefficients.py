"""A random walk for the intercept and the covariates' coefficients.

A step in one coefficient alone would raise or lower the whole map, unless its covariate had a mean
of 0, and would nearly always be rejected. So the steps are along *directions*, in each of which
several coefficients change together. This does what centring the covariates by hand would do.
"""

import numpy as np
from numpy.random import Generator

from dmtoolkit.arrays import Floats
from dmtoolkit.numerics.compiled import inner
from dmtoolkit.numerics.records import Record
from dmtoolkit.numerics.vectors import add_multiple, copy, fill
from dmtoolkit.sampling.counts.likelihood import Counts
from dmtoolkit.sampling.counts.quadrature import log_sites
from dmtoolkit.sampling.structure import Regression
from dmtoolkit.sampling.sweeps.moves import Move, decide, new_move

_FIRST_STEP = 2.0  # in standard errors of a regression without random effects
_MOST_NEWTON_STEPS, _LONGEST_NEWTON_STEP, _TOLERANCE = 200, 1.0, 1e-10
_NUDGE = 1e-4  # of η, over which the likelihood's curvature is measured


class Coefficients(Record):
    values: Floats  # the intercept, and then the covariates'
    offset: Floats  # each area's intercept + Xβ
    directions: Floats  # a row for each
    move: Move  # with a step size for each direction
    last_values: Floats
    design: Floats
    mean: Floats  # of each coefficient's normal prior
    precision: Floats


def new_coefficients(
    regression: Regression, counts: Counts, values: Floats, held_level: float | None = None
) -> Coefficients:
    """Start `values` at the overall level, with no effect of any covariate.

    With `held_level`, intercept + Xβ stays at that number for an area whose covariates are at
    their means.
    """
    design, mean, precision = regression
    values[:] = 0
    values[0] = held_level if held_level is not None else _first_intercept(regression, counts)
    # Column k changes coefficient k, and moves the intercept so that the mean of η stays the same.
    centring = np.eye(len(design))
    centring[0, 1:] = -design[1:].mean(axis=1)
    if held_level is not None:
        centring = centring[:, 1:]
    information = (design * counts.weight) @ design.T + np.diag(precision)
    root = np.linalg.cholesky(centring.T @ information @ centring)
    directions = np.ascontiguousarray(np.linalg.solve(root, centring.T))
    move = new_move(len(directions), _FIRST_STEP)
    return Coefficients(
        values, values @ design, directions, move, values.copy(), design, mean, precision
    )


def _first_intercept(regression: Regression, counts: Counts) -> float:
    return overall_level(counts, regression.mean[0], regression.precision[0])


def overall_level(counts: Counts, mean: float = 0.0, precision: float = 0.0) -> float:
    """The one η that suits all the counts best, under any normal prior.

    With exact counts and no prior it is ln(Σy/ΣE), or the logit of the overall rate. Censored
    counts have their say too, through the likelihood.
    """
    level = mean
    for _ in range(_MOST_NEWTON_STEPS):
        places = np.array([level, level + _NUDGE])
        slopes = log_sites(counts, np.repeat(places[:, None], len(counts.exposure), axis=1))[1]
        slope, further = slopes.sum(axis=1) - precision * (places - mean)
        curvature = max((slope - further) / _NUDGE, _TOLERANCE)
        step = np.clip(slope / curvature, -_LONGEST_NEWTON_STEP, _LONGEST_NEWTON_STEP)
        level += float(step)
        if abs(step) < _TOLERANCE:
            break
    return level


@inner
def write_offset(coefficients: Coefficients) -> None:
    fill(coefficients.offset, 0.0)
    for k in range(len(coefficients.values)):
        add_multiple(coefficients.values[k], coefficients.design[k], coefficients.offset)


@inner
def log_prior_of(coefficients: Coefficients) -> float:
    total = 0.0
    for k in range(len(coefficients.values)):
        gap = coefficients.values[k] - coefficients.mean[k]
        total -= 0.5 * coefficients.precision[k] * gap * gap
    return total


@inner
def propose_along(coefficients: Coefficients, direction: int, rng: Generator) -> float:
    """Step along a direction, until `settle_along` is called. Returns the prior's log ratio."""
    copy(coefficients.values, coefficients.last_values)
    before = log_prior_of(coefficients)
    step = coefficients.move.sizes[direction] * rng.standard_normal()
    add_multiple(step, coefficients.directions[direction], coefficients.values)
    write_offset(coefficients)
    return log_prior_of(coefficients) - before


@inner
def settle_along(
    coefficients: Coefficients, direction: int, log_ratio: float, rng: Generator
) -> bool:
    """Accept the step, or else go back."""
    is_accepted = decide(coefficients.move, log_ratio, rng, direction)
    if not is_accepted:
        copy(coefficients.last_values, coefficients.values)
        write_offset(coefficients)
    return is_accepted
