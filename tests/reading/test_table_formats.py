"""Each format is known by its content, and is either read or named for what it is."""

import bz2
import gzip
import io
import json
import lzma
import struct
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
import pytest
import rdata
from table_files import (
    COLUMNS,
    CSV,
    DBF,
    ROWS,
    dbf,
    heard,
    ods,
    ods_row,
    ods_xml,
    unzipped,
    xlsx,
    zipped,
)

from dmtoolkit.areas.numerals import UNCOMPUTED
from dmtoolkit.errors import InputError, InputWarning
from dmtoolkit.reading.files import existing
from dmtoolkit.reading.pipeline import read
from dmtoolkit.reading.tables import foreign, is_table, read_table

FRAME = pd.DataFrame(COLUMNS)
XLS = Path(__file__).with_name("merged.xls").read_bytes()


def written(write):
    write(stream := io.BytesIO())
    return stream.getvalue()


FORMS = {
    "gzip": gzip.compress(CSV.encode()),
    "bzip2": bz2.compress(CSV.encode()),
    "xz": lzma.compress(CSV.encode()),
    "zip": zipped({"a/t.csv": CSV, "README.txt": "Hi", "__MACOSX/a/._t.csv": "\0", "a.pdf": ""}),
    "zipped text": zipped({"t.txt": CSV, "readme.txt": "Hi"}),
    "zipped workbook": zipped({"t.xlsx": xlsx(ROWS)}),
    "gzip in zip": zipped({"t.csv.gz": gzip.compress(CSV.encode())}),
    "dBase": DBF,
    "ods": ods(ods_xml(Notes=[ods_row(["Hello"])], Data=map(ods_row, ROWS))),
    "HTML": FRAME.to_html(index=False),
    "tab text": CSV.replace(",", "\t").encode("utf-16"),
    "JSON records": FRAME.to_json(orient="records"),
    "JSON lines": FRAME.to_json(orient="records", lines=True),
    "JSON columns": FRAME.to_json(),
    "JSON split": FRAME.to_json(orient="split"),
    "JSON rows": json.dumps(ROWS),
    "OData": json.dumps({"@context": "x", "value": FRAME.to_dict("records")}),
    "Stata 114": written(lambda to: FRAME.to_stata(to, write_index=False, version=114)),
    "Stata 118": written(lambda to: FRAME.to_stata(to, write_index=False, version=118)),
    "Feather": written(FRAME.to_feather),
}


@pytest.mark.parametrize("form", FORMS)
def test_formats_are_read_whatever_their_suffix(tmp_path, form):
    assert heard(tmp_path, FORMS[form], "counts.xls", id="id") == (COLUMNS, "")


@pytest.mark.parametrize("form", [it for it in FORMS if isinstance(FORMS[it], bytes)])
def test_a_file_that_was_cut_short_is_not_blamed_on_its_encoding(tmp_path, form):
    content = FORMS[form].replace(b"\xff\xfe", b"\0\0\0", form == "tab text")
    with pytest.raises(InputError) as refusal:
        heard(tmp_path, content[: len(content) * 3 // 5])
    assert "encoding" not in str(refusal.value)


@pytest.mark.parametrize(
    ("content", "what"),
    [
        (b"%PDF-1.7\n%\xe2\xe3\xcf\xd3\n1 0 obj", "a PDF document"),
        (b"\x89PNG\r\n\x1a\n\0\0", "an image"),
        (b"\xff\xd8\xff\xe0\0\x10JFIF", "an image"),
        (b"7z\xbc\xaf\x27\x1c\0", "a 7z archive"),
        (b"SQLite format 3\0" + bytes(100), "an SQLite database"),
        (b'CHARSET="ANSI";\nAXIS-VERSION="2010";', "PC-Axis"),
        (zipped({"[Content_Types].xml": "", "word/document.xml": ""}), "a Word document"),
        (zipped({"[Content_Types].xml": "", "xl/workbook.bin": ""}), "xlsb"),
        (zipped({"report.pdf": ""}), "no table: it holds only 'report.pdf'"),
        (XLS[:512] + "EncryptedPackage\0".encode("utf-16-le"), "password-protected workbook"),
        (b"<!DOCTYPE html><html><body>Please log in</body></html>", "a web page"),
        (b'<?xml version="1.0"?><Workbook><Worksheet ss:Name="a">', "saved as XML"),
        (b'{"error": "no such table"}', "JSON, but not a list of records"),
        (bytes(range(256)) * 4, "not a text file"),
    ],
    ids=lambda it: it if isinstance(it, str) else "",
)
def test_other_files_are_named_for_what_they_are(tmp_path, content, what):
    with pytest.raises(InputError, match=what) as refusal:
        heard(tmp_path, content)
    assert "encoding" not in str(refusal.value)


@pytest.mark.parametrize("first", ["BMI", "MZ", "[id]", "<5", "ID;P", "A", "RIFF", "PK"])
def test_text_that_starts_like_another_format(tmp_path, first):
    assert heard(tmp_path, CSV.replace("id", first))[0][first] == ["a", "b", "c"]


def test_several_tables_in_a_zip(tmp_path):
    content = zipped({"2020/t.csv": "id,y\na,1\n", "u.csv": CSV, "book.xlsx": xlsx(ROWS)})
    with pytest.raises(InputError, match=r"'2020/t.csv', 'u.csv', 'book.xlsx'.*sheet="):
        heard(tmp_path, content)
    for sheet in ("u.csv", "U", 1, "book.xlsx/Sheet"):
        assert heard(tmp_path, content, sheet=sheet)[0] == COLUMNS
    table, said = heard(tmp_path, zipped({"B01-Data.csv": CSV, "B01-Column-Metadata.csv": "a,b"}))
    assert table == COLUMNS
    assert "Column-Metadata" in said


@pytest.mark.parametrize(
    ("name", "content", "expected"),
    [
        ("a.zip", zipped({"t.csv": CSV, "about.json": "{}"}), True),
        ("a.zip", zipped({"t.dbf": DBF}), True),
        ("a.zip", zipped({"t.dbf": DBF, "t.shp": ""}), False),
        ("a.zip", zipped({"t.csv": CSV, "m.json": '{"type": "Topology"}'}), False),
        ("a.json", FORMS["JSON records"].encode("utf-8-sig"), True),
        ("a.json", FORMS["OData"].encode(), True),
        ("a.json", b'{"features": [], "type": "FeatureCollection"}', False),
        ("a.json", b'[{"type": "Feature", "geometry": null}]', False),
    ],
    ids=lambda it: "" if isinstance(it, bytes) else None,
)
def test_tables_are_told_from_maps(tmp_path, name, content, expected):
    (tmp_path / name).write_bytes(content)
    assert is_table(tmp_path / name) is expected


@pytest.mark.parametrize("name", ["a!b;c d.zip", "~counts.dta", "Łódź 死亡#1?.dbf", "-t.gz"])
def test_odd_paths(tmp_path, monkeypatch, name):
    form = {"zip": "zip", "dta": "Stata 118", "dbf": "dBase", "gz": "gzip"}[name.split(".")[-1]]
    monkeypatch.chdir(tmp_path)
    Path(name).write_bytes(FORMS[form])
    assert read_table(existing(name)).to_dict("list") == COLUMNS


def test_dbase_types_and_deleted_records(tmp_path):
    fields = [(b"id", b"C", 3), (b"y", b"N", 3), (b"n", b"I", 4), (b"day", b"D", 8)]
    records = [
        b" 007  5" + struct.pack("<i", 300) + b"20210131",
        b"*008  6" + struct.pack("<i", 1) + b"20210131",
        b" 009***" + struct.pack("<i", 32) + b"20210228",
    ]
    table, said = heard(tmp_path, dbf(fields, records), id="id")
    np.testing.assert_array_equal(table.pop("y"), [5, np.nan])
    assert table == {"id": ["007", "009"], "n": [300, 32], "day": ["2021-01-31", "2021-02-28"]}
    assert "1 record marked as deleted" in said


def test_dbase_code_pages(tmp_path):
    def content(codec, driver=0, size=12):
        record = b" " + "Москва".encode(codec).ljust(size)[:size] + b"5"
        return dbf([(b"id", b"C", size), (b"y", b"N", 1)], [record], driver)

    right = {"id": ["Москва"], "y": [5]}
    assert heard(tmp_path, content("cp866", driver=0x65)) == (right, "")
    assert heard(tmp_path, content("koi8-r", driver=0x65), encoding="koi8-r") == (right, "")
    assert heard(tmp_path, zipped({"t.dbf": content("cp1251"), "t.cpg": "1251"})) == (right, "")
    assert heard(tmp_path, content("utf-8", size=11)) == ({"id": ["Москв"], "y": [5]}, "")
    table, said = heard(tmp_path, content("cp1251", driver=0x57))
    assert (table, "cp1251" in said) == (right, True)
    (tmp_path / "counts.cpg").write_text("UTF-8\n")
    assert heard(tmp_path, content("utf-8", driver=0x03)) == (right, "")


def test_xls_with_merged_headings_an_error_and_a_formula(tmp_path):
    table, _ = heard(tmp_path, XLS, id="id")
    assert table == {
        "id": ["Añasco", "Bath"],
        "Deaths Men": [5, 7],
        "Deaths Women": [6, 8],
        "rate": ["1.5", "#DIV/0!"],
        "sum": ["11", UNCOMPUTED],
    }


def test_ods_repeats_merges_and_formulas(tmp_path):
    twice = '<table:table-cell office:value="4" table:number-columns-repeated="2"/>'
    to_the_edge = '<table:table-cell table:number-columns-repeated="16000"/>'
    merged = (
        '<table:table-cell table:number-rows-spanned="2"><text:p>New<text:s/>Ash</text:p>'
        "<office:annotation><text:p>Check</text:p></office:annotation></table:table-cell>"
    )
    rows = [
        ods_row(["id", "y", "e", to_the_edge]),
        ods_row([merged, twice]),
        ods_row(["<table:covered-table-cell/>", 5, '<table:table-cell table:formula="of:=1"/>']),
        ods_row(["Elm", 1, 2], 'table:number-rows-repeated="2"'),
        ods_row([to_the_edge], 'table:number-rows-repeated="1048000"'),
    ]
    table, said = heard(tmp_path, ods(ods_xml(Data=rows)), id="id")
    assert table["id"] == ["New Ash", "New Ash", "Elm", "Elm"]
    assert (table["y"], table["e"][:2]) == ([4, 5, 1, 1], ["4", UNCOMPUTED])
    assert "formulas without stored values in 'e'" in said


def test_a_web_page_with_spans_and_unclosed_tags(tmp_path):
    page = (
        '<html><meta charset="koi8-r"><table><tr><td>Menu<td><table>'
        "<tr><th rowspan=2>id<th colspan=2>Deaths<tr><th>Men<th>Women"
        "<tr><td>Я&amp;b<td>1&nbsp;204<td>3<tr><td>c<td>5<td>6<sup>1</sup></table></table>"
    )
    table, said = heard(tmp_path, page.encode("koi8-r"), id="id")
    assert table == {"id": ["Я&b", "c"], "Deaths Men": [1204, 5], "Deaths Women": ["3", "6^1"]}
    assert "guess" not in said


def with_formula(stored, kind=""):
    parts = unzipped(xlsx([[*ROWS[0], "sum"], *([*row, "=1+1"] for row in ROWS[1:])]))
    sheet = parts["xl/worksheets/sheet1.xml"].decode().replace("<v />", "<v></v>")
    sheet = sheet.replace("><f>1+1</f><v></v>", f"{kind}><f>1+1</f>{stored}")
    return zipped(parts | {"xl/worksheets/sheet1.xml": sheet})


@pytest.mark.parametrize("stored", ["", "<v/>", "<v></v>", "<v>0</v>"])
def test_formulas_without_values_are_refused_only_when_used(tmp_path, stored):
    table, said = heard(tmp_path, with_formula(stored), id="id", wanted=["y", "e"])
    assert table["y"] == [5, 7, 9]
    assert "formulas without stored values in 'sum'" in said
    with pytest.raises(InputError, match=r"without stored values in 'sum'.*recalculate"):
        heard(tmp_path, with_formula(stored), id="id", wanted=["sum"])
    with warnings.catch_warnings(action="ignore"), pytest.raises(InputError, match="stored value"):
        read(tmp_path / "counts.csv", id="id", observed="sum", expected="e")


def test_formulas_with_values(tmp_path):
    assert heard(tmp_path, with_formula("<v>2</v>")) == (COLUMNS | {"sum": [2, 2, 2]}, "")
    table, said = heard(tmp_path, with_formula("<v></v>", ' t="str"'))
    assert (pd.isna(table["sum"]).all(), said) == (True, "")
    heard(tmp_path, with_formula("<v>#DIV/0!</v>", ' t="e"'))
    with pytest.raises(InputError, match="#DIV/0!"):
        read(tmp_path / "counts.csv", id="id", observed="sum", expected="e")


@pytest.mark.parametrize("program", ["dta", "sav"])
def test_value_labels_and_missing_values(tmp_path, program):
    code, declared = ("a", {"missing_user_values": {"y": ["a"]}})
    if program == "sav":
        code, declared = (-9, {"missing_ranges": {"y": [-9]}})
    frame = pd.DataFrame(
        {"id": [11, 12, 13], "y": [5, code, 9], "zone": [2, 1, 2], "x": [3, 4, 99]}
    )
    labels = {
        "id": {11: "Añasco", 12: "Bath", 13: "Cole"},
        "zone": {1: "urban", 2: "rural"},
        "x": {99: "not asked"},
    }
    path = tmp_path / "written"
    getattr(pyreadstat, f"write_{program}")(frame, path, variable_value_labels=labels, **declared)
    with pytest.warns(InputWarning) as caught:
        table = read_table(path, id="id")
    said = " ".join(str(it.message) for it in caught)
    assert (list(table["id"]), list(table["id code"])) == (["Añasco", "Bath", "Cole"], [11, 12, 13])
    assert list(table["zone"].cat.categories) == ["urban", "rural"]
    np.testing.assert_array_equal(table["y"], [5, np.nan, 9])
    assert "id='id code'" in said
    assert "'99: not asked'" in said


def test_a_sas_transport_file(tmp_path):
    pyreadstat.write_xport(FRAME, tmp_path / "counts.xpt")
    assert read_table(tmp_path / "counts.xpt").to_dict("list") == COLUMNS


def test_r_row_names_factors_and_workspaces(tmp_path):
    frame = FRAME.astype({"id": object})
    zone = pd.Categorical(["urban", "rural", "urban"], ["urban", "rural"])
    rdata.write_rds(
        tmp_path / "t.rds", frame.assign(zone=zone).set_axis(pd.Index(list("abc"), object))
    )
    table = read_table(tmp_path / "t.rds", id="row.names")
    assert (list(table["row.names"]), list(table["y"])) == (COLUMNS["id"], COLUMNS["y"])
    assert list(table["zone"].cat.categories) == ["urban", "rural"]
    rdata.write_rda(tmp_path / "t.RData", {"old": frame[:1], "new": frame, "k": np.arange(3)})
    with pytest.raises(InputError, match=r"data frames 'old', 'new'\. .*sheet="):
        read_table(tmp_path / "t.RData")
    assert read_table(tmp_path / "t.RData", sheet="new")[list(COLUMNS)].to_dict("list") == COLUMNS


def test_a_reader_that_runs_away_is_stopped(tmp_path, monkeypatch):
    monkeypatch.setattr(foreign, "_MOST_MEMORY", 1_000_000)
    with pytest.raises(InputError, match="Stata file that is damaged, or unpacks to more"):
        heard(tmp_path, FORMS["Stata 118"])
