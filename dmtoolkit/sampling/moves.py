"""The moves that particular priors add, by the name that their structure gives.

A move changes `trial`, whose θ, locals and z start as the point's. Most are *sweeps* over the
areas, which hold or move the effects themselves, with no factorisation until the sweep is over.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from numpy.random import Generator

from dmtoolkit.arrays import Floats, Integers
from dmtoolkit.numerics.compiled import hook, inner
from dmtoolkit.numerics.elementary import sqrt
from dmtoolkit.priors.adaptive_leroux import local_lam
from dmtoolkit.priors.common.reloading import try_loadings
from dmtoolkit.priors.heavy_tails import log_psi
from dmtoolkit.priors.lawson_clark import local_p
from dmtoolkit.priors.structure import Inputs, Terms
from dmtoolkit.sampling.counts.likelihood import Counts
from dmtoolkit.sampling.density_tables import look_up
from dmtoolkit.sampling.model import Model, Point

_P_SWEEPS = 2  # between two factorisations
_MOST_LAMS = 600  # changed between two checks of the determinant
_LOOP_DISCOUNT = 0.35  # how much less than its degree an area adds to the determinant at λ = 1


class Move(NamedTuple):
    """A jump returns its log proposal ratio; a sweep, minus the change in ½ ln det Q it assumed."""

    function: Callable[..., float]
    is_sweep: bool = True


@hook
def _no_move(inputs: Inputs, model: Model, counts: Counts, trial: Point, rng: Generator) -> float:
    return 0.0


@hook
def _split_or_merge(
    inputs: Inputs, model: Model, counts: Counts, trial: Point, rng: Generator
) -> float:
    """SMARS's reversible jump: split the last weight w into (uw, (1 − u)w), or merge the last two.

    On the broken stick, u is simply the next share, and the Jacobian w is in the prior's density.
    """
    theta, last = trial.terms.theta, len(inputs.per_area) - 1
    m = int(theta[-1])
    splits = m == 0 or (m < last and rng.random() < 0.5)
    new = m + 1 if splits else m - 1
    theta[-1] = new + rng.random()
    share = len(inputs.tables.target) + min(m, new)
    before, theta[share] = theta[share], rng.standard_normal()
    choices = (2.0 if 0 < m < last else 1.0) / (2.0 if 0 < new < last else 1.0)
    return math.log(choices) + 0.5 * (theta[share] * theta[share] - before * before)


@inner
def _propose_local(white: float, rng: Generator) -> tuple[float, float]:
    """A fresh draw of a nearly standard normal coordinate, or a step; and the log ratio."""
    noise = rng.standard_normal()
    if rng.random() < 0.75:
        return noise, 0.5 * (noise * noise - white * white)
    return white + noise, 0.0


@hook
def _each_psi(inputs: Inputs, model: Model, counts: Counts, trial: Point, rng: Generator) -> float:
    local, values, is_slash = trial.terms.local, trial.terms.values, inputs.options[0]
    for i in range(len(local)):
        white, log_ratio = _propose_local(local[i], rng)
        logged, log_density = log_psi(is_slash, values[2], white)
        log_ratio += log_density - log_psi(is_slash, values[2], local[i])[1]
        scale = math.exp(-logged / 2)
        new = values[0] * scale, 0.0, values[1] * scale
        if try_loadings(inputs.links, model.slot, counts, trial, i, new, log_ratio, rng):
            local[i] = white
    return 0.0


@hook
def _each_p(inputs: Inputs, model: Model, counts: Counts, trial: Point, rng: Generator) -> float:
    local, values, links = trial.terms.local, trial.terms.values, inputs.links
    n, x, slot = len(counts.weight), trial.field.x, model.slot[1]
    for step in range(_P_SWEEPS * n):
        i = step % n
        white, log_ratio = _propose_local(local[i], rng)
        p, log_density = local_p(values[3], white)
        log_ratio += log_density - local_p(values[3], local[i])[1]
        new = values[0] * p, values[1] * (1 - p), values[2]
        if try_loadings(links, model.slot, counts, trial, i, new, log_ratio, rng):
            local[i] = white
    if len(inputs.tables.target) > 1 and inputs.tables.target[1] == 1:
        _swap_layers(inputs, model.slot, trial.terms, x, rng)
    for i in range(n):
        if links.start[i] == links.start[i + 1]:
            local[n + i] = _laplace_precision(x[slot[i]], rng)
        for k in range(links.start[i], links.start[i + 1]):
            if links.area[k] > i:
                gap = x[slot[i]] - x[slot[links.area[k]]]
                local[2 * n + links.edge[k]] = _laplace_precision(gap, rng)
    return 0.0


@inner
def _swap_layers(inputs: Inputs, slot: Integers, terms: Terms, x: Floats, rng: Generator) -> None:
    """Let Lawson–Clark's two fields trade places, with σ and jump, and p with 1 − p. η stays.

    The fields are so alike that the posterior often has a mode for each taking the lead. The edge
    precisions are integrated out here, and must be drawn afresh.
    """
    links, theta, values, n = inputs.links, terms.theta, terms.values, slot.shape[1]
    rank, shift = inputs.options[0], inputs.options[1]
    sigma, jump, swapped = values[0], values[1], (theta[1] + shift, theta[0] - shift)
    log_ratio = 0.0
    for k in range(2):
        log_ratio -= look_up(inputs.tables, k, theta[k], values)
        log_ratio += look_up(inputs.tables, k, swapped[k], values)
    to_smooth, to_jumping = jump / values[0], sigma / values[1]
    log_ratio += rank * math.log(to_smooth * to_jumping)
    for i in range(n):
        island = links.start[i] == links.start[i + 1]
        for k in range(links.start[i], links.start[i + 1] + island):
            smooth, jumping, share = x[slot[0, i]], x[slot[1, i]], 1.0
            if not island:
                smooth -= x[slot[0, links.area[k]]]
                jumping -= x[slot[1, links.area[k]]]
                share = 0.5  # each edge comes twice
            before = 0.5 * smooth * smooth + abs(jumping)
            log_ratio += share * (
                before - 0.5 * (to_smooth * jumping) ** 2 - abs(to_jumping * smooth)
            )
    if rng.random() < math.exp(log_ratio):
        theta[0], theta[1] = swapped
        for i in range(n):
            first, second = slot[0, i], slot[1, i]
            x[first], x[second] = to_smooth * x[second], to_jumping * x[first]
            terms.local[i] = -terms.local[i]


@inner
def _laplace_precision(gap: float, rng: Generator) -> float:
    """Inverse Gaussian with mean 1/|gap| and shape 1, in a form that stays exact near gap = 0."""
    noise, size = rng.standard_normal(), abs(gap)
    half = noise * noise / 2
    variance = size + half + sqrt(half * (half + 2 * size))
    return 1 / variance if rng.random() * (variance + size) < variance else variance / (size * size)


@hook
def _each_lam(inputs: Inputs, model: Model, counts: Counts, trial: Point, rng: Generator) -> float:
    """Redraw each λ given the effects, with a separable stand-in for the determinant.

    The sweep's direction is random, which makes it reversible; the sampler then accepts or rejects
    all of it by how wrong the stand-in was.
    """
    terms, links, x, slot = trial.terms, inputs.links, trial.field.x, model.slot[0]
    n = len(terms.local)
    lam, forwards, assumed = terms.values[-n:], rng.random() < 0.5, 0.0
    for step in range(n):
        i = step if forwards else n - 1 - step
        if rng.random() * n > _MOST_LAMS:
            continue
        white = rng.standard_normal()
        new, old, around, degree = local_lam(inputs, terms, i, white), lam[i], 0.0, 0.0
        for k in range(links.start[i], links.start[i + 1]):
            around, degree = (
                around + sqrt(lam[links.area[k]]) * x[slot[links.area[k]]],
                degree + 1,
            )
        log_ratio = half_log_det = 0.0
        if degree > 0:
            excess = degree * (1 - _LOOP_DISCOUNT * local_lam(inputs, terms, i, 0.0)) - 1
            half_log_det = 0.5 * math.log((1 + excess * new) / (1 + excess * old))
            own = x[slot[i]]
            log_ratio = own * (
                (sqrt(new) - sqrt(old)) * around - 0.5 * (degree - 1) * (new - old) * own
            )
        if rng.random() < math.exp(log_ratio + half_log_det):
            terms.local[i], lam[i], assumed = white, new, assumed + half_log_det
    return -assumed


MOVES: dict[str | None, Move] = {
    None: Move(_no_move, is_sweep=False),
    "split or merge": Move(_split_or_merge, is_sweep=False),
    "each ψ": Move(_each_psi),
    "each p": Move(_each_p),
    "each λ": Move(_each_lam),
}
