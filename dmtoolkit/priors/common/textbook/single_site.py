"""Single-site Metropolis within Gibbs, as WinBUGS users know it.

*Gibbs* means that each unknown is updated in turn, given all the others. A Poisson count gives an
effect no conditional distribution that can be drawn from, so the update is a *Metropolis* step:
propose a nearby value, and accept it by the ratio of the two densities.

It is simple and exact, and it is slow. Each effect is held close to its neighbours', and σ is held
by the spread of all the effects, so nothing can move far until everything else has.

Source: Besag, York and Mollié (1991); Besag, Green, Higdon and Mengersen (1995).
"""

import math

from numpy.random import Generator

from dmtoolkit.arrays import Floats
from dmtoolkit.numerics.compiled import hook, inline, inner
from dmtoolkit.numerics.records import Record
from dmtoolkit.numerics.vectors import dot
from dmtoolkit.priors.common.textbook.balance import (
    NO_PARTNER,
    Balance,
    partner_of,
    pull_of_intercept,
    settle_with_intercept,
)
from dmtoolkit.priors.common.textbook.ties import (
    Ties,
    add_to_effect,
    reweigh,
    slope_and_precision,
    sum_of_squares,
)
from dmtoolkit.priors.common.textbook.weights import Mixing, move_share, move_weights
from dmtoolkit.sampling.counts.likelihood import Counts, log_likelihood, log_likelihood_of
from dmtoolkit.sampling.sweeps.coefficients import Coefficients, propose_along, settle_along
from dmtoolkit.sampling.sweeps.moves import Move, Number, decide
from dmtoolkit.sampling.sweeps.slicing import redraw_scale
from dmtoolkit.sampling.sweeps.target import Draw


class State(Record):
    """η = intercept + Xβ + u + v. u has the precision Q/σ², and v is independent."""

    draw: Draw
    coefficients: Coefficients
    ties: Ties  # u and Q
    balance: Balance
    independent: Floats  # v, which stays at 0 unless the prior has such a part
    sigma: Number
    sigma_iid: Number
    share: Number  # ρ or λ
    series: Floats  # which gives Q's determinant at any share
    mixing: Mixing
    effect_move: Move  # with a step size for each area, in units of σ
    independent_move: Move


@hook
def sweep(state: State, counts: Counts, rng: Generator) -> float:
    """Update every unknown once."""
    reweigh(state.ties)
    move_coefficients(state, counts, rng)
    move_effects(state, counts, rng)
    redraw_scale(state.sigma, state.balance.rank, sum_of_squares(state.ties), rng)
    if state.sigma_iid.value > 0:
        move_independent_effects(state, counts, rng)
        squares = dot(state.independent, state.independent)
        redraw_scale(state.sigma_iid, len(state.independent), squares, rng)
    if state.share.is_estimated:
        move_share(state.share, state.series, state.ties, state.sigma.value, rng)
    if len(state.mixing.concentrations):
        move_weights(state.mixing, state.ties, state.sigma, rng)
    state.draw.spatial_share = spatial_share(state.ties.effects, state.sigma_iid.value)
    return 0.0


@inner
def move_effects(state: State, counts: Counts, rng: Generator) -> None:
    """A Metropolis step for each area's effect in turn."""
    for area in range(len(state.draw.eta)):
        step = state.effect_move.sizes[area] * state.sigma.value * rng.standard_normal()
        partner = partner_of(state.balance, area, rng)  # only on a map in several parts
        log_ratio = take_step(state, counts, area, step)
        if partner != NO_PARTNER:
            log_ratio += take_step(state, counts, partner, -step)
        if not decide(state.effect_move, log_ratio, rng, area):
            _shift(state, area, -step)
            if partner != NO_PARTNER:
                _shift(state, partner, step)
    settle_with_intercept(state.balance, state.ties, state.coefficients)


@inline
def take_step(state: State, counts: Counts, area: int, step: float) -> float:
    """Add a step to one effect. Returns the gain in the log posterior density."""
    slope, precision = slope_and_precision(state.ties, area)
    of_prior = (slope * step - 0.5 * precision * step**2) / state.sigma.value**2
    slope, precision = pull_of_intercept(state.balance, state.ties, state.coefficients)
    of_intercept = slope * step - 0.5 * precision * step**2
    eta = state.draw.eta[area]
    of_count = log_likelihood_of(counts, area, eta + step) - log_likelihood_of(counts, area, eta)
    _shift(state, area, step)
    return of_prior + of_intercept + of_count


@inline
def _shift(state: State, area: int, step: float) -> None:
    add_to_effect(state.ties, area, step)
    state.draw.eta[area] += step


@inner
def move_independent_effects(state: State, counts: Counts, rng: Generator) -> None:
    """The same for each v, whose prior is Normal(0, σ_v²) whatever the other areas do."""
    eta, v, move = state.draw.eta, state.independent, state.independent_move
    for area in range(len(v)):
        step = move.sizes[area] * state.sigma_iid.value * rng.standard_normal()
        log_ratio = 0.5 * (v[area] ** 2 - (v[area] + step) ** 2) / state.sigma_iid.value**2
        log_ratio += log_likelihood_of(counts, area, eta[area] + step)
        log_ratio -= log_likelihood_of(counts, area, eta[area])
        if decide(move, log_ratio, rng, area):
            v[area] += step
            eta[area] += step


@inner
def move_coefficients(state: State, counts: Counts, rng: Generator) -> None:
    """A Metropolis step for the intercept, and then for each covariate."""
    present = _write_eta(state, counts)
    for direction in range(len(state.coefficients.directions)):
        log_ratio = propose_along(state.coefficients, direction, rng)
        log_ratio += _write_eta(state, counts) - present
        settle_along(state.coefficients, direction, log_ratio, rng)
        present = _write_eta(state, counts)


@inner
def _write_eta(state: State, counts: Counts) -> float:
    """Returns the log likelihood."""
    eta, offset = state.draw.eta, state.coefficients.offset
    for area in range(len(eta)):
        eta[area] = offset[area] + state.ties.effects[area] + state.independent[area]
    return log_likelihood(counts, eta)


@inner
def spatial_share(spatial: Floats, sigma_iid: float) -> float:
    """V/(V + σ_v²), where V is the variance of the spatial part over the map."""
    areas = len(spatial)
    variance = (dot(spatial, spatial) - spatial.sum() ** 2 / areas) / (areas - 1)
    return variance / (variance + sigma_iid**2) if sigma_iid else math.nan
