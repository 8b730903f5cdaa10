"""The heavy-tails paper's Gibbs sampler, written to be read.

Each area's η is normal about intercept + Xβ + s, with the standard deviation σ_v, and s = u/√ψ is
the spatial part. Only η meets the counts. So given η the model is a normal regression, and nearly
everything else can be drawn straight from its conditional distribution.

docs/models.md lists where these conditionals correct the paper's.

Source: Torres-Avilés, Icaza and Arellano-Valle (2012).
"""

import math

from numpy.random import Generator

from dmtoolkit.arrays import Floats
from dmtoolkit.numerics.compiled import hook, inner
from dmtoolkit.numerics.records import Record, Variable
from dmtoolkit.numerics.vectors import add_multiple, dot
from dmtoolkit.priors.common.gammas import draw_log_gamma, log_density
from dmtoolkit.priors.common.textbook.balance import (
    NO_PARTNER,
    Balance,
    partner_of,
    pull_of_intercept,
    settle_with_intercept,
)
from dmtoolkit.priors.common.textbook.single_site import spatial_share
from dmtoolkit.priors.common.textbook.ties import (
    Ties,
    add_to_effect,
    reweigh,
    slope_and_precision,
    sum_of_squares,
)
from dmtoolkit.sampling.counts.likelihood import Counts, log_likelihood_of
from dmtoolkit.sampling.sweeps.coefficients import Coefficients, write_offset
from dmtoolkit.sampling.sweeps.moves import (
    Move,
    Number,
    decide,
    place,
    place_at_value,
    propose,
    settle,
)
from dmtoolkit.sampling.sweeps.slicing import redraw_scale
from dmtoolkit.sampling.sweeps.target import Draw

_LOG_OF_TINY = -600.0  # short of underflow


class State(Record):
    draw: Draw
    is_slash: bool
    coefficients: Coefficients
    columns: Floats  # what a unit step along each direction of the coefficients adds to Xβ
    ties: Ties  # s, and the Laplacian R
    balance: Balance
    psi: Variable
    sigma: Number
    sigma_iid: Number
    nu: Number
    nu_rate: float  # of ν's hyperprior, or of an exponential one that is like it
    residuals: Floats  # scratch space
    eta_move: Move
    nu_draw: Move


@hook
def sweep(state: State, counts: Counts, rng: Generator) -> float:
    """Update every unknown once."""
    reweigh(state.ties)
    move_eta(state, counts, rng)
    redraw_spatial_part(state, rng)
    redraw_coefficients(state, rng)
    redraw_scale(state.sigma_iid, len(state.residuals), dot(state.residuals, state.residuals), rng)
    squares = sum_of_squares(state.ties)
    redraw_scale(state.sigma, state.balance.rank, state.psi * squares, rng)
    redraw_psi(state, squares / state.sigma.value**2, rng)
    if state.nu.is_estimated:
        move_nu(state, rng)
    state.draw.spatial_share = spatial_share(state.ties.effects, state.sigma_iid.value)
    return 0.0


@inner
def move_eta(state: State, counts: Counts, rng: Generator) -> None:
    """A Metropolis step for each η, under its count's likelihood times its normal prior."""
    eta, sd = state.draw.eta, state.sigma_iid.value
    for area in range(len(eta)):
        mean = state.coefficients.offset[area] + state.ties.effects[area]
        new = eta[area] + sd * state.eta_move.sizes[area] * rng.standard_normal()
        log_ratio = 0.5 * ((eta[area] - mean) ** 2 - (new - mean) ** 2) / sd**2
        log_ratio += log_likelihood_of(counts, area, new)
        log_ratio -= log_likelihood_of(counts, area, eta[area])
        if decide(state.eta_move, log_ratio, rng, area):
            eta[area] = new


@inner
def redraw_spatial_part(state: State, rng: Generator) -> None:
    """Each s is normal, between its neighbours' mean and what its own η asks for."""
    for area in range(len(state.draw.eta)):
        slope, precision = _conditional_of(state, area)
        partner = partner_of(state.balance, area, rng)  # only on a map in several parts
        if partner != NO_PARTNER:
            # The partner's slope is measured twice, since it changes if the two are neighbours.
            other_slope, other_precision = _conditional_of(state, partner)
            add_to_effect(state.ties, area, 1.0)
            shared = _conditional_of(state, partner)[0] - other_slope
            add_to_effect(state.ties, area, -1.0)
            slope, precision = slope - other_slope, precision + other_precision + 2 * shared
        step = slope / precision + rng.standard_normal() / math.sqrt(precision)
        add_to_effect(state.ties, area, step)
        if partner != NO_PARTNER:
            add_to_effect(state.ties, partner, -step)
    settle_with_intercept(state.balance, state.ties, state.coefficients)


@inner
def _conditional_of(state: State, area: int) -> tuple[float, float]:
    """The slope and the precision of the log density in one area's s."""
    spatial, own = state.psi / state.sigma.value**2, state.sigma_iid.value**-2
    slope, precision = slope_and_precision(state.ties, area)
    residual = state.draw.eta[area] - state.coefficients.offset[area] - state.ties.effects[area]
    pull, firmness = pull_of_intercept(state.balance, state.ties, state.coefficients)
    return spatial * slope + own * residual + pull, spatial * precision + own + firmness


@inner
def redraw_coefficients(state: State, rng: Generator) -> None:
    """A normal regression of η − s on the covariates. It leaves its residuals behind."""
    coefficients, residuals, own = state.coefficients, state.residuals, state.sigma_iid.value**-2
    for area in range(len(residuals)):
        mean = coefficients.offset[area] + state.ties.effects[area]
        residuals[area] = state.draw.eta[area] - mean
    for k in range(len(state.columns)):
        direction, column = coefficients.directions[k], state.columns[k]
        slope, precision = own * dot(column, residuals), own * dot(column, column)
        for j, change in enumerate(direction):
            gap = coefficients.values[j] - coefficients.mean[j]
            slope -= coefficients.precision[j] * gap * change
            precision += coefficients.precision[j] * change**2
        step = slope / precision + rng.standard_normal() / math.sqrt(precision)
        add_multiple(step, direction, coefficients.values)
        add_multiple(-step, column, residuals)
    write_offset(coefficients)


@inner
def redraw_psi(state: State, q: float, rng: Generator) -> None:
    """ψ is gamma. q is sᵀRs/σ², and the exponent is R's rank, where the paper has n."""
    nu = state.nu.value
    shape = (nu + state.balance.rank) / 2
    if state.is_slash:
        log_psi = _draw_log_gamma_below_one(shape, q / 2, rng)
    else:
        log_psi = draw_log_gamma(shape, (nu + q) / 2, rng)
    state.psi = math.exp(max(log_psi, _LOG_OF_TINY))


@inner
def move_nu(state: State, rng: Generator) -> None:
    """ν knows of nothing but ψ. Under the t it takes a Metropolis step.

    Under the slash, and an exponential hyperprior, it is gamma with shape 2. For any other
    hyperprior, that draw is a proposal, which is accepted by the ratio of the two priors.
    """
    nu, log_psi, old = state.nu, math.log(state.psi), state.nu.value
    if state.is_slash:
        position, new = nu.position, rng.standard_gamma(2.0) / (state.nu_rate - log_psi / 2)
        log_ratio = state.nu_rate * (new - old) - place_at_value(nu, old)
        if not decide(state.nu_draw, log_ratio + place_at_value(nu, new), rng):
            place(nu, position)
    else:
        log_ratio = propose(nu, rng) - log_density(log_psi, old / 2)
        settle(nu, log_ratio + log_density(log_psi, nu.value / 2), rng)


@inner
def _draw_log_gamma_below_one(shape: float, rate: float, rng: Generator) -> float:
    """By rejection: from the whole gamma if enough of it is below 1, and else from a tangent."""
    while True:
        if shape - rate < math.sqrt(rate):
            log_value = draw_log_gamma(shape, rate, rng)
            if log_value < 0:
                return log_value
        else:
            log_value = -rng.standard_exponential() / (shape - rate)
            if not rng.standard_exponential() < rate * (math.expm1(log_value) - log_value):
                return log_value
