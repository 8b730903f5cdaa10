"""The Fit app's controls for uploaded files, without a browser."""

import inspect

import numpy as np
import pandas as pd
import pytest
from uploading import drop, drop_files, squares, take_back, upload_app, write_export

import dmtoolkit as dm
from dmtoolkit.areas.data import provenance_of
from dmtoolkit.output import explaining
from dmtoolkit.ui import analysis, findings
from dmtoolkit.ui.notices import collecting_warnings

HEAD = "id,cases,population\n"


@pytest.fixture
def app(tmp_path):
    app = upload_app()
    squares(3, 1, id=list("abc")).to_file(tmp_path / "map.gpkg")
    drop_files(app, tmp_path / "map.gpkg")
    yield app
    app.uploads.discard()


def give(app, text, name="counts.csv"):
    drop(app.uploads.dropper, name, text.encode())


def choose(app, option, *values):
    for widget, value in zip(app.uploads.options.controls[option].widgets, values, strict=False):
        widget.value = value


def keep(app, column, *values):
    menu, kept = app.uploads.options.controls["where"].rows[-1]
    menu.value = column
    kept.value = list(values)


def repeated(app, monkeypatch):
    """The data that the shown script reads."""
    monkeypatch.chdir(app.uploads.files.chosen()["table"].path.parent)
    with collecting_warnings():
        exec(app.code.script, names := {})
    return names["data"]


def test_every_argument_of_read_has_a_control(app):
    on_the_left = {"table", "map", "id", "map_id", "observed", "expected", "population", "trials"}
    on_the_left.add("name")
    arguments = inspect.signature(dm.read).parameters.keys()
    assert app.uploads.options.controls.keys() - {"heading"} == arguments - on_the_left


def test_a_map_alone_is_not_asked_for_the_heading_of_its_ids(app):
    assert "heading" not in app.uploads.options.shown


def test_the_prior_that_was_chosen_outlasts_a_table_that_comes_before_its_map(tmp_path):
    app = dm.ui.FitApp()
    model = app.models[0]
    model.family.value = "Leroux"
    model.boxes["lam"].value = "0.9"
    app.dataset.value = "upload"
    give(app, HEAD + "a,3,900\nb,5,800\nc,9,700\n")
    assert model.reader()() == dm.IID()
    assert "Leroux needs neighbours" in model.__panel__().texts["put_aside"]
    squares(3, 1, id=list("abc")).to_file(tmp_path / "map.gpkg")
    drop_files(app, tmp_path / "map.gpkg")
    assert model.reader()() == dm.Leroux(lam=0.9)
    assert not model.__panel__().texts["put_aside"]


def test_a_clean_table_needs_no_options_but_has_them_all(app):
    give(app, HEAD + "a,3,900\nb,5,800\nc,9,700\n")
    options = app.uploads.options
    assert app.data.observed.tolist() == [3, 5, 9]
    assert (options.shown, app.remarks.words, app.notice.words) == ([], "", "")
    options.more.value = True
    assert options.shown == list(options.controls)


def test_an_app_shown_again_in_a_notebook_is_no_wider_for_its_open_options(app):
    closed = app.layout.get_root().min_width
    app.uploads.options.more.value = True
    assert app.layout.get_root().min_width == closed


@pytest.mark.parametrize(
    ("rows", "option", "values", "observed", "below"),
    [
        ("a,-,900\nb,5,800\nc,9,700", "zero", ["-"], [0, 5, 9], 0),
        ("a,-,900\nb,5,800\nc,9,700", "zero", ['["-", ".."]'], [0, 5, 9], 0),
        ("a,-999,900\nb,5,800\nc,9,700", "missing", ["-999, .."], [np.nan, 5, 9], 0),
        ("a,<5,900\nb,5,800\nc,9,700", "censored", [True], [np.nan, 5, 9], 5),
        ("a,Suppressed,900\nb,15,800\nc,19,700", "censored", [False, 0, 9], [np.nan, 15, 19], 10),
        ("a,2.9,900\nb,5.1,800\nc,9,700", "fractional", ["round"], [3, 5, 9], 0),
        ("a,3,900\nb,5,800", "absent", ["drop"], [3, 5], 0),
        ("a,3,900\nb,5,800\nc,9,700\nz,1,50", "unmapped", ["drop"], [3, 5, 9], 0),
    ],
)
def test_an_option_comes_up_when_needed_and_stays_in_use(
    app, monkeypatch, rows, option, values, observed, below
):
    give(app, HEAD + rows)
    assert option in app.uploads.options.shown
    choose(app, option, *values)
    assert option in app.uploads.options.shown
    for data in (app.data, repeated(app, monkeypatch)):
        np.testing.assert_array_equal(data.observed, observed)
        assert data.below[0] == below


def test_a_card_that_is_no_longer_needed_stays_until_the_files_change(app):
    give(app, HEAD + "a,-,900\nb,5,800\nc,9,700\n")
    asked = app.uploads.options.shown
    assert set(asked) == {"zero", "censored"}
    choose(app, "zero", "-")
    assert (app.uploads.options.shown, app.remarks.words) == (asked, "")
    choose(app, "zero", "")
    assert app.uploads.options.shown == asked
    give(app, HEAD + "a,3,900\nb,5,800\nc,9,700\n")
    assert app.uploads.options.shown == []


def test_rows_are_kept_by_several_columns_and_pooled_with_expected_counts(app, monkeypatch):
    rows = [
        f"{area},{year},{sex},{k + year - 2019 + 10 * (sex == 'M')},4.5"
        for k, area in enumerate("abc")
        for year in (2020, 2021, 2022)
        for sex in "FM"
    ]
    give(app, "\n".join(["id,year,sex,cases,expected", *rows]))
    assert app.uploads.options.shown == ["where", "time", "strata"]
    keep(app, "sex", "M")
    keep(app, "year", 2020, 2022)
    assert app.data.periods is not None
    choose(app, "strata", ["year"])
    assert "where={'sex': 'M', 'year': [2020, 2022]}" in app.code.script
    for data in (app.data, repeated(app, monkeypatch)):
        assert (data.observed.tolist(), data.expected.tolist()) == ([24, 26, 28], [9, 9, 9])


def test_reference_rates_come_from_a_second_table(app):
    rows = [
        f"{area},{age},{4 + k},1000" for k, area in enumerate("abc") for age in ("old", "young")
    ]
    give(app, "\n".join(["id,age,cases,population", *rows]))
    give(app, "age,rate\nold,0.01\nyoung,0.002\n", "standard.csv")
    choose(app, "strata", ["age"])
    choose(app, "reference_rates", "standard.csv")
    np.testing.assert_allclose(app.data.expected, 12)
    assert "reference_rates='standard.csv'" in app.code.script


def test_centres_are_offered_without_a_map(app):
    take_back(app.uploads.dropper, "map.gpkg")
    give(app, "id,cases,population,x,y\na,3,900,0,0\nb,5,800,1000,0\nc,9,700,5000,0\n")
    assert app.uploads.options.shown == ["coords", "nearest", "within"]
    choose(app, "coords", "x", "y")
    choose(app, "within", 4500)
    assert app.data.graph.degrees.tolist() == [1, 2, 1]


@pytest.mark.parametrize("name", ["counts.csv", "next.csv"])
def test_options_are_cleared_with_their_file_and_the_page_says_so(app, name):
    give(app, HEAD + "a,-,900\nb,5,800\nc,9,700")
    choose(app, "zero", "-")
    choose(app, "rule", "rook")
    give(app, HEAD + "a,-,900\nb,6,800\nc,8,700", name)
    take_back(app.uploads.dropper, "counts.csv")
    assert app.data is None or np.isnan(app.data.observed[0])
    assert app.uploads.options.arguments() == {"rule": "rook"}
    assert "for counts.csv were cleared: zero=" in app.uploads.cleared.words


def test_options_outlast_the_arrival_of_the_map(tmp_path):
    table, shapes, _ = write_export(tmp_path)
    drop_files(app := upload_app(), table)
    keep(app, "Year", 2021)
    choose(app, "censored", True, 1, 9)
    drop_files(app, shapes)
    assert app.uploads.options.arguments() == {"where": {"Year": 2021}, "censored": (1, 9)}
    assert app.data.n == 30


def test_a_table_that_is_refused_still_gets_its_control(app):
    give(app, HEAD + "a,3,900\nb,5,800\nc,9,700")
    choose(app, "encoding", "no such code page")
    assert app.data is None
    assert "encoding" in app.uploads.options.shown
    choose(app, "encoding", "")
    assert app.data.n == 3


def test_a_column_that_cannot_be_guessed_is_asked_for(app):
    give(app, "id,2021,2022,population\na,3,4,900\nb,5,6,800\nc,9,8,700")
    assert app.data is None
    assert "Under Observed" in app.notice.words
    app.uploads.columns.menus["observed"].value = "2022"
    assert app.data.observed.tolist() == [4, 6, 8]


def test_a_guess_between_equals_is_remarked_on_and_the_exposure_follows_the_choice(app):
    give(app, "id,men_cases,women_cases,men_pop,women_pop\na,3,4,90,91\nb,5,6,80,81\nc,9,8,70,71")
    assert "'women_cases' could be counts too" in app.remarks.words
    app.uploads.columns.menus["observed"].value = "women_cases"
    assert (app.data.population.tolist(), app.remarks.words) == ([91, 81, 71], "")


@pytest.mark.parametrize(
    ("text", "option", "typed"),
    [
        ("Geography,Districts,All\nYear,2021,final\n{}", "heading", "id"),
        ("{}", "delimiter", "~"),
    ],
)
def test_a_preview_that_goes_wrong_is_no_dead_end(app, text, option, typed):
    rows = HEAD + "a,3,900\nb,5,800\nc,9,700"
    give(app, text.format(rows.replace(",", "~") if option == "delimiter" else rows))
    assert option in app.uploads.options.shown
    choose(app, option, typed)
    assert app.data.observed.tolist() == [3, 5, 9]


@pytest.mark.parametrize("ending", ["csv.gz", "csv.bz2", "csv.xz", "zip", "dta", "parquet", "json"])
def test_tables_of_other_formats_are_told_from_the_map(app, tmp_path, ending):
    table = pd.DataFrame({"id": list("abc"), "cases": [3, 5, 9], "population": 900})
    path = tmp_path / f"counts.{ending}"
    writers = {
        "dta": lambda: table.to_stata(path, write_index=False),
        "parquet": lambda: table.to_parquet(path),
        "json": lambda: table.to_json(path, orient="records"),
    }
    writers.get(ending, lambda: table.to_csv(path, index=False))()
    drop_files(app, path)
    assert app.data.observed.tolist() == [3, 5, 9]
    assert app.data.has_neighbours


def test_a_kml_map_is_told_from_the_table(app, tmp_path):
    take_back(app.uploads.dropper, "map.gpkg")
    squares(3, 1, Name=list("cab")).to_crs(4326).to_file(tmp_path / "map.kml", driver="KML")
    drop_files(app, tmp_path / "map.kml")
    give(app, HEAD + "a,3,900\nb,5,800\nc,9,700")
    assert app.data.graph.degrees.tolist() == [2, 1, 1]


def test_repeated_and_blank_headings_do_no_harm(app):
    give(app, "id,cases,population,note,note,\na,3,900,x,y,1\nb,5,800,x,y,2\nc,9,700,x,y,3")
    assert app.data.observed.tolist() == [3, 5, 9]


def fit_now(app):
    app._show_fits(*app._prepare()(lambda progress: None))


def test_a_warning_of_the_fit_brings_up_its_option_and_old_results_say_so(app, tmp_path):
    index = [3.1, 2.4, -999, 4.0, 1.2, 2.2, 3.3, 0.7, 1.9]
    areas = squares(3, 3, id=list("abcdefghi"), cases=range(11, 20), expected=15, score=index)
    areas.to_file(tmp_path / "map.gpkg")
    drop_files(app, tmp_path / "map.gpkg")
    app.covariates.value = ["score"]
    fit_now(app)
    assert "-999" in app.remarks.words + app.runner.remarks.words
    assert "missing" in app.uploads.options.shown
    assert list(app.results.downloads)[:2] == ["risks.csv", "effects.csv"]
    assert not app._outdated.words
    choose(app, "missing", "-999")
    assert "have changed since this fit" in app._outdated.words


def test_a_warning_that_only_one_prior_gives_is_named_for_it(app, monkeypatch):
    def briefly(data, prior, covariates, **options):
        return dm.fit(data, prior, draws=20 if isinstance(prior, dm.IID) else None, **options)

    monkeypatch.setattr(analysis, "fit", briefly)
    give(app, HEAD + "a,30,900\nb,50,800\nc,90,700\n")
    app.models[1].family.value = "IID"
    fit_now(app)
    assert f"B: IID. {app.fits['B: IID'].warning}" in app.runner.remarks.words


def test_binomial_raw_and_fitted_rates_share_a_scale(app):
    give(app, "id,cases,trials\na,30,900\nb,50,800\nc,90,700\n")
    fit_now(app)
    raw, smoothed = app.results.overview.maps.values()
    assert ">Trials<" in app.results.overview.table.texts["table"]
    assert smoothed.map._scale == raw.map._scale
    wanted = np.array([30 / 900, 50 / 800, 90 / 700]) * 1e5
    np.testing.assert_allclose(raw.source.data["raw_rate"], wanted, rtol=1e-6)
    fitted = app.fits["A: BYM2"].draws["risk"].mean(axis=(0, 1)) * 1e5
    np.testing.assert_allclose(smoothed.source.data["rate"], fitted, rtol=1e-6)


SCORES = [3.1, 2.4, -999, 4.0, 1.2, -999, 3.3, 0.7, 1.9]
CODES = [f"0100{k}" for k in range(9)]


@pytest.mark.parametrize("spelling", ["0100{}", "100{}", "0500000US0100{}"])
def test_areas_without_a_covariate_can_be_left_out_and_put_back(
    app, tmp_path, monkeypatch, spelling
):
    squares(3, 3, id=CODES).to_file(tmp_path / "map.gpkg")
    drop_files(app, tmp_path / "map.gpkg")
    rows = [
        f"{spelling.format(k)},{year},{11 + k},900,{score}"
        for k, score in enumerate(SCORES)
        for year in (2020, 2021)
    ]
    give(app, "\n".join(["id,year,cases,population,score", *rows]))
    keep(app, "year", 2021)
    leaving_out = app.uploads.leaving_out
    app.covariates.value = ["score"]
    assert "-999" in app.runner.remarks.words
    assert "missing" in app.uploads.options.shown
    choose(app, "missing", "-999")
    assert "Every area needs a value" in app._fit_refusal.words
    assert leaving_out.button.label == "Leave out these 2 areas"

    leaving_out.button.clicks += 1
    assert "You left out 2 areas" in leaving_out.notice.words
    assert (app._fit_refusal.words, leaving_out.button.visible) == ("", False)
    for data in (app.data, repeated(app, monkeypatch)):
        assert data.observed.tolist() == [11, 12, 14, 15, 17, 18, 19]
        assert data.design("score")[0].min() == 0.7
    assert "total" not in leaving_out.applied_to({"total": 135})
    leaving_out.undo.clicks += 1
    assert (app.data.n, leaving_out.button.visible, leaving_out.notice.words) == (9, True, "")


def test_leaving_out_keeps_the_areas_that_had_no_cases(app, tmp_path):
    squares(3, 3, id=CODES, population=900, score=SCORES).to_file(tmp_path / "map.gpkg")
    drop_files(app, tmp_path / "map.gpkg")
    give(app, "\n".join(["id,cases", *(f"{CODES[k]},{11 + k}" for k in range(8))]))
    choose(app, "absent", "zero")
    choose(app, "missing", "-999")
    app.covariates.value = ["score"]
    app.uploads.leaving_out.button.clicks += 1
    assert app.data.observed.tolist() == [11, 12, 14, 15, 17, 18, 0]


@pytest.mark.parametrize("column", ["Year", "Ten-Year Age Groups", "stage"])
def test_rates_say_what_they_are_standardised_for(app, column):
    rows = [
        f"{area},{level},{4 + k},{900 + level}" for k, area in enumerate("abc") for level in (1, 2)
    ]
    give(app, "\n".join([f"id,{column},cases,population", *rows]))
    choose(app, "strata", [column])
    for words in (explaining.rates(app.data), findings.about_the_table(app.data, pd.DataFrame())):
        assert f"standardised for {column!r}, and for nothing else" in words
        assert ("older" in words) == ("Age" in column)
        assert ("so the rates are yearly" in words) == (column == "Year")
        assert "The crude rates" in words
    app.data._provenance = provenance_of(app.data)._replace(
        strata=()
    )  # as in a fit that an earlier version saved
    assert "standardised for the strata" in explaining.rates(app.data)


@pytest.mark.parametrize(
    ("message", "shown"),
    [
        (
            'If so, give dm.read absent="zero".',
            "If so, use “They had no cases” under “Areas on the map without a row”.",
        ),
        ("as with where={'Year': 2020}, or", "as with Year “2020” under “Keep only some rows”, or"),
        ("list it in dm.read's zero=[…].", "list it in “Marks that mean no cases”."),
        ("with missing=[-999, '..']", "with “-999, ..” under “Marks that mean not known”"),
        ("with censored=(1, 9).", "with 1 to 9 under “Use the hidden counts”."),
        ("Check map_id= and seed=1.", "Check “Area id in the map” and seed=1."),
    ],
)
def test_messages_name_controls_in_place_of_arguments(app, message, shown):
    app.remarks.say(message)
    assert app.remarks.words == shown


@pytest.mark.parametrize(
    ("heading", "cells", "names"),
    [
        ("County", ["Ash", "Elm", "Oak"], ("Ash", "Elm", "Oak")),
        ("Municipio", ["Ávila", "León", "Lugo"], ("Ávila", "León", "Lugo")),
        ("State name", ["Ohio"] * 3, ("a", "b", "c")),
        ("County Code", ["E01", "E02", "E03"], ("a", "b", "c")),
    ],
)
def test_the_column_of_names_is_guessed(app, monkeypatch, heading, cells, names):
    rows = [f"{area},{cell},5,900" for area, cell in zip("abc", cells, strict=True)]
    give(app, "\n".join([f"id,{heading},cases,population", *rows]))
    assert app.data.names == repeated(app, monkeypatch).names == names


def test_the_empty_covariates_box_does_not_read_as_a_choice(app):
    assert app.covariates.placeholder == "add a column"
