"""What a chain writes down: its draws, and in warm-up the sums that tune the pseudo-data."""

from dmtoolkit.arrays import Floats
from dmtoolkit.numerics.compiled import inner
from dmtoolkit.numerics.records import Record
from dmtoolkit.numerics.vectors import add_multiple, copy, dot
from dmtoolkit.sampling.counts.likelihood import Counts
from dmtoolkit.sampling.pseudo_data.state import Effects, Point, Snapshots


class Trace(Record):
    """One chain's draws, with a row for each."""

    theta: Floats
    coefficients: Floats
    level: Floats  # the intercept plus the mean effect
    spatial_share: Floats
    values: Floats
    eta: Floats  # it has no rows in warm-up
    snapshots: Snapshots  # evenly spaced among the draws


class Moments(Record):
    """For each count, sums over the iterations of a window."""

    eta: Floats
    slope: Floats  # of the true log likelihood
    curvature: Floats


@inner
def add_moments(counts: Counts, effects: Effects, moments: Moments) -> None:
    add_multiple(1.0, effects.eta, moments.eta)
    add_multiple(1.0, effects.curvature, moments.curvature)
    for i in range(len(effects.eta)):
        moments.slope[i] += effects.slope[i] + counts.linear[i] - counts.weight[i] * effects.eta[i]


@inner
def record(design: Floats, point: Point, trace: Trace, draw: int) -> None:
    effects, snapshots = point.effects, trace.snapshots
    copy(point.theta, trace.theta[draw])
    copy(point.values, trace.values[draw])
    copy(effects.coefficients, trace.coefficients[draw])
    trace.level[draw] = _level(design, effects)
    trace.spatial_share[draw] = _spatial_share(effects.structured, point.terms.independent_loading)
    if len(trace.eta):
        copy(effects.eta, trace.eta[draw])
        row = draw * len(snapshots.eta) // len(trace.eta)
        copy(point.theta, snapshots.theta[row])
        copy(point.local, snapshots.local[row])
        copy(effects.eta, snapshots.eta[row])


@inner
def _level(design: Floats, effects: Effects) -> float:
    """The mean of η, without the covariates' part."""
    ones = design[0]
    total = dot(effects.eta, ones)
    for k in range(1, len(design)):
        total -= effects.coefficients[k] * dot(design[k], ones)
    return total / len(ones)


@inner
def _spatial_share(structured: Floats, independent_sd: Floats) -> float:
    """V/(V + 1), where V is the structured part's variance, in units of the independent part's."""
    counts, total, squares = len(structured), 0.0, 0.0
    for i in range(counts):
        ratio = structured[i] / independent_sd[i]
        total += ratio
        squares += ratio * ratio
    variance = (squares - total * total / counts) / (counts - 1)
    return 1 - 1 / (1 + variance)
