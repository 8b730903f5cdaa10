import html
import json

import geopandas
import numpy as np
import openpyxl
import pandas as pd
import pytest
import shapely
from maps import AWKWARD_NAMES, awkward_data

import dmtoolkit as dm
from dmtoolkit.output.folder import plan_folders, write_folder


@pytest.fixture(scope="module")
def fit():
    return dm.fit(awkward_data(), seed=1, progress=False)


def test_csv_holds_no_formula(fit, tmp_path):
    fit.export(tmp_path / "risks.csv")
    table = pd.read_csv(tmp_path / "risks.csv", dtype={"id": str})
    assert list(table.id) == list(fit.data.ids)
    assert list(table.name[:4]) == ["'=1+1", "'@SUM(A1)", *AWKWARD_NAMES[2:4]]
    np.testing.assert_allclose(table.risk, fit.risks().risk)


def test_xlsx_keeps_text_as_text(fit, tmp_path):
    fit.export(tmp_path / "results.xlsx")
    book = openpyxl.load_workbook(tmp_path / "results.xlsx")
    assert book.sheetnames == ["risks", "summary", "criteria", "about"]
    rows = list(book["risks"].iter_rows(min_row=2))
    assert [(row[0].value, row[1].value) for row in rows] == list(
        zip(fit.data.ids, fit.data.names, strict=True)
    )
    assert {row[1].data_type for row in rows} == {"s"}
    np.testing.assert_allclose([row[5].value for row in rows], fit.risks().risk)


@pytest.mark.parametrize(("name", "crs"), [("risks.gpkg", 32630), ("risks.geojson", 4326)])
def test_maps_carry_each_areas_risk(fit, tmp_path, name, crs):
    for _ in ("new", "replaced"):
        fit.export(tmp_path / name)
    frame = geopandas.read_file(tmp_path / name).set_index("id")
    assert frame.crs.to_epsg() == crs
    np.testing.assert_allclose(frame.risk[list(fit.data.ids)], fit.risks().risk)
    assert frame.to_crs(32630).centroid.distance(fit.data.geometry.centroid).max() < 1
    assert [path.name for path in tmp_path.iterdir()] == [name]


def test_refusals(fit, archipelago, tmp_path):
    without_map = dm.fit(archipelago, seed=1, progress=False)
    for source, name, message in (
        (fit, "risks.pdf", "must end in"),
        (fit, "absent/risks.csv", "folder exists"),
        (without_map, "risks.gpkg", "no map"),
    ):
        with pytest.raises(dm.InputError, match=message):
            source.export(tmp_path / name)


@pytest.mark.parametrize("name", ["risks.csv", "risks.gpkg", "risks.geojson"])
def test_rates_and_adjusted_risks_follow_the_risks(bym2_fit, tmp_path, name):
    bym2_fit.export(tmp_path / name)
    table = (pd.read_csv if name.endswith("csv") else geopandas.read_file)(tmp_path / name)
    risks, rates = bym2_fit.risks(), bym2_fit.rates()
    assert list(table)[: 1 + risks.shape[1]] == ["id", *risks]
    assert set(table.rate_per) == {100_000}
    np.testing.assert_allclose(table[["rate", "rate_upper"]], rates[["rate", "upper"]])
    np.testing.assert_allclose(table.adjusted_risk, bym2_fit.risks(adjusted=True).risk)


def test_the_folder_has_every_table_and_spares_its_inputs(bym2_fit, tmp_path):
    write_folder(bym2_fit, tmp_path)
    sheets = pd.read_excel(tmp_path / "results.xlsx", sheet_name=None)
    for name, column, wanted in (
        ("rates", "rate", bym2_fit.rates()),
        ("effects", "ratio", bym2_fit.effects()),
        ("adjusted_risks", "risk", bym2_fit.risks(adjusted=True)),
    ):
        np.testing.assert_allclose(pd.read_csv(tmp_path / f"{name}.csv")[column], wanted[column])
        np.testing.assert_allclose(sheets[name][column], wanted[column])
    assert sheets["about"].about.str.contains("cases per 100,000 people").any()
    for written in list(tmp_path.iterdir()):
        with pytest.raises(dm.InputError, match="would overwrite"):
            plan_folders(tmp_path, [dm.BYM2()], [written])


@pytest.mark.parametrize(
    ("crs", "x", "y", "unit"),
    [
        (None, 5e5, 4e6, 1e3),
        (None, 2, 40, 0.1),
        (4326, 2, 40, 0.1),
        (32630, 5e5, 4e6, 1e3),
        (3460, 2.1e6, 4e6, 1e4),  # Fiji, across the date line
    ],
)
def test_geojson_rings_are_wound_as_the_standard_says(tmp_path, crs, x, y, unit):
    def square(left, bottom, side, ccw):
        corners = np.array([left, bottom, left + side, bottom + side]) * unit + [x, y, x, y]
        return shapely.box(*corners, ccw=ccw)

    holed = shapely.Polygon(square(0, 0, 5, False).exterior, [square(1, 1, 1, True).exterior])
    parts = shapely.MultiPolygon([square(5, 0, 1, False), square(7, 0, 1, True)])
    table = {"id": list("abc"), "y": [3, 9, 5], "e": 6.0}
    frame = geopandas.GeoDataFrame(table, geometry=[holed, parts, square(1, 1, 1, False)], crs=crs)
    data = dm.AreaData(frame, id="id", observed="y", expected="e")
    dm.fit(data, dm.IID(0.3), seed=1, progress=False).export(tmp_path / "map.geojson")
    features = json.loads((tmp_path / "map.geojson").read_text())["features"]
    polygons = shapely.get_parts([shapely.geometry.shape(it["geometry"]) for it in features])
    assert all(polygon.exterior.is_ccw for polygon in polygons)
    assert [hole.is_ccw for polygon in polygons for hole in polygon.interiors] == [False]
    assert crs is None or max(np.ptp(it.exterior.xy[0]) for it in polygons) < 1


def test_the_report_says_what_was_assumed_and_keeps_text_as_text(tmp_path):
    markup, names = AWKWARD_NAMES[2], AWKWARD_NAMES
    table = {"id": names, "y": ["3", "9", "<5", "", "7", "0"], "n": 1e6}
    table[markup] = ["a", "a", "a", "a", "a", AWKWARD_NAMES[3]]
    frame = geopandas.GeoDataFrame(table, geometry=awkward_data().geometry.array)
    data = dm.AreaData(frame, id="id", observed="y", trials="n", censored=True)
    with pytest.warns(dm.InputWarning, match="no cases"):
        fit = dm.fit(data, dm.IID(0.3), markup, seed=1, progress=False)
    dm.report({markup: fit}, tmp_path / "report.html", title=markup)
    page = (tmp_path / "report.html").read_text("utf-8").partition("</head>\n<body>")[2]
    assert "<img" not in page
    assert page.count("</script>") == 1
    for wanted in (
        "censored in 1 area",
        "<td>1 to 4</td>",
        "above the usual in\n0 of 6 areas",
        "no count in 1 area",
        "Smoothed rate per 100,000",
        "odds ratio",
        "after the covariates",
        "<td>0.00000900</td>",
        fit.cautions[0],
    ):
        assert wanted in html.unescape(page)
    fit.export(tmp_path / "risks.csv")
    ranges = pd.read_csv(tmp_path / "risks.csv")[["observed_at_least", "observed_at_most"]]
    assert ranges.dropna().to_numpy().tolist() == [[1, 4]]


def test_the_report_gives_effects_for_a_change_that_shows(tmp_path):
    table = {"id": list("abcdef"), "y": [3, 9, 14, 2, 7, 5], "e": 6.0}
    table["income"] = [31e3, 24e3, 18e3, 35e3, 25e3, 29e3]
    data = dm.AreaData(pd.DataFrame(table), id="id", observed="y", expected="e")
    fit = dm.fit(data, dm.IID(0.1), "income", seed=1, progress=False)
    fit.export(tmp_path / "report.html")
    ratio = fit.effects({"income": 1000}).ratio["income"]
    page = "".join((tmp_path / "report.html").read_text("utf-8").split())
    assert f"<td>anincreaseof1,000</td><td>{ratio:.3f}</td>" in page


def test_the_report_names_an_area_that_the_others_cannot_explain(tmp_path):
    table = pd.DataFrame({"id": list("abcdefgh"), "y": [60, 9, 11, 8, 12, 10, 9, 11], "e": 10.0})
    data = dm.AreaData(table.assign(name=table.id + "ville"), id="id", observed="y", expected="e")
    dm.fit(data, dm.IID(0.2), seed=1, progress=False).export(tmp_path / "report.html")
    assert "chance explains: aville (more cases)." in (tmp_path / "report.html").read_text("utf-8")
