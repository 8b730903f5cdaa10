import dataclasses
import os
import signal
import subprocess
import sys
import threading
import time
import warnings

import arviz as az
import numpy as np
import pandas as pd
import pytest
from maps import batch_error, grid_data
from scipy import stats

import dmtoolkit as dm
from dmtoolkit.results.diagnostics import diagnose, effective_size, monte_carlo_error
from dmtoolkit.results.fit import posterior_of
from dmtoolkit.sampling import driver
from dmtoolkit.sampling.pseudo_data.iteration import advance

TAILS = {"method": "tail", "prob": (0.05, 0.95)}  # ArviZ 1 has other quantiles by default


def quiet(*arguments, **options):
    return dm.fit(*arguments, **{"seed": 1, "progress": False} | options)


@pytest.mark.parametrize("prior", [dm.BYM2(), dm.GaussianProcess()], ids=repr)
def test_draws_depend_on_the_seed_alone(prior, north_carolina, monkeypatch):
    first = quiet(north_carolina, prior, threads=1).draws["risk"]
    monkeypatch.setattr(driver, "_CHUNK_SECONDS", 0.001)
    np.testing.assert_array_equal(quiet(north_carolina, prior, threads=3).draws["risk"], first)
    assert not np.array_equal(first[0], first[1])
    assert not np.array_equal(quiet(north_carolina, prior, seed=2).draws["risk"], first)


def test_an_unseeded_fit_can_be_repeated(archipelago):
    fit = quiet(archipelago, seed=None)
    np.testing.assert_array_equal(quiet(archipelago, seed=fit.seed).draws["phi"], fit.draws["phi"])


def test_one_compiled_sampler_serves_every_prior_and_hyperprior(archipelago):
    for prior in (dm.IID(stats.weibull_min(2)), dm.Leroux(0.5, 0.5), dm.GaussianProcess()):
        quiet(archipelago, prior)
    assert len(advance.signatures) == 1


def test_summary_and_risks_describe_the_draws(bym2_fit, north_carolina):
    summary, draws = bym2_fit.summary(level=0.9), bym2_fit.draws
    assert list(summary.index) == ["intercept", "beta[factor]", "sigma", "phi"]
    phi = draws["phi"]
    wanted = [phi.mean(), phi.std(ddof=1), *np.quantile(phi, [0.5, 0.05, 0.95])]
    wanted += [az.mcse(phi), az.ess(phi), az.rhat(phi), az.ess(phi, **TAILS)]
    np.testing.assert_allclose(summary.loc["phi"], np.hstack(wanted), rtol=1e-3)
    risks = bym2_fit.risks(threshold=1.5)
    assert tuple(risks.index) == north_carolina.ids
    np.testing.assert_allclose(risks.risk, draws["risk"].mean(axis=(0, 1)))
    np.testing.assert_allclose(risks.upper, np.quantile(draws["risk"], 0.975, axis=(0, 1)))
    np.testing.assert_allclose(risks.p_above, (draws["risk"] > 1.5).mean(axis=(0, 1)))


def test_diagnostics_match_arviz():
    rng = np.random.default_rng(0)
    noise = rng.standard_normal((4, 501, 5))
    draws = noise.copy()
    draws[..., 1] = np.cumsum(noise[..., 1], axis=1)
    draws[:, 1:, 2] -= 0.5 * noise[:, :-1, 2]
    draws[..., 3] *= np.array([1, 1, 1, 3])[:, None]
    draws[..., 4] = np.round(noise[..., 4] + np.roll(noise[..., 4], 1, axis=1))
    dataset, found = az.convert_to_dataset(draws), diagnose(draws)
    np.testing.assert_allclose(found.r_hat, az.rhat(dataset).x, rtol=1e-3)
    np.testing.assert_allclose(found.ess, az.ess(dataset).x, rtol=0.01)
    np.testing.assert_allclose(effective_size(draws), az.ess(dataset, method="mean").x, rtol=0.01)
    np.testing.assert_allclose(found.ess_tail, az.ess(dataset, **TAILS).x, rtol=0.02)
    for method in ("mean", "median"):
        errors = monte_carlo_error(draws, np.full(5, method == "median"))
        np.testing.assert_allclose(errors, az.mcse(dataset, method=method).x, rtol=0.1)


def test_tails_of_discrete_and_constant_quantities():
    chance = np.random.default_rng(0).random((4, 500, 4))
    draws = (chance < [0.5, 0.01, 0.99, 0]).astype(float)
    found, wanted = diagnose(draws), az.ess(az.convert_to_dataset(draws), **TAILS).x
    np.testing.assert_allclose(found.ess_tail[:3], wanted[:3], rtol=0.01)
    assert np.isnan(found.ess_tail[3])
    assert found.passes()


def test_chains_that_linger_in_a_tail_have_not_converged(bym2_fit):
    phi = np.random.default_rng(0).random((4, 1000)) * 0.95
    phi[:, 200:225] = phi[:, 700:725] = np.linspace(0.95, 1, 25)
    found = diagnose(phi[..., None])
    assert found.r_hat < 1.01
    assert found.ess > 400 > found.ess_tail
    posterior = posterior_of(bym2_fit)
    fit = dm.Fit(dataclasses.replace(posterior, checks=posterior.checks | {"phi": found}))
    assert not fit.converged
    assert "the ends of the interval for phi" in fit.warning


def test_the_monte_carlo_error_of_a_risk_is_its_spread_over_seeds(archipelago):
    tables = [quiet(archipelago, seed=seed).risks() for seed in range(12)]
    spread = np.std([table.risk for table in tables], axis=0, ddof=1)
    stated = np.mean([table.mcse for table in tables], axis=0)
    # An sd from 12 values has a relative error of 0.21, and the areas are nearly independent.
    assert np.mean(spread / stated) == pytest.approx(1, abs=4 * 0.21 / np.sqrt(archipelago.n))


def test_a_short_run_warns_in_plain_words(north_carolina):
    with pytest.warns(dm.ConvergenceWarning, match="worth only .* independent"):
        fit = quiet(north_carolina, draws=20)
    assert not fit.converged
    assert "Don't trust" in repr(fit)
    assert "⚠" in fit._repr_html_()


def test_an_open_run_goes_on_until_it_converges(archipelago, monkeypatch):
    monkeypatch.setattr("dmtoolkit.results.diagnostics.MIN_ESS", 3000)
    fit = quiet(archipelago, dm.BYM())
    assert "one in" in repr(fit)
    assert fit.draws["risk"].shape == (4, 1000, 16)
    assert min(fit.summary().ess.min(), fit.risks().ess.min()) >= 3000
    assert fit.draws["risk"].min() > 0


@pytest.mark.parametrize(("share", "thin"), [(1.0, 2), (0.1, 1)])
def test_only_a_run_that_is_half_way_there_gets_a_last_doubling(
    archipelago, monkeypatch, share, thin
):
    reached = (
        quiet(archipelago, dm.IID(), draws=1000).diagnostics()[["ess", "ess_tail"]].min().min()
    )
    monkeypatch.setattr("dmtoolkit.results.diagnostics.MIN_ESS", 1.2 * reached / share)
    monkeypatch.setattr("dmtoolkit.sampling.driver.MOST_THINNING", 1)
    with warnings.catch_warnings(action="ignore", category=dm.ConvergenceWarning):
        assert posterior_of(quiet(archipelago, dm.IID())).run.thin == thin


def test_the_repr_shows_defaults_and_keeps_text_as_text():
    table = pd.DataFrame({"id": range(8), "y": range(8), "e": 3.0, "<i>x": np.arange(8) % 3})
    fit = quiet(dm.AreaData(table, id="id", observed="y", expected="e"), dm.IID(), "<i>x")
    assert "sigma ~ stats.halfnorm()" in repr(fit)
    assert "<i>" not in fit._repr_html_()


def test_the_level_stands_in_for_a_drifting_intercept(archipelago):
    fit = quiet(archipelago, dm.Leroux(), "factor")
    assert list(fit.summary().index) == ["level", "beta[factor]", "sigma", "lam"]
    effects = np.log(fit.draws["risk"]) - fit.draws["beta"] * archipelago.column("factor")
    np.testing.assert_allclose(fit.draws["level"], effects.mean(axis=-1), atol=1e-9)


def test_a_mean_that_does_not_exist_is_blank(archipelago):
    row = quiet(archipelago, dm.GaussianProcess(length=stats.halfcauchy())).summary().loc["length"]
    assert np.isnan(row["mean"])
    assert row["median"] > 0


def test_prior_only_returns_the_prior(archipelago):
    sigma = stats.gamma(3, scale=0.2)
    fit = quiet(archipelago, dm.Leroux(sigma, 0.9), intercept=stats.norm(1, 0.5), prior_only=True)
    spread = 0.25 + sigma.moment(2) * dm.Leroux(1, 0.9).variance(archipelago)
    squares = (np.log(fit.draws["risk"]) - 1) ** 2
    for draws, wanted in ((fit.draws["sigma"], sigma.mean()), (squares, spread)):
        assert np.all(abs(draws.mean(axis=(0, 1)) - wanted) < 4.5 * batch_error(draws))


def test_covariates_are_reported_in_their_own_units(north_carolina, bym2_fit):
    table = north_carolina.table.reset_index().assign(factor=lambda it: 2000 + 100 * it.factor)
    data = dm.AreaData(
        table,
        id="id",
        observed="observed",
        population="population",
        neighbours=north_carolina.graph,
    )
    scaled, plain = (
        it.summary().loc["beta[factor]"] for it in (quiet(data, None, "factor"), bym2_fit)
    )
    assert abs(100 * scaled["mean"] - plain["mean"]) < 4 * np.hypot(100 * scaled.mcse, plain.mcse)


@pytest.mark.parametrize("expected", [0.05, 1e6])
def test_very_small_and_very_large_counts_converge(expected):
    assert quiet(grid_data(12, expected)).converged


@pytest.mark.parametrize(
    ("counts", "options", "message"),
    [
        ([0] * 16, {}, "All counts are zero"),
        ([np.nan] * 16, {}, "No area has a count"),
        ([1] * 4 + [0] * 12, {"prior": dm.IID(dm.flat)}, "at least 5 areas"),
        (None, {"prior_only": True}, "flat: intercept"),
        (None, {"prior": dm.BYM2}, "brackets"),
        (None, {"prior": dm.BYM2(phi=stats.uniform(2, 1))}, "no probability"),
        (None, {"intercept": stats.t(3)}, "normal prior"),
        (None, {"chains": 0}, "chains must be"),
        (None, {"draws": 10**11}, "GB"),
        (None, {"covariates": "factr"}, "factor"),
    ],
)
def test_refusals(archipelago, counts, options, message):
    with pytest.raises(dm.InputError, match=message):
        quiet(archipelago if counts is None else archipelago.with_counts(counts), **options)


def test_progress_counts_up_and_can_cancel(north_carolina):
    seen = []
    quiet(north_carolina, progress=seen.append)
    assert [it.done for it in seen] == sorted(it.done for it in seen)
    assert seen[-1] == ("sampling", seen[-1].total, seen[-1].total)

    def cancel(progress):
        if progress.stage == "sampling":
            raise LookupError

    with pytest.raises(LookupError):
        quiet(north_carolina, draws=200_000, progress=cancel)
    assert not [it for it in threading.enumerate() if it.name.startswith("dmtoolkit-chain")]


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals")
def test_ctrl_c_stops_a_long_fit(bym2_fit):
    script = (
        "import signal, dmtoolkit as dm; signal.signal(signal.SIGINT, signal.default_int_handler);"
        "dm.fit(dm.datasets.load('germany'), dm.GaussianProcess(), draws=50_000)"
    )
    with subprocess.Popen([sys.executable, "-c", script], stderr=subprocess.PIPE) as process:
        shown = b""
        while b"Warming up" not in shown and process.poll() is None:
            shown += process.stderr.read1()
        time.sleep(0.2)
        process.send_signal(signal.SIGINT)
        try:
            assert b"KeyboardInterrupt" in process.communicate(timeout=60)[1]
        finally:
            process.kill()


def test_a_fit_loads_no_heavy_library(bym2_fit):
    script = (
        "import sys, dmtoolkit as dm; repr(dm.fit(dm.datasets.load('tokyo'), progress=False));"
        "print(*{'panel', 'bokeh', 'geopandas', 'libpysal', 'scipy.stats', 'arviz'}"
        "& {*sys.modules})"
    )
    assert not subprocess.check_output([sys.executable, "-c", script]).strip()
