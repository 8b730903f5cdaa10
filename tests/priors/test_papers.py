"""Each of the four papers' priors against its formula, written out plainly."""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import dmtoolkit as dm

LINE = dm.Graph.line(51)


def laplacian(adjacency):
    degrees = adjacency.sum(axis=1)
    return np.diag(np.where(degrees > 0, degrees, 1)) - adjacency


def test_smars_has_equal_variances_and_a_finite_reach():
    prior = dm.SMARS(0.5, [0.25] * 4)
    correlation = prior.correlation(LINE, "25")
    np.testing.assert_allclose(prior.variance(LINE), 0.25)
    assert correlation[25 + 6] == pytest.approx(0.25**2 / 2.75)
    assert not correlation[25 + 7 :].any()
    np.testing.assert_allclose(prior.kernel(), [1, 0.75, 0.5, 0.25])


def test_areas_that_a_singular_kernel_determines_have_no_conditional_variance():
    prior = dm.SMARS(1, [0, 0, 0, 1])
    covariance, total = prior.covariance(LINE), 0
    assert np.linalg.matrix_rank(covariance) < 51
    for i in range(51):
        others = np.arange(51) != i
        slopes = np.linalg.lstsq(covariance[others][:, others], covariance[others, i], 1e-11)[0]
        total += covariance[i, i] - slopes @ covariance[others, i]
    assert prior.tcv(LINE) == pytest.approx(total, abs=1e-7)


class TestMixture:
    prior = dm.NeighbourhoodMixture(0.7, [0.2, 0.4, 0.3, 0.1], [1, 2, "all"])

    def precision(self, data):
        steps = data.graph.steps()
        graphs = [(steps == 1) * 1.0, ((steps == 1) | (steps == 2)) * 1.0, 1 - np.eye(16)]
        return np.tensordot(self.prior.weights, [np.eye(16), *map(laplacian, graphs)], 1) / 0.49

    @pytest.mark.parametrize("tau", [0, 3])
    def test_what_the_paper_derives(self, archipelago, tau):
        precision = self.precision(archipelago) + tau * np.eye(16)
        covariance, diagonal = np.linalg.inv(precision), np.diag(precision)
        slopes, variances = self.prior.conditional_moments(archipelago, tau)
        np.testing.assert_allclose(
            slopes[0, 1:], np.linalg.solve(covariance[1:, 1:], covariance[0, 1:])
        )
        np.testing.assert_allclose(variances, 1 / diagonal)
        partial = self.prior.partial_correlation(archipelago, "a0", tau)
        np.testing.assert_allclose(
            partial[1:], -precision[0, 1:] / np.sqrt(diagonal[0] * diagonal[1:])
        )
        assert partial[0] == pytest.approx(1)
        np.testing.assert_allclose(self.prior.posterior_covariance(archipelago, tau), covariance)
        local, shared = self.prior.local_and_global(archipelago, data_precision=tau)
        assert np.linalg.matrix_rank(shared) == 1
        paths = self.prior.paths(archipelago, 120, data_precision=tau)
        np.testing.assert_allclose(paths.sum(axis=0), local, atol=1e-12)
        np.testing.assert_allclose(self.prior.paths(archipelago, 120, "a3", tau), paths[:, 3])

    def test_two_components(self):
        prior = dm.NeighbourhoodMixture(2, [0.7, 0.3], ["all"])
        np.testing.assert_allclose(
            prior.covariance(LINE), 4 / (0.7 + 0.3 * 51) * (np.eye(51) + 3 / 7)
        )
        posterior = prior.posterior_covariance(LINE, 0.5)
        assert posterior[0, 1] / posterior[0, 0] == pytest.approx(0.3 / (1 + 0.5 * 4))

    def test_own_graphs_are_joined_by_id(self, archipelago):
        edges = [("a15", "a0"), ("a3", "a13")]
        adjacency = np.zeros((16, 16))
        adjacency[[15, 0, 3, 13], [0, 15, 13, 3]] = 1
        graph = dm.Graph.from_edges(edges, ids=archipelago.ids[::-1])
        wanted = np.linalg.inv(0.25 * np.eye(16) + 0.75 * laplacian(adjacency))
        for own in (graph, adjacency):
            prior = dm.NeighbourhoodMixture(1, [0.25, 0.75], [], [own])
            np.testing.assert_allclose(prior.covariance(archipelago), wanted, atol=1e-12)

    def test_low_orders_stay_sparse_on_a_large_map(self):
        grid = dm.Graph.grid(70, 70)
        prior = dm.NeighbourhoodMixture(1, [0.2, 0.5, 0.2, 0.1], [1, 2, "all"])
        diagonal = 0.2 + 0.5 * grid.degrees + 0.2 * grid.within(2).sum(axis=1) + 0.1 * 4899
        assert prior.tcv(grid) == pytest.approx(np.sum(1 / diagonal))


def without_a_map(factor):
    table = pd.DataFrame({"id": range(len(factor)), "y": 3, "e": 3.0, "factor": factor})
    return dm.AreaData(table, id="id", observed="y", expected="e")


def test_similarity_weights():
    weights = dm.Similarity("factor").weights(without_a_map([0, 1, 3]))
    np.testing.assert_allclose(weights[0], [(0.1 + 0.001) / 2, 0.1, 0.001])
    assert weights[1, 2] == pytest.approx(0.01)


def test_several_factors_use_the_mahalanobis_distance(archipelago):
    values = archipelago.table[["x", "factor"]].to_numpy()
    mixed = values @ [[2, 1], [-1, 5]]
    found = dm.Similarity(["x", "factor"]).weights(archipelago)
    np.testing.assert_allclose(dm.Similarity(mixed).weights(archipelago), found)


def test_a_far_outlier_in_the_factor_warns_and_still_fits():
    data = without_a_map([*np.linspace(0, 1, 59), 1e4])
    with pytest.warns(dm.InputWarning, match="'?59"):
        variances = dm.Similarity("factor", 1, 0).variance(data)
    assert variances[-1] == pytest.approx(1)  # its row is numerically zero: an island
    with pytest.warns(dm.InputWarning):
        assert dm.fit(data, dm.Similarity("factor"), seed=1, progress=False).converged


def test_adaptive_leroux(archipelago):
    lam, adjacency = np.linspace(0.05, 0.95, 16), archipelago.graph.adjacency.toarray()
    precision = np.diag(1 - lam) + np.sqrt(np.outer(lam, lam)) * laplacian(adjacency)
    found = dm.AdaptiveLeroux(sigma=1, lam=lam).covariance(archipelago)
    np.testing.assert_allclose(found, np.linalg.inv(precision), atol=1e-12)
    equal = dm.AdaptiveLeroux(sigma=1, gamma=special.logit(0.7), sigma_lam=0)
    np.testing.assert_allclose(
        equal.covariance(archipelago), dm.Leroux(1, 0.7).covariance(archipelago)
    )
    z = archipelago.column("factor")
    gaps = [abs(z[i] - z[row > 0].mean()) if row.any() else 0 for i, row in enumerate(adjacency)]
    np.testing.assert_allclose(
        dm.AdaptiveLeroux("factor").dissimilarity(archipelago), stats.zscore(gaps)
    )


@pytest.mark.parametrize(
    ("family", "psi"), [(dm.StudentT, stats.gamma(2.5, scale=0.4)), (dm.Slash, stats.beta(2.5, 1))]
)
def test_heavy_tailed_covariances(family, psi, archipelago):
    square, mean = psi.expect(lambda x: 1 / x), psi.expect(lambda x: x**-0.5)
    one = dm.BYM(0.5 * square**0.5, 0.2).covariance(archipelago)
    np.testing.assert_allclose(family(0.5, 0.2, 5).covariance(archipelago), one, atol=1e-7)
    each = dm.BYM(0.5, 0.2).covariance(archipelago) * np.where(np.eye(16), square, mean**2)
    np.testing.assert_allclose(family(0.5, 0.2, 5, True).covariance(archipelago), each, atol=1e-7)
    with pytest.raises(dm.InputError, match="infinite"):
        family(0.5, 0.2, 2).tcv(archipelago)


def test_lawson_clarks_jumps_are_laplace_on_a_tree():
    prior = dm.LawsonClark(1e-9, 0.5, 0)
    assert "approximate" in prior.note
    steps = 2 * 0.5**2 * dm.ICAR(1).covariance(dm.Graph.line(6))
    wanted = steps * np.where(np.eye(6), 3 / 8, 1 / 4)
    # 2,500 sweeps, and a Laplace square has a coefficient of variation of √5.
    error = np.sqrt(5 / 2500) * wanted.max()
    np.testing.assert_allclose(prior.covariance(dm.Graph.line(6)), wanted, atol=4 * error)


def test_as_published_on_a_class_or_a_prior():
    assert dm.SMARS.as_published() == dm.SMARS(dm.flat)
    assert not dm.SMARS.as_published().note
    mixture = dm.NeighbourhoodMixture(orders=["all"]).as_published()
    assert repr(mixture.sigma) == "dm.on_precision(stats.gamma(0.5, scale=2000.0))"
    t = dm.StudentT(sigma=1).as_published()
    assert (t.sigma, repr(t.sigma_iid)) == (1, "dm.on_precision(stats.gamma(0.0005, scale=2000.0))")
    assert "for nu: the default stands" in t.note
    assert "sigma, sigma_iid" in dm.Similarity.as_published("factor").note


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda data: dm.SMARS(omega=[0.5, 0.6]), "sums to 1.1"),
        (lambda data: dm.SMARS(omega=[0.5, 0.5], order=2), "needs 3 weights"),
        (lambda data: dm.SMARS(order=4, max_order=2), "above max_order"),
        (lambda data: dm.SMARS(order=1.5), "whole number"),
        (lambda data: dm.NeighbourhoodMixture(orders=[1, 1]), "distinct"),
        (lambda data: dm.NeighbourhoodMixture(orders=[0]), "1 or more"),
        (lambda data: dm.NeighbourhoodMixture(1, [0.5, 0.5]).tcv(data), "2 weights for 6"),
        (lambda data: dm.NeighbourhoodMixture(matrices=[np.triu(np.ones((3, 3)))]), "symmetric"),
        (lambda data: dm.Similarity("factor", 1, 1).tcv(data.graph), "bare graph"),
        (lambda data: dm.Similarity([1] * 16, 1, 1).tcv(data), "same in every area"),
        (lambda data: dm.Similarity(["x", "x"], 1, 1).tcv(data), "combination"),
        (lambda data: dm.AdaptiveLeroux("factor", gamma=1), "γ₀, γ₁"),
        (lambda data: dm.AdaptiveLeroux(lam=0.5, sigma_lam=1), "no use"),
        (lambda data: dm.AdaptiveLeroux(sigma=1, lam=[0.5, 0.5]).tcv(data), "16 areas"),
        (lambda data: dm.StudentT(nu=dm.flat), "for standard deviations"),
    ],
)
def test_refusals(make, message, archipelago):
    with pytest.raises(dm.InputError, match=message):
        make(archipelago)
