"""Geweke's (2004) test of the joint distribution of parameters and counts, for any prior.

A chain takes turns to draw counts given its risks, and to make one iteration of the sampler given
those counts. If the sampler is right, the chain's parameters and effects follow the prior. Nothing
is warmed up twice, so this gives thousands of comparisons in the time of fifty fits.
"""

from functools import partial
from unittest import mock

import numpy as np
from calibration import AREAS
from maps import SIZES, archipelago_data, islands_over_time
from scipy import special, stats
from truths import (
    BETA,
    INTERCEPT,
    LATENT_SHARE,
    draw_counts,
    draw_effects,
    draw_parameters,
    effects_of_sources,
    fixed_at,
)

from dmtoolkit.areas.cells import cells_of
from dmtoolkit.inference import fitting
from dmtoolkit.results.links import to_risk
from dmtoolkit.results.pointwise import counts_of
from dmtoolkit.sampling.driver import Stretch
from dmtoolkit.sampling.engines import engine_for

ITERATIONS, THIN, BATCHES, FROM_PRIOR = 40_000, 10, 200, 100_000


def weak_data(binomial):
    """Strong counts would hold the risks, and so the next counts, almost still."""
    sizes = 0.2 * np.sqrt(archipelago_data().expected)
    data = archipelago_data(binomial, sizes)
    return data.with_counts(np.where(data.informative, np.arange(data.n) % 2, np.nan))


POISSON, BINOMIAL = weak_data(binomial=False), weak_data(binomial=True)
OVER_TIME = [islands_over_time(binomial, 0.1 * np.sqrt(SIZES)) for binomial in (False, True)]


def data_for(prior):
    """With Poisson counts, and with binomial ones."""
    return OVER_TIME if prior.is_over_time else (POISSON, BINOMIAL)


class WithNewCounts:
    """Makes an engine give each iteration new counts: Poisson, none, binomial and none again.

    An iteration without counts frees the chain from a large risk, which large counts would hold.
    """

    is_warm = False
    poisson = binomial = None  # the data, with a row for each count

    def warm_up(self):
        """Go on to fit the proposal to a long run, as this chain has all the prior to cross."""
        yield from super().warm_up()
        pilot = self.allocate(8000)
        yield super().sample(pilot, 1)
        self.retune(pilot)
        yield super().sample(self.allocate(4000), 1)
        self.is_warm = True

    def sample(self, out, thin):
        if not self.is_warm:
            return super().sample(out, thin)
        rng, own, start = np.random.default_rng(0), self.target.counts, counts_of(self.poisson)
        # Any pseudo-data give exact draws, and light ones suit all the counts to come. They have
        # to stay the same throughout, since the chain keeps its effects in terms of them.
        own.weight[:], own.linear[:] = 0.1 * start.weight, 0.1 * start.linear
        one, turns = self.allocate(1), []
        one["eta"][:] = 0
        for data in (self.poisson, self.binomial):
            for without in (False, True):
                counts = counts_of(data, without).replace(weight=own.weight, linear=own.linear)
                self.use_counts(counts)
                turns.append((data, counts, super().sample(one, 1)))

        def advance(chain, first, stop):
            for iteration in range(first, stop):
                data, counts, stretch = turns[iteration % len(turns)]
                if iteration % 2 == 0:
                    eta = np.minimum(one["eta"][0, 0], 40)  # NumPy can't draw a larger count
                    counts.observed[:] = draw_counts(data, to_risk(data, eta), rng)
                stretch.advance(chain, 0, 1)
                for name, array in out.items():
                    array[0, iteration] = one[name][0, 0]

        return Stretch(ITERATIONS, advance)


def joint_engine_for(prior, target):
    class JointEngine(WithNewCounts, type(engine_for(target))):
        poisson, binomial = map(cells_of, data_for(prior))

    return JointEngine(target)


def run_chain(prior, sampler="default"):
    """The chain's draws along axis 0, named as a fit's, with the effects among them."""
    options = {"intercept": INTERCEPT, "beta": BETA, "chains": 1, "draws": ITERATIONS, "seed": 0}
    options["sampler"] = sampler
    data, _ = data_for(prior)
    with mock.patch.object(fitting, "engine_for", partial(joint_engine_for, prior)):
        fit = fitting.fit_without_warning(data, prior, "factor", prior_only=True, **options)
    chain = {name: draws[0] for name, draws in fit.draws.items()}
    if "latent" in chain:
        chain["latent share"] = chain["latent"] / (chain["baseline"] + chain["latent"])
    regression = chain["intercept"][:, None] + chain["beta"] * data.column("factor").ravel()
    return chain | {"effects": np.log(chain["risk"]).reshape(ITERATIONS, -1) - regression}


def draw_reference(prior, chain):
    """Hyperparameters from the prior; and effects drawn afresh at the chain's hyperparameters."""
    rng, rows, (data, _) = np.random.default_rng(1), [], data_for(prior)
    hyperparameters = draw_parameters(prior, data, FROM_PRIOR, rng)
    for k in range(0, len(chain["effects"]), THIN):
        fixed = fixed_at(prior, data, {name: chain[name][k] for name in hyperparameters})
        if "latent share" in chain:  # which decides the effects' size, as a σ would
            effects, of_areas = (
                effects_of_sources(fixed, data, chain["latent share"][k], rng),
                {},
            )
        else:
            effects, of_areas = draw_effects(fixed, data, rng)
        rows.append(of_areas | {"effects": effects.ravel()})
    if "latent share" in chain:
        hyperparameters["latent share"] = LATENT_SHARE.rvs(FROM_PRIOR, random_state=rng)
    return hyperparameters, {name: np.array([row[name] for row in rows]) for name in rows[0]}


def joint_departures(chain, reference):
    """How many standard errors each of the chain's statistics is from the prior's."""
    hyperparameters, afresh = reference
    found, rng = {}, np.random.default_rng(2)
    for name, wanted in hyperparameters.items():
        for k, (ours, theirs) in enumerate(
            zip(_columns(chain[name]), _columns(wanted), strict=True)
        ):
            scores = normal_scores(ours, theirs, rng)
            found[f"{name}[{k}] location"] = standardised(scores, len(theirs))
            found[f"{name}[{k}] spread"] = standardised(scores**2 - 1, len(theirs))
    # Both sets of effects have the same hyperparameters, so their share of the noise cancels.
    ours, theirs = features({name: chain[name][::THIN] for name in afresh}), features(afresh)
    return found | {name: standardised(ours[name] - theirs[name]) for name in ours}


def features(values):
    """What the effects are judged by. Logarithms keep a heavy tail from ruling a mean."""
    effects = values["effects"].reshape(len(values["effects"]), -1)
    is_over_time = effects.shape[1] != POISSON.n
    graph = cells_of(OVER_TIME[0]).graph if is_over_time else POISSON.graph
    first, second = graph.adjacency.nonzero()
    size = np.mean(effects**2, axis=1)
    sums = np.array([effects[:, graph.labels == label].sum(axis=1) for label in (0, 1)])
    roughness = np.sum((effects[:, first] - effects[:, second]) ** 2, axis=1)
    found = {
        "effects' size": np.log(size),
        # The floor is for a map that is all one cluster.
        "effects' roughness": np.log(roughness + 1e-4 * size),
        # Only an independent part adds to these. The floor hides the rounding in a zero sum.
        "effects' sums": np.log(np.sum(sums**2, axis=0) + 1e-3 * size),
    }
    if is_over_time:
        found |= features_of_change(effects.reshape(-1, *OVER_TIME[0].observed.shape), size)
    for k in AREAS:
        found[f"effects[{k}] location"] = effects[:, k] / np.sqrt(size)
        found[f"effects[{k}] size"] = np.log(effects[:, k] ** 2 + 0.1 * size)
    for name in values.keys() - {"effects"}:
        own = _columns(values[name])
        found |= {f"{name}[{k}]": own[k] for k in AREAS if k < len(own)}
        found[f"spread of {name}"] = np.mean(abs(own - 0.5), axis=0)
        in_each_period = np.tile(own.T, effects.shape[1] // len(own) if len(own) > 1 else 1)
        found[f"{name} with effects"] = np.log(np.sum(in_each_period * effects**2, axis=1))
    return found


def features_of_change(effects, size):
    """The floors hide the rounding in what is exactly 0, such as the bend of a straight line."""
    trend = effects.mean(axis=2, keepdims=True)
    parts = {
        "the trend's steps": np.diff(trend, axis=1),
        "the areas' own steps": np.diff(effects - trend, axis=1),
        "their bends": np.diff(effects - trend, 2, axis=1),
        "neighbours' gaps in them": np.diff(np.diff(effects[..., :4], axis=1), axis=2),
        "the lasting map": effects.mean(axis=1, keepdims=True),
    }
    return {name: np.log(np.mean(it**2, axis=(1, 2)) + 1e-4 * size) for name, it in parts.items()}


def normal_scores(values, reference, rng):
    """Standard normal if the values have the reference's distribution. Ties fall at random."""
    ordered = np.sort(reference)
    below, up_to = (np.searchsorted(ordered, values, side) for side in ("left", "right"))
    return special.ndtri(rng.uniform(below, up_to + 1) / (len(ordered) + 1))


def standardised(series, reference_size=np.inf):
    """The mean of a series over its standard error, which batch means give."""
    means = series.reshape(BATCHES, -1).mean(axis=1)
    t = means.mean() / np.sqrt(means.var(ddof=1) / BATCHES + series.var() / reference_size)
    return np.sign(t) * stats.norm.isf(stats.t.sf(abs(t), BATCHES - 1))


def _columns(draws):
    return draws.reshape(len(draws), -1).T
