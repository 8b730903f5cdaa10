import zipfile

import pandas as pd
import pytest
from uploading import squares

from dmtoolkit.ui import guesses


@pytest.mark.parametrize(
    ("headings", "observed", "exposure", "kind"),
    [
        ("County Code,Deaths,Population,Crude Rate", "Deaths", "Population", "population"),
        ("Country,Case Rate,Population density,Count,Pop", "Count", "Pop", "population"),
        ("ExpectedDeaths,Male deaths,Total deaths", "Total deaths", "ExpectedDeaths", "expected"),
        ("Exposure,Población,Defunciones", "Defunciones", "Población", "population"),
        ("oral_expected,lung_obs,lung_expected", "lung_obs", "lung_expected", "expected"),
        ("% of population,Cases per 1000,events,trials", "events", "trials", "trials"),
        ("2021,2022", None, None, "population"),
    ],
)
def test_counts_and_exposures(headings, observed, exposure, kind):
    table = pd.DataFrame(dict.fromkeys(headings.split(","), ("Suppressed", "1,200")))
    assert guesses.observed_columns(table) == ([observed] if observed else [])
    assert guesses.exposure_column(table, observed) == exposure
    assert guesses.exposure_kind(exposure or "") == kind


@pytest.mark.parametrize("form", ["0{}", "{}", "0500000US0{}", "0{} Somewhere"])
def test_the_ids_are_the_columns_that_match(form):
    codes = [1001, 1003, 1005, 1007]
    table = pd.DataFrame({"id": [1, 2, 3, 4], "where": [form.format(it) for it in codes]})
    areas = pd.DataFrame({"OBJECTID": range(1, 6), "STATEFP": "01"})
    areas["CO"] = [f"0{it}" for it in [1009, *codes]]
    assert guesses.matching_ids(table, areas, []) == ("where", "CO")
    assert guesses.matching_ids(table, areas, [], id="id") == ("id", "OBJECTID")


def test_a_zip_file_is_a_table_or_a_map_by_what_it_holds(tmp_path):
    squares(2, 1, id=["a", "b"]).to_file(tmp_path / "areas.shp")
    parts = sorted(tmp_path.glob("areas.*"))
    with zipfile.ZipFile(tmp_path / "one.zip", "w") as archive:
        for part in parts:
            archive.write(part, part.name)
    with zipfile.ZipFile(tmp_path / "two.zip", "w") as archive:
        archive.writestr("counts.csv", "id,cases\na,1\n")
    zipped = {"map": tmp_path / "one.zip", "table": tmp_path / "two.zip"}
    assert guesses.file_roles(list(zipped.values())) == zipped
    assert guesses.file_roles(parts) == {"map": tmp_path / "areas.shp"}
