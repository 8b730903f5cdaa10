"""The Fit app with periods, without a browser."""

import numpy as np
import pandas as pd
import pytest
from uploading import drop, drop_files, take_back, upload_app
from yearly import YEARS, fitted, table, write_files

import dmtoolkit as dm
from dmtoolkit.areas.cells import areas_of
from dmtoolkit.results.display import significant
from dmtoolkit.ui import choices, findings, guesses
from dmtoolkit.ui.analysis import analyse
from dmtoolkit.ui.fit_view import FitView

pytestmark = pytest.mark.filterwarnings("ignore::dmtoolkit.InputWarning")


@pytest.fixture
def app(tmp_path):
    drop_files(app := upload_app(), *write_files(tmp_path))
    yield app
    app.uploads.discard()


def widget(app, option):
    return app.uploads.options.controls[option].widgets[0]


@pytest.mark.parametrize(
    ("heading", "values", "is_guessed"),
    [
        ("Year", [1, 2, 1, 2], True),
        ("Año", [1, 2, 1, 2], True),
        ("TIME_PERIOD", [1, 2, 1, 2], True),
        ("Year", [1, 1, 2, 2], False),
        ("Ten-Year Age Groups", [1, 2, 1, 2], False),
        ("person_years", [1, 2, 1, 2], False),
    ],
)
def test_periods_are_guessed_where_they_make_areas_repeat(heading, values, is_guessed):
    frame = pd.DataFrame({"id": list("aabb"), heading: values})
    assert guesses.period_columns(frame, "id") == [heading] * is_guessed


def test_the_guess_gives_way_to_one_year_to_pooling_and_to_the_user(app):
    assert app.data.periods == YEARS
    assert "time='year'" in app.code.script
    assert "chosen for “Column of periods”" in app.remarks.words
    column, kept = app.uploads.options.controls["where"].rows[0]
    assert column.value == "year"
    kept.value = [2016]
    assert app.data.observed.tolist() == table().query("year == 2016").cases.tolist()
    kept.value = [2015, 2016]
    assert app.data.periods == (2015, 2016)
    widget(app, "strata").value = ["year"]
    assert app.data.observed.shape == (9,)
    widget(app, "strata").value = []
    widget(app, "time").value = ""
    assert app.data is None
    kept.value = [2018, 2019]
    assert widget(app, "time").value == ""


def test_a_guess_is_not_reported_as_an_option_that_was_cleared(app):
    drop(app.uploads.dropper, "years.csv", table().query("year == 2015").to_csv().encode())
    assert (app.data.periods, app.uploads.cleared.words) == (None, "")


def test_a_model_is_built_around_the_spatial_prior_with_its_hyperpriors(app):
    model = app.models[0]
    assert model.reader()() == dm.AR1(dm.BYM2())
    model.family.value = "Leroux"
    model.boxes["lam"].value, model.boxes["sigma_time"].value = "0.9", "0.3"
    model.over_time.value = "Interaction IV"
    model.boxes["sigma_interaction"].value = "0.1"
    wanted = dm.Interaction(dm.Leroux(lam=0.9), "IV", sigma_time=0.3, sigma_interaction=0.1)
    assert (model.title, model.reader()()) == ("Interaction IV with Leroux", wanted)
    app.uploads.options.controls["where"].rows[0][1].value = [2016]
    assert (model.title, model.reader()()) == ("Leroux", dm.Leroux(lam=0.9))


def test_without_neighbours_every_model_is_of_independent_areas(app):
    take_back(app.uploads.dropper, "map.gpkg")
    model = app.models[0]
    assert model.over_time.values == ["AR1", "Interaction I", "Interaction II", "LinearTrend"]
    model.over_time.value = "LinearTrend"
    assert model.reader()() == dm.LinearTrend(dm.IID(), dm.IID())


def test_just_the_priors_that_can_be_nested_are_offered():
    app = dm.ui.FitApp()
    app.dataset.value = "st_louis"
    model = app.models[0]
    model.family.value = "Potts"
    app.dataset.value = "st_louis_periods"
    assert model.title == "AR1 with BYM2"
    assert "Potts can&#x27;t be the spatial prior" in model.__panel__().texts["put_aside"]
    for label, prior in choices.families(areas_of(app.data)).items():
        if label in model.family.values:
            dm.AR1(prior).checked_structure(app.data)
        else:
            with pytest.raises(dm.InputError, match="normal once"):
                dm.AR1(prior).checked_structure(app.data)


def test_an_area_that_lacks_a_covariate_once_is_left_out_whole(app):
    counts = table()
    counts.loc[counts.id.eq("a4") & counts.year.eq(2016), "score"] = None
    drop(app.uploads.dropper, "years.csv", counts.to_csv(index=False).encode())
    app.covariates.value = ["score"]
    assert app.uploads.leaving_out.button.label == "Leave out this area"
    app.uploads.leaving_out.button.clicks += 1
    assert (app.data.observed.shape, "a4" in app.data.ids) == ((6, 8), False)


def test_the_results_follow_the_period_the_area_and_the_prior():
    data = fitted().data
    priors = {"A: one": dm.LinearTrend(), "B: two": dm.LinearTrend(dm.IID(), dm.IID())}
    analysis = analyse(data, "None", priors, [], 1, lambda _: None)
    view = FitView(dm.ui.FitApp(), analysis)
    overview, source = view.overview, view.overview.maps["rate"].source
    for name, fit in analysis.fits.items():
        view.choice.value = name
        for period, year in ((1, 2016), (5, 2020)):
            overview.player.period = period
            assert source.data["rate"] == pytest.approx(fit.rates().rate[year].to_numpy())
            assert overview.maps["rate"].title.startswith(str(year))
            assert start_of_a_row(fit, year) in overview.table.texts["table"]
        view.tabs.active = 1
        assert source.data["p_faster"] == pytest.approx(fit.area_trends().p_faster.to_numpy())
        view.change.table.act("pick", "1")
        for path in (overview.path, view.change.path):
            dots = path.card.plot.select_one({"name": "estimates"}).data_source.data
            np.testing.assert_allclose(dots["y"], fit.risks().risk.xs("a1", level="id"))
        view.tabs.active = 3
        view.uncertainty.period.value = 0
        assert source.data["p_above"] == pytest.approx(fit.risks().p_above[2015].to_numpy())
        view.uncertainty.layout.act("step")
        assert source.data["shown_risk"] == pytest.approx(fit.draws["risk"][0, 0, 0])
    assert "includes the periods without counts" in view.layout.texts["paragraph"]
    for view.tabs.active in range(8):
        assert view.notice.words == ""
    assert {"trend.csv", "area_trends.csv", "forecast.csv"} <= view.downloads.keys()


def start_of_a_row(fit, year):
    return f"Elm (a1)</button></th><td>{significant(fit.risks().risk[year, 'a1'])}</td>"


def test_the_findings_rank_the_last_counts_and_leave_out_forecasts():
    risks = (fit := fitted()).risks()
    words = findings.paragraph(fit, risks)
    highest = significant(risks.risk[2019].max())
    assert f"In the last period with counts, the highest is {highest} in Elm in 2019" in words
    assert f"above 1 in {(risks.p_above[:45] > 0.95).sum()} area-periods" in words
