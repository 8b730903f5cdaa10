"""The posterior density of the gamma moving average, and its gradient.

The paper writes the risk as baseline + latent × Σkγ, with the same gamma prior for both numbers.
Their sum is then a gamma variable too, and is independent of the baseline's *share* of it, which
has a beta distribution. So here the log of that sum is the intercept, and

    η = intercept + Xβ + ln(share + (1 − share) × Σkγ).

The counts pin down the map's mean risk far more tightly than anything else, and every coordinate
would change it. So the log of that mean, the *level*, is a coordinate in place of the intercept.
That is a shear, whose Jacobian is 1.

A position holds the level, the βs, the logit of the share, any coordinate of the length, and then
each ln γ.
"""

import math

from dmtoolkit.arrays import Floats
from dmtoolkit.numerics.compiled import inner
from dmtoolkit.numerics.elementary import exp
from dmtoolkit.numerics.records import Record
from dmtoolkit.numerics.vectors import add_multiple, copy, dot, fill
from dmtoolkit.priors.gamma_moving_average.grid import Axis, set_length
from dmtoolkit.sampling.counts.likelihood import Counts, log_likelihood_and_slopes
from dmtoolkit.sampling.sweeps.coefficients import Coefficients, log_prior_of, write_offset
from dmtoolkit.sampling.sweeps.moves import Number, place
from dmtoolkit.sampling.sweeps.target import Draw

PART_SHAPE = 0.575  # of the gamma priors of the baseline and of the latent part
_NUDGE = 1e-3  # of the length's coordinate, over which its slopes are measured


class Model(Record):
    draw: Draw
    parts: Floats  # the baseline and the latent part, as they are reported
    sources: Floats  # γ, as it is reported
    length: Number
    shape: Number
    coefficients: Coefficients
    covariate_means: Floats  # the first, the intercept's, is not used
    has_own_level: bool  # if so, the intercept has the paper's gamma prior, whose mean is the next
    overall_level: float
    shares_of_mean: Floats  # each area's weight in the mean risk
    columns: Axis
    rows: Axis
    # Scratch space, with an entry for each area.
    average: Floats  # Σkγ
    pull: Floats  # the log density's slope in that
    along_row: Floats  # (rows, areas): Σkγ within one row, without the row's weight
    spare: Floats


@inner
def log_density(model: Model, position: Floats, counts: Counts, gradient: Floats) -> float:
    """It also writes the gradient, and brings the draw up to date."""
    coefficients, eta = model.coefficients, model.draw.eta
    terms, first_source = len(coefficients.values), len(position) - len(model.sources)
    total = _set_sources(model, position[first_source:], gradient[first_source:])
    if model.length.is_estimated:
        of_length, length_slope, stretch = _set_length(model, position[terms + 1])
        total += of_length
    _spread(model)
    share, rest = 1 / (1 + exp(-position[terms])), 1 / (1 + exp(position[terms]))
    total += PART_SHAPE * math.log(share * rest)

    mean_average = dot(model.shares_of_mean, model.average)
    mean_risk = share + rest * mean_average
    centred_intercept = position[0] - math.log(mean_risk)
    copy(position[:terms], coefficients.values)
    coefficients.values[0] = centred_intercept - dot(model.covariate_means[1:], position[1:terms])
    write_offset(coefficients)
    for area in range(len(eta)):
        eta[area] = coefficients.offset[area] + math.log(share + rest * model.average[area])
    model.parts[0], model.parts[1] = share * exp(centred_intercept), rest * exp(centred_intercept)
    total += log_prior_of(coefficients) + log_likelihood_and_slopes(counts, eta, model.pull)

    # Now go back through those steps, by the chain rule.
    for k in range(terms):
        gap = coefficients.values[k] - coefficients.mean[k]
        gradient[k] = dot(coefficients.design[k], model.pull) - coefficients.precision[k] * gap
    add_multiple(-gradient[0], model.covariate_means[1:], gradient[1:terms])
    if model.has_own_level:
        gap = centred_intercept - model.overall_level
        total += 2 * PART_SHAPE * (gap - exp(gap))
        gradient[0] += 2 * PART_SHAPE * (1 - exp(gap))
    by_mean_risk = -gradient[0] / mean_risk
    by_share = by_mean_risk * (1 - mean_average)
    for area in range(len(eta)):
        by_risk = model.pull[area] / (share + rest * model.average[area])
        by_share += by_risk * (1 - model.average[area])
        model.pull[area] = rest * (by_risk + by_mean_risk * model.shares_of_mean[area])
    gradient[terms] = by_share * share * rest + PART_SHAPE * (rest - share)
    by_log_length = _gather(model, gradient[first_source:])
    if model.length.is_estimated:
        gradient[terms + 1] = length_slope + stretch * by_log_length
    return total


@inner
def _set_sources(model: Model, logs: Floats, gradient: Floats) -> float:
    """Returns their log prior density, and writes its gradient."""
    total, shape, sources = 0.0, model.shape.value, model.sources
    for cell in range(len(logs)):
        sources[cell] = exp(logs[cell])
        total += shape * (logs[cell] - sources[cell])
        gradient[cell] = shape * (1 - sources[cell])
    return total


@inner
def _set_length(model: Model, position: float) -> tuple[float, float, float]:
    """Returns its log prior density, and the slopes of that and of its log by its coordinate.

    A hyperprior is a table, so these are differences. They only steer a proposal.
    """
    beyond, length_beyond = place(model.length, position + _NUDGE), model.length.value
    here, length = place(model.length, position), model.length.value
    set_length(model.columns, length)
    set_length(model.rows, length)
    return here, (beyond - here) / _NUDGE, math.log(length_beyond / length) / _NUDGE


@inner
def _spread(model: Model) -> None:
    """Work out Σkγ for each area."""
    columns, average = model.columns.weights, model.average
    fill(average, 0.0)
    for row in range(len(model.along_row)):
        along, weights = model.along_row[row], model.rows.weights[row]
        fill(along, 0.0)
        for column in range(len(columns)):
            add_multiple(model.sources[row * len(columns) + column], columns[column], along)
        for area in range(len(average)):
            average[area] += weights[area] * along[area]


@inner
def _gather(model: Model, gradient: Floats) -> float:
    """Add the areas' pull to the gradient of each ln γ. Returns their pull on ln(length)."""
    columns, pull, row_pull = model.columns, model.pull, model.spare
    by_length = 0.0
    for row in range(len(model.along_row)):
        along, weights = model.along_row[row], model.rows.weights[row]
        slopes = model.rows.slopes[row]
        for area in range(len(pull)):
            row_pull[area] = pull[area] * weights[area]
            by_length += pull[area] * slopes[area] * along[area]
        for column in range(len(columns.weights)):
            cell = row * len(columns.weights) + column
            weights, slopes = columns.weights[column], columns.slopes[column]
            by_source = by_own_length = 0.0
            for area in range(len(pull)):
                by_source += row_pull[area] * weights[area]
                by_own_length += row_pull[area] * slopes[area]
            gradient[cell] += model.sources[cell] * by_source
            by_length += model.sources[cell] * by_own_length
    return by_length
