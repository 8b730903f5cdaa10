"""The partition prior: its quick reassigning against the plain rule, and its prior against sums."""

from itertools import permutations

import numpy as np
import pytest
from maps import archipelago_data, batch_error
from scipy import optimize, stats
from truths import nearest_centres

import dmtoolkit as dm
from dmtoolkit.numerics.compiled import kernel
from dmtoolkit.priors.common.grouping import SIMULATIONS
from dmtoolkit.priors.partition.clusters import (
    NONE,
    drop_change,
    free_rank,
    keep_change,
    new_clusters,
    try_change,
)
from dmtoolkit.priors.partition.heights import height_and_score

GRAPHS = {
    "in parts": archipelago_data().graph,
    "a grid, which is full of ties": dm.Graph.grid(7, 9),
    "a line": dm.Graph.line(17),
}


@kernel
def central_height(cases, means, prior):
    return height_and_score(cases * 1.0, means, 0.0, prior)[0]


@kernel
def change(clusters, place, centre, keeps_rank, is_kept, rng, tried):
    rank = clusters.rank[clusters.labels[place]] if keeps_rank else free_rank(clusters, rng)
    listed = try_change(clusters, place, centre, rank)
    for k in range(listed):
        tried[k] = clusters.listed[k]
    if is_kept:
        keep_change(clusters, place, centre, rank)
    else:
        drop_change(clusters, place, centre, rank)
    return listed


@pytest.mark.parametrize("graph", GRAPHS.values(), ids=GRAPHS)
def test_every_kind_of_change_leaves_each_area_with_its_nearest_centre(graph):
    clusters, rng = new_clusters(graph), np.random.default_rng(0)
    tried = np.zeros(graph.n, int)
    change(clusters, 0, 3, False, True, rng, tried)
    for _ in range(1500):
        k, free = clusters.k[0], np.flatnonzero(~clusters.is_centre)
        place, kind = rng.integers(k), rng.choice(["birth", "death", "shift", "rerank"])
        if (kind == "death" and k == 1) or (kind in ("birth", "shift") and not len(free)):
            continue
        area = rng.choice(free) if len(free) else NONE
        arguments = {
            "birth": (k, area, False),
            "death": (place, np.int64(NONE), False),
            "shift": (place, area, True),
            "rerank": (place, clusters.centre[clusters.labels[place]], False),
        }[kind]
        foreseen, is_kept = clusters.owner.copy(), bool(rng.random() < 0.7)
        listed = change(clusters, *arguments, is_kept, rng, tried)
        if is_kept:
            foreseen[tried[:listed]] = clusters.next_owner[:listed]
        np.testing.assert_array_equal(clusters.owner, foreseen)

        labels = clusters.labels[: clusters.k[0]]
        centres = clusters.centre[labels[np.argsort(clusters.rank[labels])]]
        found = clusters.centre[clusters.label_of_rank[clusters.owner]]
        np.testing.assert_array_equal(found, centres[nearest_centres(graph, centres)])
        assert np.sum(clusters.label_of_rank != NONE) == clusters.is_centre.sum() == len(labels)


def test_the_covariance_is_the_chance_of_sharing_a_cluster():
    graph, decay = dm.Graph.from_edges([(0, 1), (1, 2), (1, 3), (2, 3)], ids=range(5)), 0.3
    chances, sharing = (1 - decay) ** np.arange(5), np.zeros((5, 5))
    for k, chance in enumerate(chances / chances.sum(), 1):
        clusters = np.array([nearest_centres(graph, list(it)) for it in permutations(range(5), k)])
        sharing += chance * np.mean(clusters[:, :, None] == clusters[:, None], axis=0)
    error = np.sqrt(np.maximum(sharing * (1 - sharing), 0) / SIMULATIONS)
    found = dm.Partition(0.5, decay).covariance(graph) / 0.25
    assert np.all(abs(found - sharing) <= 4.5 * error + 1e-12)


def test_a_larger_decay_only_takes_centres_away():
    few, many = (dm.Partition(1, it).sample(dm.Graph.grid(8, 8), seed=2)[0] for it in (0.2, 0.05))
    assert set(few) < set(many)


def test_the_german_figures_of_the_paper():
    """Knorr-Held and Raßer (2000) give medians to two decimals, with their own Monte Carlo error.

    Theirs is taken to be as large as ours.
    """
    data = dm.datasets.load("germany")
    fit = dm.fit(data, dm.Partition.as_published(), seed=1, progress=False)
    assert fit.converged
    risks = fit.risks()
    published = {risks["median"].idxmin(): 0.65, risks["median"].idxmax(): 1.42}
    for area, median in (published | {"11100": 1.22, "01002": 1.13}).items():
        error = 1.25 * risks.sd[area] / np.sqrt(risks.ess[area])  # of a median
        assert abs(risks["median"][area] - median) < 0.005 + 4.5 * np.sqrt(2) * error, area
    below = (fit.draws["k"] < 40) + (fit.draws["k"] == 40) / 2
    assert abs(below.mean() - 0.5) < 4.5 * batch_error(below)


@pytest.fixture(scope="module")
def flat_map():
    return dm.simulate(dm.Graph.grid(4, 4), risk=2, expected=20, seed=1)


@pytest.mark.parametrize("sampler", ["default", "textbook"])
def test_with_one_cluster_sigma_follows_its_hyperprior_far_into_the_tail(flat_map, sampler):
    hyperprior = stats.halfcauchy()
    options = {"draws": 10_000, "sampler": sampler, "seed": 1, "progress": False}
    fit = dm.fit(flat_map, dm.Partition(hyperprior, 0.7), **options)
    for tail in (0.75, 0.5, 0.25, 0.05, 0.01):
        surplus = (fit.draws["k"] == 1) * ((fit.draws["sigma"] > hyperprior.isf(tail)) - tail)
        assert abs(surplus.mean()) < 5 * batch_error(surplus), tail
    assert np.isnan(fit.summary().loc["sigma", "mean"])
    assert fit.risks().risk.between(1.5, 2.5).all()


@pytest.mark.parametrize("sampler", ["default", "textbook"])
@pytest.mark.parametrize("sigma", [dm.flat, dm.on_precision(stats.gamma(0.001, scale=1000))])
def test_a_hyperprior_that_leaves_sigma_unbounded_is_refused(flat_map, sigma, sampler):
    with pytest.raises(dm.InputError, match="too vague for Partition's sigma"):
        dm.fit(flat_map, dm.Partition(sigma), sampler=sampler)


@pytest.mark.parametrize("log_means", [-500, -50, -3, 0, 3, 50, 500])
@pytest.mark.parametrize("cases", [0, 1, 30, 1e5])
def test_a_height_follows_its_counts_however_far_off_the_intercept_is(cases, log_means):
    means, prior = np.exp(log_means), max(abs(log_means), 1) ** -2.0
    mode = optimize.brentq(
        lambda h: cases - np.exp(log_means + h) - prior * h, -600, 700 - max(log_means, 0)
    )
    sd = (np.exp(log_means + mode) + prior) ** -0.5
    assert abs(central_height(cases, means, prior) - mode) < sd
