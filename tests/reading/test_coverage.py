"""A table and a map that spell their ids differently, or cover different areas."""

import geopandas
import numpy as np
import pandas as pd
import pytest
from listening import heard
from numpy.testing import assert_allclose, assert_array_equal
from shapely import box

import dmtoolkit as dm
from dmtoolkit.reading.arguments import mentioned_in

COLUMNS = {"id": "id", "observed": "y", "population": "people"}
CODES = ["37001", "37003", "37105", "37107"]
NAMES = ["Añasco", "St. Mary's", "New Kent", "Dare"]


@pytest.fixture
def read(tmp_path):
    def run(ids, mapped, shapeless=(), columns=None, **options):
        shapes = [None if k in shapeless else box(k, 0, k + 1, 1) for k in range(len(mapped))]
        frame = geopandas.GeoDataFrame({"id": mapped} | (columns or {}), geometry=shapes, crs=32119)
        frame.to_file(tmp_path / "map.gpkg")
        table = pd.DataFrame({"id": ids, "y": np.arange(len(ids)) + 1, "people": 100})
        return heard(lambda: dm.read(table, tmp_path / "map.gpkg", **COLUMNS | options))

    return run


def written(pattern):
    return [pattern.format(code=code, name=name) for code, name in zip(CODES, NAMES, strict=True)]


@pytest.mark.parametrize(
    ("ids", "mapped"),
    [
        (written("0500000US{code}"), CODES),
        (CODES, written("0500000US{code}")),
        (written("{code}中央区"), CODES),
        (written("lad2021:E{code} : {name}"), written("E{code}")),
        ([*CODES[:3], "02"], [*CODES[:3], "02000"]),
        (written("geoId/{code}"), CODES),
        (written("{code} {name}"), CODES),
        (written("{code}_{name}"), CODES),
        (written("{code}: {name}"), list(map(int, CODES))),
        (written("{name}, NC ({code})"), CODES),
        (written("{name} - {code}"), CODES),
        (written("ES{code} {name}"), written("ES{code}")),
        (written("{code} {name}"), NAMES),
        (written("{name} County, NC"), NAMES),
        (written("9{code}"), written("9{code}4")),
        (written("9{code}4"), written("9{code}")),
        (written("9{code} {name}"), written("9{code}4")),
        (written("{code}000"), CODES),
        (CODES, [code[2:] for code in CODES]),
        ([f"{code[:2]}-{code[2:]}" for code in CODES], CODES),
        (["Anasco", "St Marys", "New Kent", "Dare"], NAMES),
    ],
)
def test_official_ids(read, ids, mapped):
    data, said = read(ids[::-1], mapped)
    assert data.ids == tuple(map(str, mapped[::-1]))
    assert data.geometry.bounds.minx.tolist() == [3, 2, 1, 0]
    assert "matched like this" in said


def test_an_attached_name_is_kept(read):
    assert read(written("{code} {name}"), CODES)[0].names[3] == "37107 Dare"


@pytest.mark.parametrize(
    ("ids", "mapped"),
    [
        (["E01", "E02", "E03"], ["W01", "W02", "W03"]),
        (["37001", "37002", "37003"], [1, 2, 3]),
        (["37001", "37003", "37005"], ["45001", "45003", "45005"]),
        (["1 North", "1 South", "1 East"], ["1", "2", "3"]),
        (["370011", "370031", "370051"], ["370012", "370032", "370052"]),
    ],
)
def test_different_areas_are_not_matched(read, ids, mapped):
    assert read(ids, mapped, unmapped="drop")[0] is None


def test_the_maps_column_with_the_tables_ids_is_named(read):
    assert "map_id='GEOID'" in read(CODES, list("abcd"), columns={"GEOID": CODES})[1]
    assert "map_id='GEOID'" in read(CODES, list("abcd"), columns={"GEOID": CODES}, map_id="x")[1]


def test_rows_off_the_map_leave_the_overall_rate_too(read):
    assert mentioned_in(read(list("abz"), list("ab"))[1]) == ["unmapped"]
    data, said = read(list("abz"), list("ab"), unmapped="drop")
    assert_allclose(data.expected, [1.5, 1.5])
    assert "'z'" in said


def test_a_dropped_row_that_is_nearly_an_absent_area(read):
    assert "'Ash' and 'Ashe'" in read(["Ash", "b", "c"], ["Ashe", "b", "c"], unmapped="drop")[1]


@pytest.mark.parametrize(
    ("absent", "observed", "expected"),
    [
        ("missing", [1, 2, np.nan], [1.5, 1.5, 0]),
        ("zero", [1, 2, 0], [1, 1, 1]),
        ("drop", [1, 2], [1.5] * 2),
    ],
)
def test_mapped_areas_without_a_row(read, absent, observed, expected):
    data, _ = read(list("ac"), list("abc"), columns={"people": 100}, absent=absent)
    assert_array_equal(data.observed, observed)
    assert_allclose(data.expected, expected)


def test_a_zero_without_a_population_is_remarked_on(read):
    assert "says nothing without its population" in read(["a"], list("ab"), absent="zero")[1]


def test_map_rows_without_a_shape_or_an_id(read):
    data, said = read(list("ab"), ["a", "b", "sea", None], shapeless=[2])
    assert data.ids == ("a", "b")
    assert "no shape for 'sea'" in said
    assert "had no id" in said
    assert mentioned_in(read(list("abc"), list("abc"), shapeless=[2])[1]) == ["unmapped"]
    assert read(list("abc"), list("abc"), shapeless=[2], unmapped="drop")[0].ids == ("a", "b")


def test_where_on_a_column_of_the_map_cuts_both_down(read):
    data, said = read(
        list("abc"), list("abcd"), columns={"state": list("XYYX")}, where={"state": "Y"}
    )
    assert (data.ids, said) == (("b", "c"), "")


def test_neighbours_are_cut_down_with_the_map(read):
    chain = dm.Graph.from_edges(zip("abc", "bcd", strict=True))
    data, _ = read(list("cab"), list("abcd"), neighbours=chain, absent="drop")
    assert (data.ids, data.graph.neighbours("c")) == (("c", "a", "b"), ("b",))
    assert mentioned_in(read(list("abc"), list("abc"), neighbours=chain)[1]) == ["absent"]


def test_without_a_map_the_neighbours_say_which_areas_there_are():
    table = pd.DataFrame({"id": list("abz"), "y": [1, 2, 9], "people": 100})
    chain = dm.Graph.from_edges(zip("abc", "bcd", strict=True))
    options = COLUMNS | {"neighbours": chain, "unmapped": "drop"}
    assert heard(lambda: dm.read(table, **options))[0].ids == tuple("abcd")
    assert heard(lambda: dm.read(table, absent="drop", **options))[0].ids == tuple("ab")


@pytest.mark.parametrize("stored", ["utf-8", "koi8-r"])
def test_the_tables_encoding_serves_a_map_that_states_none(stored, tmp_path):
    names = ["Тула", "Орёл"]
    frame = geopandas.GeoDataFrame(
        {"id": names}, geometry=[box(0, 0, 1, 1), box(1, 0, 2, 1)], crs=32119
    )
    frame.to_file(tmp_path / "map.shp", encoding=stored)
    if stored != "utf-8":
        (tmp_path / "map.cpg").unlink()
    (tmp_path / "t.csv").write_text("id,y,people\nТула,3,90\nОрёл,4,80\n", "koi8-r")
    files = tmp_path / "t.csv", tmp_path / "map.shp"
    data, said = heard(lambda: dm.read(*files, encoding="koi8-r", **COLUMNS))
    assert (list(data.ids), said) == (names, "")


def test_namesakes_in_other_states(read):
    mapped, states = ["Lee", "Ashe", "Lee", "Bath"], {"state": list("XYYX")}
    data, said = read(["Ashe", "Lee"], mapped, columns=states, where={"state": "Y"})
    assert (data.ids, data.geometry.bounds.minx.tolist(), said) == (("Ashe", "Lee"), [1, 2], "")


def test_codes_that_match_under_other_names(read):
    ids = written("{code} {name}")
    assert "renumbered" in read(ids, CODES, columns={"label": NAMES[::-1]})[1]
    assert "renumbered" not in read(ids, CODES, columns={"label": NAMES})[1]
