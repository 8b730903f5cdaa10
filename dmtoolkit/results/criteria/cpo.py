"""Conditional predictive ordinates: each count's probability given all the others.

A method gives rows, with a column for each area in the likelihood: ln CPO; its Monte Carlo error;
and the log chances, given the other counts, of a smaller count, the same, and a larger one.
"""

import math

import numpy as np

from dmtoolkit.areas.ids import listing
from dmtoolkit.areas.remarks import warn_at_caller
from dmtoolkit.arrays import Floats, Integers
from dmtoolkit.errors import ConvergenceWarning, InputError
from dmtoolkit.results.criteria import cavity
from dmtoolkit.results.criteria.in_groups import ShortRefitter
from dmtoolkit.results.criteria.refitting import Refitter, default_target
from dmtoolkit.results.diagnostics import effective_size
from dmtoolkit.results.pointwise import in_blocks, log_constant, log_likelihood, log_mean_exp
from dmtoolkit.results.posterior import Posterior
from dmtoolkit.sampling.snapshots import Snapshots
from dmtoolkit.sampling.sweeps.target import SweepTarget
from dmtoolkit.sampling.target import Target

METHODS = ("quadrature", "importance", "resampling", "refit")
LOG_CPO, ERROR, LESS, SAME, MORE = range(5)

_SURPRISING = 0.02  # quadrature is checked for the areas whose tail probability is smaller
_MOST_CHECKED = 200
_LEAST_EVENNESS = 0.15  # the weights' effective number, over their number
_MOST_BIAS = 0.15
_MOST_ERROR_IN_A_GROUP = 0.4
_MOST_REFITS = 30  # after these, the default starts on no further area
_GOOD_ERROR = 0.06  # beyond which "refit" does an area again, with longer runs
_PLAIN_GAP = 0.25


def rows_of(posterior: Posterior, method: str) -> Floats:
    """The rows of any method, which are worked out once and then kept with the fit."""
    posterior.need_counts()
    if method not in posterior.ordinates:
        if method == "quadrature" and posterior.states is not None:
            posterior.ordinates[method] = by_quadrature(posterior, *posterior.states)
            posterior.states = None
        else:
            posterior.ordinates[method] = by_method(posterior, method)
    return posterior.ordinates[method]


def as_columns(posterior: Posterior, method: str) -> dict[str, Floats]:
    """A method's rows, under their names in `Fit.pointwise`."""
    found = rows_of(posterior, method)
    if len(found) <= LESS:  # saved by a version that had no LOO-PIT
        found = _completed(found, _default_rows(posterior))
    less, same = np.exp(found[[LESS, SAME]])
    return {"log_cpo": found[LOG_CPO], "log_cpo_mcse": found[ERROR], "loo_pit": less + same / 2}


def log_chances(posterior: Posterior) -> Floats:
    """By the default method, the log chances of a smaller count, the same, and a larger one."""
    return _default_rows(posterior)[LESS:]


def by_quadrature(posterior: Posterior, target: Target, snapshots: Snapshots) -> Floats:
    """The default, from snapshots of each chain. Refits settle what it can't."""
    areas = np.flatnonzero(posterior.data.in_likelihood)
    states = snapshots.pooled()
    with np.errstate(all="ignore"):  # an area whose numbers fail is among the doubtful
        found = cavity.integrate_out(posterior.prior, target, states)
        estimate, error = _log_mean(-found.log_likelihood[:, areas].T, len(snapshots.eta))
        log_cpo = log_constant(posterior.data, areas) - estimate
        rows = np.vstack([log_cpo, error, _tails(log_cpo, found.log_ratios[..., areas])])
        bias = _bias(posterior, target, states, found, _log_tail(rows))
    rows[ERROR] = np.hypot(np.nan_to_num(error), bias)
    doubtful = np.flatnonzero(bias > _MOST_BIAS)
    doubtful = doubtful[np.argsort(_log_tail(rows)[doubtful])]  # the most surprising count first
    if len(doubtful) and target.is_slow_to_sample:
        _warn_of_unsettled(posterior, areas[doubtful])
    elif len(doubtful):
        _refit_doubtful(posterior, Refitter(posterior), rows, doubtful)
    return rows


def by_method(posterior: Posterior, method: str) -> Floats:
    """The rows of any method, for a fit that no longer holds the sampler's states."""
    if method not in METHODS:
        raise InputError(f"The CPO method is one of {', '.join(METHODS)}; got {method!r}.")
    if method == "quadrature":
        target = default_target(posterior)
        if isinstance(target, SweepTarget):
            return _in_groups(posterior, ShortRefitter(posterior, target))
        return by_quadrature(posterior, *Refitter(posterior, target).states())
    if method == "refit":
        return _refit_all(posterior)
    return _completed(
        _from_raw_weights(posterior, method == "resampling"), _default_rows(posterior)
    )


def _in_groups(posterior: Posterior, refitter: ShortRefitter) -> Floats:
    """The default for a prior that is not normal. Ladders settle the areas with large errors."""
    rows = refitter.rows()
    errors = np.nan_to_num(rows[ERROR], nan=np.inf, posinf=1e300)
    doubtful = np.flatnonzero(errors > _MOST_ERROR_IN_A_GROUP)
    _refit_doubtful(posterior, refitter, rows, doubtful[np.argsort(-errors[doubtful])])
    return rows


def _default_rows(posterior: Posterior) -> Floats:
    if len(saved := rows_of(posterior, "quadrature")) <= LESS:
        posterior.ordinates["quadrature"] = _completed(saved, by_method(posterior, "quadrature"))
    return posterior.ordinates["quadrature"]


def _completed(two_rows: Floats, default: Floats) -> Floats:
    """Add the default's tails to estimates that have none, such as those from raw weights.

    Very uneven weights also understate their own error. Where the default shows that they have,
    the gap between the two takes its place.
    """
    estimate, error = two_rows
    gap = abs(estimate - default[LOG_CPO])
    is_off = gap > np.maximum(3 * np.hypot(error, default[ERROR]), _PLAIN_GAP)
    return np.vstack([estimate, np.where(is_off, gap, error), default[LESS:]])


def _tails(log_cpo: Floats, log_ratios: Floats) -> Floats:
    """The three log chances, from their ratios in single snapshots: (3, snapshots, areas).

    A snapshot's weight is 1/P(same), so a tail is the CPO times the mean of P(tail)/P(same). That
    ratio is steady for the smaller tail, and the larger one is what is left.
    """
    ratios = np.logaddexp.reduce(log_ratios, axis=1) - math.log(log_ratios.shape[1])
    less, same, more = np.minimum(ratios + log_cpo, 0)
    rest = np.log(np.maximum(1 - np.exp(same) - np.exp(np.minimum(less, more)), 0))
    return np.where(less < more, [less, same, rest], [rest, same, more])


def _log_tail(rows: Floats) -> Floats:
    """The log chance of a count this far out or further, on its own side."""
    return np.logaddexp(np.minimum(rows[LESS], rows[MORE]), rows[SAME])


def _bias(
    posterior: Posterior,
    target: Target,
    states: Snapshots,
    found: cavity.Integrated,
    log_tail: Floats,
) -> Floats:
    """How wrong quadrature may be beyond its Monte Carlo error: infinite if there is no telling."""
    areas = np.flatnonzero(posterior.data.in_likelihood)
    log_weights = -found.log_likelihood[:, areas].T
    # Uneven weights mean that without this count the hyperparameters would be somewhere else.
    evenness = np.exp(2 * log_mean_exp(log_weights) - log_mean_exp(2 * log_weights))
    trusted = evenness > _LEAST_EVENNESS
    if rarest := posterior.prior.rarest_predictable:
        trusted &= log_tail > math.log(rarest)
    bias = np.where(trusted, 0.0, np.inf)
    for k in np.argsort(log_tail)[:_MOST_CHECKED]:
        if trusted[k] and log_tail[k] < math.log(_SURPRISING):
            bias[k] = cavity.bias(target, states, found, areas[k])
    return np.where(np.isnan(bias), np.inf, bias)


def _refit_doubtful(
    posterior: Posterior, refitter: Refitter, rows: Floats, doubtful: Integers
) -> None:
    """Replace these columns by those of refits, in the order given."""
    areas, unsettled = np.flatnonzero(posterior.data.in_likelihood), []
    for k in doubtful:
        if not refitter.can_leave_out(areas[k]):
            rows[ERROR, k] = np.inf
            _warn_of_lone_count(posterior, areas[k])
        elif refitter.runs < _MOST_REFITS:
            rows[:, k] = refitter.ordinate(areas[k])
        else:
            unsettled.append(posterior.data.ids[areas[k]])
    if unsettled:
        cause = "So many counts are far from what this model predicts"
        advice = "Try a prior that fits better, or use"
        if isinstance(refitter, ShortRefitter):
            cause = "So many counts are large, or far from what this model predicts,"
            advice = "The log score may then flatter this model. Before you rely on it, use"
        warn_at_caller(
            f"{cause} that the default method can't settle the CPO of {listing(unsettled)}. Their "
            f"log_cpo_mcse says how far out it may be. {advice} the slow, exact "
            'fit.pointwise(cpo="refit").',
            ConvergenceWarning,
        )


def _warn_of_unsettled(posterior: Posterior, areas: Integers) -> None:
    warn_at_caller(
        f"The CPO of {listing([posterior.data.ids[area] for area in areas])} is only rough, since "
        "the other areas predict such counts badly. Settling it would take several further fits "
        "for each, which on this map could take hours, so none were made. The column log_cpo_mcse "
        "of fit.pointwise() says how far out each may be. If two models' log scores are close, "
        "don't choose between them by that alone.",
        ConvergenceWarning,
    )


def _refit_all(posterior: Posterior) -> Floats:
    areas, refitter = np.flatnonzero(posterior.data.in_likelihood).tolist(), Refitter(posterior)
    for area in areas:
        if not refitter.can_leave_out(area):
            raise InputError(_about_lone_count(posterior, area))
    rows = np.transpose([refitter.ordinate(area) for area in areas])
    for k in np.flatnonzero(rows[ERROR] > _GOOD_ERROR):
        rows[:, k] = Refitter(posterior, stretch=4).ordinate(areas[k])
    return rows


def _warn_of_lone_count(posterior: Posterior, area: int) -> None:
    warn_at_caller(_about_lone_count(posterior, area), ConvergenceWarning)


def _about_lone_count(posterior: Posterior, area: int) -> str:
    return (
        f"Without the count of {listing([posterior.data.ids[area]])} the overall risk has no "
        "estimate, so the other areas can't predict that count, and its CPO has no meaning. Fit "
        "again with a prior such as intercept=stats.norm(0, 1)."
    )


def _from_raw_weights(posterior: Posterior, resample: bool) -> Floats:
    areas, risk = np.flatnonzero(posterior.data.in_likelihood), posterior.draws["risk"]
    rng, parts = np.random.default_rng(posterior.run.seed), []
    for block, rows in in_blocks(risk, areas):
        logs = log_likelihood(posterior.data, block, rows)
        estimate, error = _log_mean(-logs, len(risk))
        if resample:
            chances = np.exp(-logs - estimate[:, None])
            times = rng.multinomial(logs.shape[1], chances / chances.sum(axis=1, keepdims=True))
            with np.errstate(divide="ignore"):
                estimate = -log_mean_exp(logs + np.log(times))
        parts.append([-estimate, error])
    return np.hstack(parts)


def _log_mean(logs: Floats, chains: int) -> tuple[Floats, Floats]:
    """ln mean exp of each row, and its Monte Carlo error."""
    estimate = log_mean_exp(logs)
    ratios = np.exp(logs - estimate[:, None])
    size = effective_size(ratios.T.reshape(chains, -1, len(logs)))
    return estimate, ratios.std(axis=1) / np.sqrt(np.fmin(size, logs.shape[1]))
