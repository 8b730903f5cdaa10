"""The gamma moving average: its grid, and its compiled density against a plain one."""

import numpy as np
import pytest
from maps import archipelago_data
from scipy import special, stats
from truths import gamma_kernel

import dmtoolkit as dm
from dmtoolkit.inference.preparation import regression_of
from dmtoolkit.numerics.compiled import kernel
from dmtoolkit.numerics.elementary import normal_cdf_and_density
from dmtoolkit.priors.gamma_moving_average.density import log_density
from dmtoolkit.priors.gamma_moving_average.grid import grid_over
from dmtoolkit.results.pointwise import counts_of


@kernel
def evaluate(model, position, counts, gradient):
    return log_density(model, position, counts, gradient)


@kernel
def normal(z):
    return normal_cdf_and_density(z)


def test_the_vectorised_normal_distribution_function():
    z = np.r_[np.linspace(-12, 12, 2001), -1e9, 1e9]
    wanted = np.c_[stats.norm.cdf(z), stats.norm.pdf(z)]
    np.testing.assert_allclose([normal(it) for it in z], wanted, atol=1e-11, rtol=0)


def test_the_grid_covers_the_widened_map_with_as_few_squares_as_will_do():
    line = grid_over(dm.Graph.line(51).coords, 12)
    np.testing.assert_allclose(line.x_edges, np.linspace(-5, 55, 13))
    np.testing.assert_allclose(line.y_edges, [-5, 0, 5])
    upright = grid_over(np.array([[0.0, 0], [3, 10]]), 6)
    np.testing.assert_allclose(upright.x_edges, [-1.5, 0.5, 2.5, 4.5])
    assert upright.size == len(upright.centres) == 18


@pytest.mark.parametrize("intercept", [None, stats.norm(0.3, 0.5)])
def test_the_compiled_risks_and_gradient(intercept):
    data, rng = archipelago_data(), np.random.default_rng(0)
    regression, _ = regression_of(data, "factor", intercept)
    target = dm.GammaMovingAverage(shape=0.7, cells=6).target(data, counts_of(data), regression)
    chain = target.new_chain(rng)
    position = chain.state.path.position + rng.normal(0, 0.3, len(chain.state.path.position))
    gradient, spare = np.zeros((2, len(position)))

    def height(at):
        return evaluate(chain.state.model, at, target.counts, spare)

    steps = 1e-5 * np.eye(len(position))
    differences = [(height(position + it) - height(position - it)) / 2e-5 for it in steps]
    evaluate(chain.state.model, position, target.counts, gradient)
    np.testing.assert_allclose(gradient, differences, rtol=2e-3, atol=1e-4)

    named, factor = target.named_values(chain.draw.values), data.column("factor")
    average = gamma_kernel(data.graph.coords, 6, named["length"]) @ named["sources"]
    risk = named["baseline"] + named["latent"] * average
    risk *= np.exp(chain.draw.coefficients[1] * (factor - factor.mean()))
    np.testing.assert_allclose(np.exp(chain.draw.eta), risk, rtol=1e-9)


def test_no_risk_is_below_the_baseline_and_the_strongest_source_is_under_the_hot_spot():
    data = dm.simulate(dm.Graph.grid(10, 10), clusters={"22": 4.0}, expected=20, seed=1)
    fit = dm.fit(data, dm.GammaMovingAverage(cells=6), seed=1, progress=False)
    assert np.all(fit.draws["risk"] >= fit.draws["baseline"][..., None] * (1 - 1e-12))
    strongest = fit.sources().nlargest(1, "mean")[["x", "y"]].to_numpy()[0]
    assert np.all(abs(strongest - data.graph.coords[22]) < 1.8)  # a cell's side


def test_with_a_tiny_length_the_variance_is_that_of_one_source():
    share = stats.beta(0.575, 0.575).ppf((np.arange(400) + 0.5) / 400)[:, None]
    sources = special.gammaincinv(2, (np.arange(4000) + 0.5) / 4000) / 2
    logs = np.log(share + (1 - share) * sources)
    error = np.std((logs - logs.mean()) ** 2) / np.sqrt(4000)
    variance = dm.GammaMovingAverage(1e-6, 2, cells=5).variance(dm.Graph.grid(2, 2))
    assert np.all(abs(variance - logs.var()) < 4.5 * error)
