"""Draws from a whole model, for calibration: parameters, effects, risks and counts.

Each prior is written out again here from its formula, with dense algebra and none of the sampler's
code. Unlike `Prior.sample`, these also say which ψ, λ, p or k they drew. Any other prior is drawn
by its own `sample`.
"""

from functools import cache, singledispatch

import numpy as np
from scipy import spatial, special, stats
from scipy.sparse import csgraph

import dmtoolkit as dm
from dmtoolkit.areas.cells import areas_of

INTERCEPT, BETA = stats.norm(-0.3, 0.4), stats.norm(0.1, 0.3)
LATENT_SHARE = stats.beta(0.575, 0.575)  # of the gamma moving average's overall risk


def draw_parameters(prior, data, size, rng):
    """Draws of the hyperparameters and the coefficients, along axis 0 and named as a fit's."""
    drawn = {
        "intercept": INTERCEPT.rvs(size, random_state=rng),
        "beta": BETA.rvs((size, 1), random_state=rng),
    }
    for name, parameter in prior.parameters(data).items():
        setting, shape = getattr(prior, name), np.shape(parameter.start)
        if isinstance(setting, float):
            continue
        if name == "weights":
            drawn[name] = rng.dirichlet(np.ones(shape) if setting is None else setting.alpha, size)
        elif name == "omega":
            drawn["m"], drawn[name] = draw_order_and_weights(prior, data, size, rng)
        else:
            assert hasattr(setting, "rvs"), (
                f"Give {name} a hyperprior from scipy.stats, to draw from."
            )
            drawn[name] = setting.rvs(size=(size, *shape), random_state=rng)
    return drawn


def draw_order_and_weights(smars, data, size, rng):
    orders = np.arange(smars.max_order + 1) if smars.order is None else [smars.order]
    chances = 1 / special.factorial(orders)
    m = rng.choice(orders, size, p=chances / chances.sum())
    steps = np.arange((smars.max_order or data.graph.diameter) + 1)
    weights = rng.exponential(size=(size, len(steps))) * (steps <= m[:, None])
    return m, weights / weights.sum(axis=1, keepdims=True)


def fixed_at(prior, data, values):
    """The prior, fixed at one draw of its hyperparameters."""
    areas = map_in(data) if prior.is_over_time else data
    settings = {name: values[name] for name in prior.parameters(areas) if name in values}
    if "omega" in settings:
        settings["omega"] = settings["omega"][: values["m"] + 1]
    return prior.replace(**settings)


def draw_effects(prior, data, rng):
    """The effects of a fixed prior, and the parameters of single areas that were drawn for them."""
    if type(prior) in by_formula.registry:  # not a subclass, which may have another formula
        return by_formula(prior, data, rng)
    return prior.sample(data, seed=rng.integers(2**32))[0], {}


@singledispatch
def by_formula(prior, data, rng):
    raise TypeError(f"No formula is written out for {prior!r}.")


@by_formula.register
def _(prior: dm.IID, data, rng):
    return rng.normal(0, prior.sigma, data.n), {}


@by_formula.register
def _(prior: dm.ICAR, data, rng):
    return prior.sigma * unit_icar(data.graph, rng), {}


@by_formula.register
def _(prior: dm.BYM, data, rng):
    return rng.normal(prior.sigma * unit_icar(data.graph, rng), prior.sigma_iid), {}


@by_formula.register
def _(prior: dm.BYM2, data, rng):
    labels, variances = data.graph.labels, np.sum(icar_root(data.graph) ** 2, axis=1)
    geometric_means = np.exp(np.bincount(labels, np.log(variances)) / np.bincount(labels))
    smooth = unit_icar(data.graph, rng) / np.sqrt(geometric_means[labels])
    return prior.sigma * rng.normal(np.sqrt(prior.phi) * smooth, np.sqrt(1 - prior.phi)), {}


@by_formula.register
def _(prior: dm.ProperCAR, data, rng):
    degrees = np.diag(laplacian(data.graph))
    precision = np.diag(degrees) - prior.rho * within(data.graph, 1)
    return prior.sigma * with_precision(precision, rng), {}


@by_formula.register
def _(prior: dm.Leroux, data, rng):
    precision = (1 - prior.lam) * np.eye(data.n) + prior.lam * laplacian(data.graph)
    return prior.sigma * with_precision(precision, rng), {}


@by_formula.register
def _(prior: dm.GaussianProcess, data, rng):
    distances = spatial.distance_matrix(data.graph.coords, data.graph.coords)
    root = np.linalg.cholesky(np.exp(-distances / prior.length))
    return root @ rng.normal(0, prior.sigma, data.n), {}


@by_formula.register
def _(prior: dm.SMARS, data, rng):
    average = np.eye(data.n) + sum(w * within(data.graph, k) for k, w in enumerate(prior.omega))
    return average @ rng.normal(0, prior.sigma, data.n) / np.linalg.norm(average, axis=1), {}


@by_formula.register
def _(prior: dm.NeighbourhoodMixture, data, rng):
    orders = prior.orders or range(1, data.graph.diameter + 1)
    parts = [np.eye(data.n), *(laplacian(data.graph, order) for order in orders)]
    precision = sum(weight * part for weight, part in zip(prior.weights, parts, strict=True))
    return prior.sigma * with_precision(precision, rng), {}


@by_formula.register
def _(prior: dm.Similarity, data, rng):
    root = _similarity_root(tuple(data.column(prior.factor)))
    return rng.normal(root @ rng.normal(0, prior.sigma, root.shape[1]), prior.sigma_iid), {}


@by_formula.register
def _(prior: dm.StudentT | dm.Slash, data, rng):
    size, half = data.n if prior.per_area else None, prior.nu / 2
    if isinstance(prior, dm.Slash):
        psi = rng.beta(half, 1, size)
    else:
        psi = rng.gamma(half, 1 / half, size)
    smooth = prior.sigma * unit_icar(data.graph, rng)
    white = rng.normal(0, prior.sigma_iid, data.n)
    if prior.per_area:
        return (smooth + white) / np.sqrt(psi), {"psi": psi}
    return smooth / np.sqrt(psi) + white, {"psi": psi}


@by_formula.register
def _(prior: dm.AdaptiveLeroux, data, rng):
    adjacency, factor = within(data.graph, 1), data.column(prior.factor)
    degrees = adjacency.sum(axis=1)
    gaps = abs(factor - adjacency @ factor / np.maximum(degrees, 1)) * (degrees > 0)
    level, slope = prior.gamma
    dissimilarity = (gaps - gaps.mean()) / gaps.std()
    lam = special.expit(rng.normal(level + slope * dissimilarity, prior.sigma_lam))
    precision = adaptive_precision(data.graph, lam)
    return prior.sigma * with_precision(precision, rng), {"lam": lam}


@by_formula.register
def _(prior: dm.LawsonClark, data, rng):
    p = rng.beta(prior.alpha, prior.alpha, data.n)
    smooth = prior.sigma * unit_icar(data.graph, rng)
    jumping = prior.jump * unit_jumps(data.graph, rng)
    return rng.normal(0, prior.sigma_iid, data.n) + p * smooth + (1 - p) * jumping, {"p": p}


@by_formula.register
def _(prior: dm.SAR, data, rng):
    adjacency = within(data.graph, 1)
    averaging = adjacency / np.maximum(adjacency.sum(axis=1, keepdims=True), 1)
    shocks = rng.normal(0, prior.sigma, data.n)
    return np.linalg.solve(np.eye(data.n) - prior.rho * averaging, shocks), {}


@by_formula.register
def _(prior: dm.Partition, data, rng):
    chances = (1 - prior.decay) ** np.arange(data.n)
    k = 1 + rng.choice(data.n, p=chances / chances.sum())
    cluster = nearest_centres(data.graph, rng.permutation(data.n)[:k])
    return rng.normal(0, prior.sigma, k)[cluster], {"k": k}


@by_formula.register
def _(prior: dm.Potts, data, rng):
    k, level = rng.integers(prior.max_levels) + 1, np.zeros(data.n, int)
    for label in range(data.graph.components):
        ways, first, counts = every_labelling(data.graph, label, k)
        chances = counts * np.exp(prior.interaction * np.arange(len(counts)))
        alike = rng.choice(len(counts), p=chances / chances.sum())
        level[data.graph.labels == label] = ways[first[alike] + rng.integers(counts[alike])]
    return np.log(rng.gamma(prior.shape, 1 / prior.shape, k))[level], {"k": k}


@by_formula.register
def _(prior: dm.GammaMovingAverage, data, rng):
    return effects_of_sources(prior, data, LATENT_SHARE.rvs(random_state=rng), rng), {}


# ---- Space and time. Their effects have a row for each period.


def common_trend(prior, data, rng):
    return prior.sigma_time * unit_icar(line_of(len(data.periods)), rng)[:, None]


@cache
def line_of(periods):
    return dm.Graph.line(periods)


@cache
def map_in(data):
    return areas_of(data)


@cache
def scaled_icar_root(graph):
    logs = np.log(np.sum(icar_root(graph) ** 2, axis=1))
    typical = np.exp(np.bincount(graph.labels, logs) / np.bincount(graph.labels))
    return icar_root(graph) / np.sqrt(typical[graph.labels, None])


@by_formula.register
def _(prior: dm.AR1, data, rng):
    first, of_areas = draw_effects(prior.space, map_in(data), rng)
    maps = [first / np.sqrt(1 - prior.rho_time**2) if prior.stationary else first]
    for _ in data.periods[1:]:
        if "lam" in of_areas:  # which all the periods share
            shocks = prior.sigma * with_precision(
                adaptive_precision(data.graph, of_areas["lam"]), rng
            )
        else:
            shocks, _ = draw_effects(prior.space, map_in(data), rng)
        maps.append(prior.rho_time * maps[-1] + shocks)
    return maps + common_trend(prior, data, rng), of_areas


@by_formula.register
def _(prior: dm.Interaction, data, rng):
    in_time, in_space = np.eye(len(data.periods)), np.eye(data.n)
    if prior.kind in ("II", "IV"):
        in_time = scaled_icar_root(line_of(len(data.periods)))
    if prior.kind in ("III", "IV"):
        in_space = scaled_icar_root(data.graph)
    white = rng.normal(0, prior.sigma_interaction, (in_time.shape[1], in_space.shape[1]))
    lasting, of_areas = draw_effects(prior.space, map_in(data), rng)
    return lasting + common_trend(prior, data, rng) + in_time @ white @ in_space.T, of_areas


@by_formula.register
def _(prior: dm.LinearTrend, data, rng):
    heights, slopes = (draw_effects(it, map_in(data), rng)[0] for it in (prior.space, prior.slope))
    time = np.arange(len(data.periods))
    return heights + np.outer(time - time.mean(), prior.trend + slopes), {}


def adaptive_precision(graph, lam):
    return np.diag(1 - lam) + np.sqrt(np.outer(lam, lam)) * laplacian(graph)


def effects_of_sources(prior, data, latent_share, rng):
    kernel = gamma_kernel(data.graph.coords, prior.cells, prior.length)
    sources = rng.gamma(prior.shape, 1 / prior.shape, kernel.shape[1])
    return np.log1p(latent_share * (kernel @ sources - 1))


def nearest_centres(graph, centres):
    """Each area's place in the list. `argmin` gives a tie, or no path at all, to the earliest."""
    return _steps(graph)[centres].argmin(axis=0)


@cache
def every_labelling(graph, component, k):
    """All ways to give one component k levels, sorted by their number of like pairs.

    With them come the first row, and the number of rows, that have 0, 1, 2, … like pairs.
    """
    members = np.flatnonzero(graph.labels == component)
    ways = np.indices((k,) * len(members), np.int8).reshape(len(members), -1).T
    first, second = np.nonzero(np.triu(within(graph, 1)[np.ix_(members, members)]))
    alike = np.sum(ways[:, first] == ways[:, second], axis=1)
    counts = np.bincount(alike)
    return ways[np.argsort(alike, kind="stable")], counts.cumsum() - counts, counts


def gamma_kernel(coords, cells, length):
    spans = np.ptp(coords, axis=0) + np.ptp(coords, axis=0).max() / 5
    side, masses = spans.max() / cells, []
    for places, span in zip(coords.T, spans, strict=True):
        count = int(np.ceil(round(span / side, 6)))
        edges = (places.min() + places.max()) / 2 + side * (np.arange(count + 1) - count / 2)
        masses.append(np.diff(special.ndtr((edges - places[:, None]) / length)))
    kernel = np.einsum("ix,iy->iyx", *masses).reshape(len(coords), -1)
    return kernel / kernel.sum(axis=1, keepdims=True)


@cache
def _steps(graph):
    return csgraph.shortest_path(graph.adjacency.toarray(), unweighted=True)


@cache
def within(graph, order):
    """1 for each pair of different areas that are at most `order` steps apart."""
    steps = _steps(graph)
    return ((steps > 0) & (steps <= (np.inf if order == "all" else order))).astype(float)


@cache
def laplacian(graph, order=1):
    adjacency = within(graph, order)
    return np.diag(np.maximum(adjacency.sum(axis=1), 1)) - adjacency


def with_precision(precision, rng):
    return np.linalg.solve(np.linalg.cholesky(precision).T, rng.standard_normal(len(precision)))


def _root_of_pseudo_inverse(precision):
    values, vectors = np.linalg.eigh(precision)
    return vectors[:, values > 1e-9] / np.sqrt(values[values > 1e-9])


@cache
def icar_root(graph):
    return _root_of_pseudo_inverse(laplacian(graph))


@cache
def _similarity_root(factor):
    gaps = spatial.distance.pdist(np.c_[list(factor)])
    weights = spatial.distance.squareform(0.01 ** (gaps / gaps.mean()))
    return _root_of_pseudo_inverse(np.diag(weights.sum(axis=1)) - weights)


def unit_icar(graph, rng):
    root = icar_root(graph)
    return root @ rng.standard_normal(root.shape[1])


@cache
def _forest(graph):
    """Two matrices that turn the gaps along a spanning forest into the field, and into other gaps.

    An island counts as one more gap, from zero.
    """
    adjacency, unit = within(graph, 1), np.eye(graph.n)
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
        gaps = rng.laplace(size=(300, to_field.shape[1]))
        accepted = rng.exponential(size=len(gaps)) > abs(gaps @ to_other_gaps.T).sum(axis=1)
        if accepted.any():
            return to_field @ gaps[accepted][0]


def draw_truth(prior, data, rng):
    """Everything that a fit estimates, drawn from the prior and named as in `fit.draws`."""
    truth = {name: drawn[0] for name, drawn in draw_parameters(prior, data, 1, rng).items()}
    effects, of_areas = draw_effects(fixed_at(prior, data, truth), data, rng)
    eta = truth["intercept"] + truth["beta"] * data.column("factor") + effects
    risk = special.expit(eta) if data.family == "binomial" else np.exp(eta)
    return truth | of_areas | {"risk": risk}


def draw_counts(data, risk, rng):
    """New counts; 0 for an area that has none."""
    exposure = data.exposure * data.informative
    if data.family == "binomial":
        return rng.binomial(exposure.astype(int), risk)
    return rng.poisson(exposure * risk)
