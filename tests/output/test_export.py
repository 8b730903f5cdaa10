import geopandas
import numpy as np
import openpyxl
import pandas as pd
import pytest
from maps import AWKWARD_NAMES, awkward_data

import dmtoolkit as dm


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
