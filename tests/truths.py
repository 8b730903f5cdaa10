"""Draws from a whole model, for calibration: parameters, effects, risks and counts.

Where a prior has a ψ, λ or p of its own, `Prior.sample` doesn't say what it drew. Those priors are
written out again here from their formulas, with dense algebra and none of the sampler's code.
"""

from functools import cache, singledispatch

import numpy as np
from scipy import special, stats
from scipy.sparse import csgraph

import dmtoolkit as dm

INTERCEPT, BETA = stats.norm(-0.3, 0.4), stats.norm(0.1, 0.3)


def draw_parameters(prior, data, rng):
    """The prior fixed at a draw of its hyperpriors, and that draw under the names of a fit's."""
    declared, truth = prior.parameters(data), {}
    for name, parameter in declared.items():
        setting, shape = getattr(prior, name), np.shape(parameter.start)
        if name == "weights":
            truth[name] = rng.dirichlet(np.ones(shape) if setting is None else setting.alpha)
        elif name == "omega":
            orders = np.arange(prior.max_order + 1) if prior.order is None else [prior.order]
            chances = 1 / special.factorial(orders)
            truth["m"] = m = rng.choice(orders, p=chances / chances.sum())
            truth[name] = rng.dirichlet(np.ones(m + 1))
        else:
            truth[name] = setting.rvs(size=shape, random_state=rng)
    fixed = prior.replace(**{name: truth[name] for name in declared})
    if "omega" in truth:
        last = prior.max_order or data.graph.diameter
        truth["omega"] = np.pad(truth["omega"], (0, last - truth["m"]))
    return fixed, truth


@singledispatch
def draw_effects(prior, data, rng):
    """The effects of a fixed prior, and the parameters of single areas that were drawn for them."""
    return prior.sample(data, seed=rng.integers(2**32))[0], {}


@draw_effects.register
def _(prior: dm.StudentT | dm.Slash, data, rng):
    size, half = data.n if prior.per_area else None, prior.nu / 2
    if isinstance(prior, dm.Slash):
        psi = rng.beta(half, 1, size)
    else:
        psi = rng.gamma(half, 1 / half, size)
    spatial = prior.sigma * unit_icar(data.graph, rng)
    white = rng.normal(0, prior.sigma_iid, data.n)
    if prior.per_area:
        return (spatial + white) / np.sqrt(psi), {"psi": psi}
    return spatial / np.sqrt(psi) + white, {"psi": psi}


@draw_effects.register
def _(prior: dm.AdaptiveLeroux, data, rng):
    adjacency, factor = data.graph.adjacency.toarray(), data.column(prior.factor)
    degrees = adjacency.sum(axis=1)
    gaps = abs(factor - adjacency @ factor / np.maximum(degrees, 1)) * (degrees > 0)
    level, slope = prior.gamma
    lam = special.expit(rng.normal(level + slope * stats.zscore(gaps), prior.sigma_lam))
    precision = np.diag(1 - lam) + np.sqrt(np.outer(lam, lam)) * laplacian(data.graph)
    unit = np.linalg.solve(np.linalg.cholesky(precision).T, rng.standard_normal(data.n))
    return prior.sigma * unit, {"lam": lam}


@draw_effects.register
def _(prior: dm.LawsonClark, data, rng):
    p = rng.beta(prior.alpha, prior.alpha, data.n)
    smooth = prior.sigma * unit_icar(data.graph, rng)
    jumping = prior.jump * unit_jumps(data.graph, rng)
    return rng.normal(0, prior.sigma_iid, data.n) + p * smooth + (1 - p) * jumping, {"p": p}


def laplacian(graph):
    adjacency = graph.adjacency.toarray()
    return np.diag(np.maximum(adjacency.sum(axis=1), 1)) - adjacency


@cache
def _icar_root(graph):
    values, vectors = np.linalg.eigh(laplacian(graph))
    return vectors[:, values > 1e-9] / np.sqrt(values[values > 1e-9])


def unit_icar(graph, rng):
    root = _icar_root(graph)
    return root @ rng.standard_normal(root.shape[1])


@cache
def _forest(graph):
    """Two matrices that turn the gaps along a spanning forest into the field, and into other gaps.

    An island counts as one more gap, from zero.
    """
    adjacency, unit = graph.adjacency.toarray(), np.eye(graph.n)
    in_forest = csgraph.minimum_spanning_tree(adjacency).toarray() > 0
    in_forest |= in_forest.T
    tree = [unit[i] - unit[j] for i, j in np.argwhere(np.triu(in_forest))]
    others = [unit[i] - unit[j] for i, j in np.argwhere(np.triu(adjacency * ~in_forest))]
    islands = unit[adjacency.sum(axis=1) == 0]
    to_field = np.linalg.pinv(np.vstack([tree, islands]))  # the shortest solution sums to zero
    return to_field, np.array(others) @ to_field


def unit_jumps(graph, rng):
    """An exact draw with density ∝ exp(−Σ|wᵢ − wⱼ|), by rejection: only for a very small map."""
    to_field, to_other_gaps = _forest(graph)
    while True:
        gaps = rng.laplace(size=(1000, to_field.shape[1]))
        accepted = rng.exponential(size=len(gaps)) > abs(gaps @ to_other_gaps.T).sum(axis=1)
        if accepted.any():
            return to_field @ gaps[accepted][0]


def draw_truth(prior, data, rng):
    """Everything that a fit estimates, drawn from the prior and named as in `fit.draws`."""
    fixed, truth = draw_parameters(prior, data, rng)
    effects, of_areas = draw_effects(fixed, data, rng)
    truth |= {"intercept": INTERCEPT.rvs(random_state=rng), "beta": BETA.rvs(random_state=rng)}
    eta = truth["intercept"] + truth["beta"] * data.column("factor") + effects
    risk = special.expit(eta) if data.family == "binomial" else np.exp(eta)
    return truth | of_areas | {"risk": risk}


def draw_counts(data, risk, rng):
    if data.family == "binomial":
        counts = rng.binomial(data.trials.astype(int), risk)
    else:
        counts = rng.poisson(data.expected * risk)
    return np.where(data.informative, counts, np.nan)
