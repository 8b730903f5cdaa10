"""Proposals for θ: a mixture of t distributions fitted in warm-up, and a random walk."""

import math

import numpy as np
from numpy.random import Generator

from dmtoolkit.arrays import Floats
from dmtoolkit.numerics.cholesky import copy
from dmtoolkit.numerics.compiled import inner
from dmtoolkit.numerics.records import Record

_MOST_COMPONENTS = 3
_DRAWS_PER_PARAMETER = 4  # effective ones, that a further component must have
_EM_STEPS = 12


class Proposal(Record):
    degrees: float  # of freedom
    weight: Floats  # (components,)
    centre: Floats  # (components, d)
    root: Floats  # (components, d, d): the lower Cholesky factor of each scale matrix
    walk_root: Floats  # (d, d): the same for the random walk
    marginal: Floats  # (2, d): each coordinate's median and sd


def first_proposal(centre: Floats, widths: Floats) -> Proposal:
    root, marginal = np.diag(widths), np.array([centre, widths])
    return Proposal(_degrees(len(centre)), np.ones(1), marginal[:1], root[None], root, marginal)


def _degrees(dimension: int) -> float:
    return float(max(5, 2 * dimension))


def fit_proposal(chains: Floats, previous: Proposal) -> Proposal:
    """Fit (chains, draws, d) by EM, shrunk so that a few sticky draws still give a fair spread."""
    d = chains.shape[-1]
    if d == 0:
        return previous
    draws = chains.reshape(-1, d)
    count, mean = len(draws), draws.mean(axis=0)
    old = previous.marginal[1] ** 2
    scatter = (draws - mean).T @ (draws - mean) / count + np.diag(old) * 1e-6
    variance = np.diag(scatter)
    steps = np.diff(chains, axis=1).reshape(-1, d)
    jumps = np.minimum(np.mean(steps**2, axis=0) / variance, 2)
    effective = 1 + count * np.mean(jumps / (4 - jumps))
    doubt = (d - 1) / (d - 1 + effective / 3 + 1e-9)
    sd = np.sqrt(variance ** (1 - doubt) * old**doubt)
    correlation = scatter / np.sqrt(np.outer(variance, variance))
    overall = sd[:, None] * np.linalg.cholesky((1 - doubt) * correlation + doubt * np.eye(d))
    affordable = effective // (_DRAWS_PER_PARAMETER * (d + 1) * (d + 2) / 2)
    components = int(np.clip(affordable, 1, _MOST_COMPONENTS))
    weight, centre, scale = np.ones(1), np.zeros((1, d)), np.eye(d)[None]
    if components > 1:
        white = (draws - mean) @ np.linalg.inv(overall).T
        weight, centre, scale = _gaussian_mixture(white[:: 1 + count // 3000], components)
    root = overall @ np.linalg.cholesky(scale)
    marginal = np.array([np.median(draws, axis=0), sd])
    # Given the per-area parameters, θ can be far tighter in some directions than it is overall.
    # The steps that were accepted show which.
    white_steps = steps @ np.linalg.inv(overall).T
    taken = white_steps.T @ white_steps + np.eye(d) * (
        1e-9 + np.sum(white_steps**2) / effective / d
    )
    walk_root = overall @ np.linalg.cholesky(taken * d / np.trace(taken))
    return Proposal(_degrees(d), weight, mean + centre @ overall.T, root, walk_root, marginal)


def by_order(proposal: Proposal, chains: Floats, estimated: int) -> Proposal:
    """Give each of SMARS's orders a component, so that fresh draws can skip an unlikely order.

    θ holds `estimated` hyperparameters, then sticks, of which order m uses m, and then m itself.
    """
    draws = chains.reshape(-1, chains.shape[-1])
    d, orders = draws.shape[1], draws[:, -1].astype(int)
    shares = np.bincount(orders) / len(orders)
    common = np.flatnonzero(shares > 0.005)
    centres, roots = np.zeros((len(common), d)), np.tile(np.eye(d), (len(common), 1, 1))
    for centre, root, m in zip(centres, roots, common, strict=True):
        used = estimated + m
        own = draws[orders == m, :used]
        effective = len(np.unique(own[:, :1])) / 6 if used else 1
        doubt = (used + 1) / (used + 1 + effective)
        centre[:used], centre[-1], root[-1, -1] = own.mean(axis=0), m + 0.5, 0.24
        scatter = (own - centre[:used]).T @ (own - centre[:used]) / len(own)
        spread = np.sqrt(
            (np.diag(scatter) + proposal.marginal[1, :used] ** 2 * doubt) / (1 + doubt)
        )
        root[:used, :used] = np.linalg.cholesky((1 - doubt) * scatter + doubt * np.diag(spread**2))
    weight = shares[common] ** 0.8
    return proposal.replace(weight=weight / weight.sum(), centre=centres, root=roots)


def _gaussian_mixture(white: Floats, components: int) -> tuple[Floats, Floats, Floats]:
    count, d = white.shape
    most_skewed = white @ (np.sum(white**2, axis=1) @ white)
    slices = np.argsort(np.argsort(most_skewed)) * components // count
    shares = (slices == np.arange(components)[:, None]).astype(float)
    prior_draws, columns = 2.0 * (d + 2), np.ascontiguousarray(white.T)
    for _ in range(_EM_STEPS):
        sizes = shares.sum(axis=1) + prior_draws
        centre = shares @ white / sizes[:, None]
        gaps = columns - centre[..., None]
        scatter = (gaps * shares[:, None]) @ gaps.transpose(0, 2, 1) + prior_draws * np.eye(d)
        scale = scatter / sizes[:, None, None]
        distances = np.sum(np.linalg.inv(scale) @ gaps * gaps, axis=1)
        logs = (np.log(sizes) - np.linalg.slogdet(scale)[1] / 2)[:, None] - distances / 2
        shares = np.exp(logs - logs.max(axis=0))
        shares /= shares.sum(axis=0)
    return sizes / sizes.sum(), centre, scale


@inner
def walk(root: Floats, step: float, theta: Floats, rng: Generator) -> None:
    """θ ← θ + step·root·noise"""
    for j in range(len(theta)):
        noise = step * rng.standard_normal()
        for i in range(j, len(theta)):
            theta[i] += root[i, j] * noise


@inner
def _component(proposal: Proposal, k: int, theta: Floats, white: Floats) -> tuple[float, float]:
    """One component's weighted density at θ, and θ's squared distance from its centre."""
    distance, density, root = 0.0, proposal.weight[k], proposal.root[k]
    for i in range(len(theta)):
        value = theta[i] - proposal.centre[k, i]
        for j in range(i):
            value -= root[i, j] * white[j]
        white[i] = value / root[i, i]
        distance += white[i] * white[i]
        density *= proposal.marginal[1, i] / root[i, i]
    power = -0.5 * (proposal.degrees + len(theta))
    return density * math.pow(1 + distance / proposal.degrees, power), distance


@inner
def _density(proposal: Proposal, theta: Floats, spare: Floats) -> float:
    total = 0.0
    for k in range(len(proposal.weight)):
        total += _component(proposal, k, theta, spare)[0]
    return total


@inner
def _t_scale(degrees: float, squares: float, rng: Generator) -> float:
    """√(squares/χ²)"""
    chi_square = 0.0
    for _ in range(int(degrees)):
        noise = rng.standard_normal()
        chi_square += noise * noise
    return math.sqrt(squares / chi_square)


@inner
def fresh(proposal: Proposal, theta: Floats, pool: Floats, spare: Floats, rng: Generator) -> float:
    """Replace θ by a draw from the mixture that tends to lie opposite; return the log ratio.

    θ and some independent draws are paired off, the most nearly opposite pair first. No rule
    singles θ out, so taking its partner is reversible under the mixture. Posterior means gain up
    to twice the precision from it.
    """
    size, d = len(pool), len(theta)
    copy(theta, pool[0])
    for a in range(1, size):
        k, chance = 0, rng.random()
        while k + 1 < len(proposal.weight) and chance > proposal.weight[k]:
            k, chance = k + 1, chance - proposal.weight[k]
        copy(proposal.centre[k], pool[a])
        walk(proposal.root[k], _t_scale(proposal.degrees, proposal.degrees, rng), pool[a], rng)
    middle, sd = proposal.marginal[0], proposal.marginal[1]
    taken, first, partner = 0, -1, 0
    while first != 0:
        least, first = math.inf, 0
        for a in range(size):
            for b in range(a + 1, size):
                imbalance = 0.0
                for i in range(d):
                    gap = (pool[a, i] + pool[b, i] - 2 * middle[i]) / sd[i]
                    imbalance += gap * gap
                if imbalance < least and not taken & (1 << a | 1 << b):
                    least, first, partner = imbalance, a, b
        taken |= 1 << first | 1 << partner
    copy(pool[partner], theta)
    return math.log(_density(proposal, pool[0], spare) / _density(proposal, theta, spare))


@inner
def leap(proposal: Proposal, step: float, theta: Floats, spare: Floats, rng: Generator) -> float:
    """A Crank–Nicolson step within one component; return the log proposal ratio.

    It is reversible under the mixture too, and works where fresh draws are seldom accepted.
    """
    chosen, distance, before = 0, 0.0, 0.0
    for k in range(len(proposal.weight)):
        density, gap = _component(proposal, k, theta, spare)
        before += density
        if rng.random() * before <= density:
            chosen, distance = k, gap
    memory, centre = math.sqrt(1 - step * step), proposal.centre[chosen]
    for i in range(len(theta)):
        theta[i] = centre[i] + memory * (theta[i] - centre[i])
    degrees = proposal.degrees + len(theta)
    walk(
        proposal.root[chosen],
        step * _t_scale(degrees, proposal.degrees + distance, rng),
        theta,
        rng,
    )
    return math.log(before / _density(proposal, theta, spare))
