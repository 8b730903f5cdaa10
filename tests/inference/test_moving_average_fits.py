"""SMARS on the engine for larger maps: against the dense engine, and in hard cases."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from censoring import hide
from maps import archipelago_data, batch_error, grid_data
from scipy import sparse, stats
from smars_forms import in_form

import dmtoolkit as dm
from dmtoolkit.inference.preparation import regression_of
from dmtoolkit.results.criteria.refitting import Refitter
from dmtoolkit.results.fit import posterior_of
from dmtoolkit.results.pointwise import counts_of
from dmtoolkit.sampling import driver
from dmtoolkit.sampling.moving_average.target import MovingAverageTarget

ARCHIPELAGO = archipelago_data()


def quiet(data, prior, covariates=None, form="sparse", **options):
    with in_form(form):
        fit = dm.fit(data, prior, covariates, **{"seed": 1, "progress": False} | options)
    assert isinstance(posterior_of(fit).states.target, MovingAverageTarget) == (form == "sparse")
    return fit


@pytest.fixture
def short_steps(monkeypatch):
    """For a map of 16 areas, which `dm.fit` itself would give to the dense engine.

    So few counts leave σ and the kernel long tails, where the density is far steeper than in the
    middle. A step that was tuned in the middle sticks there, and the batch errors then mislead.
    """
    monkeypatch.setattr("dmtoolkit.sampling.moving_average.engine._LONGEST_STEP", 0.25)


def assert_same_means(first, second):
    gap = abs(first.mean(axis=(0, 1)) - second.mean(axis=(0, 1)))
    assert np.all(gap <= 4.5 * np.hypot(batch_error(first, 25), batch_error(second, 25)) + 1e-12)


def assert_same_posterior(fit, dense):
    """The squares hold the two to the same spread."""
    assert {name: it.shape[2:] for name, it in fit.draws.items()} == {
        name: it.shape[2:] for name, it in dense.draws.items()
    }
    assert fit.hyperpriors == dense.hyperpriors
    for name in ("risk", "sigma", "level", "beta", "kernel"):
        if not dense.draws[name].size:
            continue
        ours, theirs = (
            np.log(it.draws[name]) if name == "risk" else it.draws[name] for it in (fit, dense)
        )
        centre = theirs.mean(axis=(0, 1))
        assert_same_means(ours, theirs)
        assert_same_means((ours - centre) ** 2, (theirs - centre) ** 2)


@pytest.fixture(scope="module")
def two_fits(north_carolina):
    prior = dm.SMARS(max_order=4)
    return [
        quiet(north_carolina, prior, "factor", form, draws=2500) for form in ("sparse", "dense")
    ]


def test_the_engines_agree_on_the_order_the_scale_and_the_risks(two_fits):
    assert_same_means(*(1.0 * (fit.draws["m"][..., None] == np.arange(5)) for fit in two_fits))
    assert_same_posterior(*two_fits)


def test_every_chain_goes_back_and_forth_between_the_orders(two_fits):
    likely = two_fits[1].orders().loc[lambda chance: chance > 0.05].index
    assert len(likely) > 1
    for chain in two_fits[0].draws["m"]:
        assert set(likely) <= set(chain)
        assert np.count_nonzero(np.diff(chain)) > 50


def test_the_engines_agree_on_each_cpo(two_fits):
    ours, theirs = (fit.pointwise() for fit in two_fits)
    gap, error = ours.log_cpo - theirs.log_cpo, np.hypot(ours.log_cpo_mcse, theirs.log_cpo_mcse)
    assert abs(gap / error).max() < 4.5
    assert abs(gap.sum()) < 4.5 * np.linalg.norm(error)


def with_graph(links):
    table = ARCHIPELAGO.table.assign(y=ARCHIPELAGO.observed, e=ARCHIPELAGO.exposure)
    graph = dm.Graph(links, ids=ARCHIPELAGO.ids)
    return dm.AreaData(table.reset_index(), id="id", observed="y", expected="e", neighbours=graph)


UP_TO_TWO = dm.SMARS(max_order=2)
CASES = {
    "islands, a missing count and covariates": (ARCHIPELAGO, UP_TO_TWO, ["factor", "x"]),
    "binomial": (archipelago_data(binomial=True), UP_TO_TWO),
    "censored": (hide(ARCHIPELAGO, 1, 5), UP_TO_TWO),
    "binomial, in wide ranges": (hide(archipelago_data(binomial=True), 5, 40), UP_TO_TWO),
    "no edges": (with_graph(np.zeros((16, 16))), dm.SMARS()),
    "no edges, and orders all alike": (with_graph(np.zeros((16, 16))), UP_TO_TWO),
    "pairs": (with_graph(sparse.block_diag([1 - np.eye(2)] * 8)), dm.SMARS()),
    "fixed sigma": (ARCHIPELAGO, dm.SMARS(0.4, max_order=2)),
    "fixed omega": (ARCHIPELAGO, dm.SMARS(omega=[0.5, 0.3, 0.2])),
    "a singular omega": (ARCHIPELAGO, dm.SMARS(omega=[0, 1, 0])),
    "all fixed": (ARCHIPELAGO, dm.SMARS(0.4, [0.5, 0.5])),
    "fixed order": (ARCHIPELAGO, dm.SMARS(order=2)),
    "an order beyond the map": (with_graph(1 - np.eye(16)), dm.SMARS(order=2)),
    "order=0": (ARCHIPELAGO, dm.SMARS(order=0)),
    "max_order=0": (ARCHIPELAGO, dm.SMARS(max_order=0)),
}


@pytest.mark.parametrize("name", CASES)
def test_the_engines_agree_in_an_awkward_case(name, short_steps):
    fit, dense = quiet(*CASES[name], draws=7500), quiet(*CASES[name], form="dense", draws=2500)
    assert fit.converged
    assert_same_posterior(fit, dense)
    assert np.isfinite(fit.criteria()).all()


def test_large_counts_on_a_line_converge_to_the_true_risks():
    truth = dm.SMARS(0.5, [0.3, 0.3, 0.4])
    data = dm.simulate(dm.Graph.line(200), truth, expected=500, seed=1)
    fit = quiet(data, dm.SMARS(max_order=3))
    assert fit.converged
    kernel = fit.kernel().iloc[1:3]
    assert np.all(abs(kernel["mean"] - truth.kernel()[1:]) < 4.5 * kernel.sd)
    eta = np.log(fit.draws["risk"])
    scores = (eta.mean(axis=(0, 1)) - np.log(data.truth)) / eta.std(axis=(0, 1))
    assert np.mean(scores**2) == pytest.approx(1, abs=4.5 * np.sqrt(2 / data.n))


def log_likelihood(data, sigma, omega):
    """With the effects integrated out. The logarithm of a large count is nearly normal."""
    covariance = dm.SMARS(sigma, omega).covariance(data) + np.diag(1 / data.observed) + 1
    return stats.multivariate_normal.logpdf(np.log(data.observed / data.expected), cov=covariance)


@pytest.mark.filterwarnings("ignore::dmtoolkit.ConvergenceWarning")
@pytest.mark.parametrize("omega", [[1], [0.8, 0.1, 0.1], [0.1, 0.9], [0.3, 0.3, 0.4]], ids=str)
def test_no_chain_is_left_with_a_kernel_far_less_likely_than_the_truth(omega):
    """Large counts wall peaked kernels off from flat ones, and R-hat can't see a mode not found.

    The truth is about as likely as a draw: twice the gap is at most like a χ² with 4 degrees.
    """
    data = dm.simulate(dm.Graph.grid(14, 14), dm.SMARS(0.5, omega), expected=500, seed=1)
    draws = quiet(data, dm.SMARS(max_order=3), draws=100).draws
    least = log_likelihood(data, 0.5, omega) - stats.chi2.isf(1e-4, 4) / 2
    for sigma, weights in zip(draws["sigma"][:, -1], draws["omega"][:, -1], strict=True):
        assert log_likelihood(data, sigma, weights) > least


# A weight ω₁ near 0.26 explains these counts, and so does one near 0.40. At one between them, the
# posterior's density is less than a billionth of that at either.
TWO_MODES = dm.simulate(dm.Graph.grid(7, 7), dm.SMARS(0.5, [0.6, 0.4]), expected=5000, seed=4)


@pytest.mark.filterwarnings("ignore::dmtoolkit.ConvergenceWarning")
def test_chains_hop_between_modes_that_no_path_joins(monkeypatch):
    def in_first_mode(**options):
        fit = quiet(TWO_MODES, dm.SMARS(order=1), draws=3000, **options)
        return 1.0 * (fit.draws["omega"][..., 1] < 0.31)

    found = in_first_mode()
    assert np.count_nonzero(np.diff(found), axis=1).min() > 10
    assert_same_means(found, in_first_mode(form="dense"))
    monkeypatch.setattr("dmtoolkit.sampling.moving_average.hopping._LEAST_STRENGTH", np.inf)
    assert not np.diff(in_first_mode()).any()


@pytest.mark.parametrize(
    ("side", "expected", "is_sparse"),
    [
        (10, 1, False),
        (15, 1, True),
        (15, 30, False),
        (20, 30, True),
        (20, 500, False),
        (32, 500, True),
    ],
)
def test_stronger_counts_keep_the_dense_engine_on_larger_maps(side, expected, is_sparse):
    data = grid_data(side, expected)
    target = dm.SMARS().target(data, counts_of(data, False), regression_of(data, None)[0])
    assert isinstance(target, MovingAverageTarget) == is_sparse


def test_the_search_for_a_start_reports_its_progress_and_can_be_cancelled():
    def cancel(progress):
        if progress.done:
            raise KeyboardInterrupt(progress.done)

    with pytest.raises(KeyboardInterrupt) as stop:
        quiet(grid_data(20, expected=500), dm.SMARS(max_order=3), progress=cancel)
    assert stop.value.args[0] < 4 * 120  # the guesses of all the chains


def test_one_chain_is_enough(short_steps):
    fit = quiet(ARCHIPELAGO, UP_TO_TWO, chains=1, draws=5000)
    assert fit.draws["risk"].shape == (1, 5000, 16)
    assert_same_posterior(fit, quiet(ARCHIPELAGO, UP_TO_TWO, form="dense", draws=2500))


def test_a_run_that_is_lengthened_keeps_the_posterior(monkeypatch, short_steps):
    dense = quiet(ARCHIPELAGO, UP_TO_TWO, form="dense", draws=2500)
    monkeypatch.setattr("dmtoolkit.results.diagnostics.MIN_ESS", 3000)
    fit = quiet(ARCHIPELAGO, UP_TO_TWO)
    assert posterior_of(fit).run.thin > 1
    assert_same_posterior(fit, dense)


@pytest.mark.filterwarnings("ignore::dmtoolkit.ConvergenceWarning")
@pytest.mark.parametrize("hops", [False, True])
def test_draws_depend_on_the_seed_alone(north_carolina, hops, monkeypatch):
    def risks(**options):
        data = TWO_MODES if hops else north_carolina
        return quiet(data, dm.SMARS(), draws=50, **options).draws["risk"]

    first = risks(threads=1)
    monkeypatch.setattr(driver, "_CHUNK_SECONDS", 0.001)
    np.testing.assert_array_equal(risks(threads=3), first)
    assert not np.array_equal(first[0], first[1])
    assert not np.array_equal(risks(seed=2), first)


def test_a_saved_fit_has_the_same_draws_and_criteria(form, tmp_path):
    fit = quiet(ARCHIPELAGO, UP_TO_TWO, "factor", draws=2000)
    fit.save(tmp_path / "fit")
    loaded = dm.load(tmp_path / "fit")
    for name, draws in fit.draws.items():
        np.testing.assert_array_equal(loaded.draws[name], draws)
    pd.testing.assert_series_equal(loaded.criteria(), fit.criteria())
    pd.testing.assert_frame_equal(loaded.kernel(), fit.kernel())


def test_the_default_cpo_agrees_with_exact_refits(form, short_steps):
    fit = quiet(hide(ARCHIPELAGO, 1, 5), UP_TO_TWO, "factor")
    found = fit.pointwise()
    for area in ("a0", "a6", "a14", "a15"):  # censored; the largest; no cases; the island
        exact, error = Refitter(posterior_of(fit)).ordinate(ARCHIPELAGO.ids.index(area))[:2]
        assert abs(found.log_cpo[area] - exact) < 4.5 * np.hypot(found.log_cpo_mcse[area], error)


@pytest.mark.filterwarnings("ignore:Don.t trust")
def test_a_large_map_names_its_rough_cpos_and_makes_no_refit(monkeypatch):
    data = grid_data(32)
    table = data.table.assign(observed=np.r_[5000, data.observed[1:]])
    data = dm.AreaData(
        table, id="id", observed="observed", expected="expected", neighbours=data.graph
    )
    fit = dm.fit(data, dm.SMARS(omega=[0.5, 0.5]), chains=2, draws=50, seed=1, progress=False)
    monkeypatch.delattr(Refitter, "ordinate")
    with pytest.warns(dm.ConvergenceWarning, match=f"CPO of .?{data.ids[0]}.* is only rough"):
        error = fit.pointwise().log_cpo_mcse
    assert error.iloc[0] > 0.15 > error.median()


def test_data_with_no_neighbours_are_refused(form):
    table = pd.DataFrame({"id": range(8), "y": range(8), "e": 3.0})
    with pytest.raises(dm.InputError, match="SMARS needs to know which areas are neighbours"):
        quiet(dm.AreaData(table, id="id", observed="y", expected="e"), dm.SMARS())


def peak_bytes(call):
    tracemalloc.start()
    try:
        return call(), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.filterwarnings("ignore::dmtoolkit.ConvergenceWarning")
def test_a_large_map_needs_no_full_matrix():
    data, prior = grid_data(56, expected=0.2), dm.SMARS(0.5, [0.5, 0.3, 0.2])
    quiet(ARCHIPELAGO, UP_TO_TWO, draws=20).criteria()  # the compiler's memory is not to be counted
    full_matrix = 8 * data.n**2
    fit, peak = peak_bytes(
        lambda: dm.fit(data, UP_TO_TWO, chains=1, draws=20, seed=1, progress=False)
    )
    assert np.isfinite(fit.draws["risk"]).all()
    assert peak < full_matrix
    for call in (
        lambda: prior.correlation(data, data.ids[0]),
        lambda: prior.sample(data, 5, seed=1),
        lambda: prior.tcv(data, free_level=True),
    ):
        found, peak = peak_bytes(call)
        assert np.isfinite(found).all()
        assert peak < full_matrix
