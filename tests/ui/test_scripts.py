"""The code that the apps show runs, and gives what they showed; or it says what to fill in."""

import numpy as np
import pandas as pd
import pytest
from distributions import OF_SCIPY, OF_THE_USER, log_density

import dmtoolkit as dm
from dmtoolkit.priors.storing.parsing import prior_classes
from dmtoolkit.ui.analysis import analyse
from dmtoolkit.ui.scripts import fit_script, priors_script

pytestmark = pytest.mark.filterwarnings("ignore::dmtoolkit.ConvergenceWarning")
ST_LOUIS = 'dm.datasets.load("st_louis")'


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(script, **given):
    exec(script, given)
    return given


def priors_made_by(script, **given):
    """Runs a Fit script as far as the fitting."""
    return run(script.partition("fits = {")[0], **given)["priors"]


def test_the_fit_script_repeats_the_fits_and_prints_rates(tmp_path, capsys):
    priors = {name: dm.IID(OF_SCIPY[name]) for name in ("frozen with inf", "mixture")}
    shown = analyse(dm.datasets.load("st_louis"), ST_LOUIS, priors, ["factor"], 3, lambda _: None)
    found = run(shown.script)
    printed = capsys.readouterr().out
    for name, fit in shown.fits.items():
        np.testing.assert_array_equal(found["fits"][name].draws["risk"], fit.draws["risk"])
        assert f"{fit.rates().rate.max():.2f}" in printed
        assert f"{fit.effects().ratio.iloc[0]:.4f}"[:-1] in printed
    assert "..." not in printed
    saved = pd.read_excel(tmp_path / "results_2.xlsx", "rates")
    np.testing.assert_allclose(saved.rate, shown.fits["mixture"].rates().rate)
    assert (tmp_path / "report.html").exists()


def test_a_script_repeats_a_fit_with_periods_and_prints_its_trend(capsys):
    priors = {"a": dm.LinearTrend(dm.Leroux(lam=0.9), slope=dm.IID(OF_SCIPY["frozen with inf"]))}
    name = "st_louis_periods"
    source = f"dm.datasets.load({name!r})"
    shown = analyse(dm.datasets.load(name), source, priors, [], 3, lambda _: None)
    assert "dm.LinearTrend(space=dm.Leroux(lam=0.9), slope=dm.IID(" in shown.script
    repeated = run(shown.script)["fits"]["a"]
    np.testing.assert_array_equal(repeated.draws["risk"], shown.fits["a"].draws["risk"])
    assert shown.changes["a"].trend.round(2).to_string() in capsys.readouterr().out


def test_without_a_population_it_prints_risks(archipelago, capsys):
    found = run(fit_script("given", {"a": dm.IID()}, [], 1), given=archipelago)
    assert f"{found['fits']['a'].risks().risk.max():.2f}" in capsys.readouterr().out


def test_every_hyperprior_is_written_out():
    priors = {name: dm.IID(hyperprior) for name, hyperprior in OF_SCIPY.items()}
    script = fit_script("None", priors, [], 1)
    assert "Fill in" not in script
    for name, prior in priors_made_by(script).items():
        np.testing.assert_array_equal(log_density(prior.sigma), log_density(OF_SCIPY[name]))


@pytest.mark.parametrize("kind", prior_classes().values())
def test_every_prior_is_written_out(kind):
    factor = ["<b>it's\n"] if "factor" in kind.__match_args__ else []
    priors = {"open": kind(*factor), "published": kind.as_published(*factor)}
    priors["fixed"] = priors["open"].fixed(dm.Graph.line(4))
    assert repr(priors_made_by(fit_script("None", priors, [], 1))) == repr(priors)


@pytest.mark.parametrize("name", OF_THE_USER)
def test_a_users_own_distribution_is_left_to_fill_in(name):
    script = fit_script("None", {"a": dm.BYM(OF_THE_USER[name], 0.2)}, [], 1)
    assert "# Fill in: replace the dots with the sigma that you gave BYM, " in script
    filled = script.replace("sigma_1 = ...", "sigma_1 = own")
    assert priors_made_by(filled, own=OF_THE_USER[name])["a"] == dm.BYM(OF_THE_USER[name], 0.2)


def test_a_users_own_map_matrices_and_prior_are_left_to_fill_in():
    class Mine(dm.IID):
        pass

    line = dm.Graph.line(5)
    mixture = dm.NeighbourhoodMixture(1, [0.2, 0.3, 0.5], [1], [line])
    script = priors_script(None, {"a": mixture, "b": Mine(0.5)}, line.ids[2], 1)
    assert script.count("# Fill in") == 3
    filled = script.replace("areas = ...", "areas = line").replace("_1 = ...", "_1 = [line]")
    found = run(filled, line=line, Mine=Mine)
    np.testing.assert_array_equal(found["draws"][0], mixture.sample(line, seed=1)[0])


def test_the_priors_apps_script_gives_its_draw():
    app = dm.ui.PriorsApp()
    app.on_maps.value = "a draw"
    draws = run(app.code.script)["draws"]
    np.testing.assert_allclose(app.view.source.data["valueA"], draws[0], atol=1e-5)


def test_the_smoothing_apps_script_gives_its_map():
    app = dm.ui.SmoothingApp()
    smoothed = run(app.code.script)["smoothed"]
    np.testing.assert_allclose(app.map.source.data["risk"], smoothed.risks().risk, rtol=1e-4)
