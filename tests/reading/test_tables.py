import warnings

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from dmtoolkit.errors import InputError, InputWarning
from dmtoolkit.reading.pipeline import peek, read

CLEAN = "id,name,observed,expected\n01,Añasco,1204,1190.5\n02,Bath,0,2.25\n03,Cole,7,6\n"
COLUMNS = {"id": "id", "observed": "observed", "expected": "expected"}


@pytest.fixture
def load(tmp_path):
    def run(content, **options):
        path = tmp_path / "counts.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read(path, **COLUMNS, **options)

    return run


def assert_clean(data):
    assert data.ids == ("01", "02", "03")
    assert data.names == ("Añasco", "Bath", "Cole")
    assert_array_equal(data.observed, [1204, 0, 7])
    assert_array_equal(data.expected, [1190.5, 2.25, 6])


SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")
FORMS = {
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "spaces": CLEAN.replace(",", "   "),
    "decimal commas": SEMICOLONS,
    "declared delimiter": "sep=;\r\n" + SEMICOLONS,
    "thousands by comma": CLEAN.replace("1204", '"1,204"').replace("1190.5", '"1,190.5"'),
    "thousands by point": SEMICOLONS.replace("1204", "1.204").replace("1190", "1.190"),
    "thousands by space": SEMICOLONS.replace("1204", "1\u202f204").replace("1190", "1 190"),
    "thousands by apostrophe": CLEAN.replace("1204", "1'204"),
    "empty rows": "\n,,,\n" + CLEAN.replace("\n", "\n\n,,,\n"),
    "empty columns": "".join(f",{line},,\n" for line in CLEAN.splitlines()),
    "spaces and case": CLEAN.replace("id,name,observed", " ID ,Name, Observed\u00a0"),
    "protected zeros": CLEAN.replace("01,", '="01",'),
    "old Mac lines": CLEAN.replace("\n", "\r"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-le"),
}


@pytest.mark.parametrize("form", FORMS)
def test_other_forms_give_the_same_data_without_remark(load, form):
    with warnings.catch_warnings(action="error", category=InputWarning):
        assert_clean(load(FORMS[form]))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("Deaths, by county\n\n" + CLEAN, "titles or notes: 'Deaths by county'"),
        ("Table 1,,,\n" + CLEAN, "'Table 1'"),
        ("Deaths, by county\n" + SEMICOLONS, "titles or notes"),
        (CLEAN + "Source: the registry, 2020\nProvisional\n", "'Provisional'"),
        (CLEAN + "* Provisional,,,\n", "Provisional"),
        (CLEAN + "TOTAL,,1211,1198.75\nNotes: none\n", "totals.*TOTAL 1211"),
        (CLEAN + ",Total,1211,1198.75\n", "totals"),
        (CLEAN + "99,Total,1211,1198.75\n", "totals"),
        (CLEAN.encode("cp1252"), "Windows-1252.*'Añasco'"),
    ],
)
def test_what_is_left_out_or_assumed_is_reported(load, content, message):
    with pytest.warns(InputWarning) as caught:
        assert_clean(load(content))
    assert pd.Series([str(each.message) for each in caught]).str.contains(message).any()
    assert caught[0].filename == __file__


def test_rows_that_resemble_totals_or_notes_stay(load):
    data = load("id,sex,observed,expected\na,Total,1,2\nb,Total,2,2\nIsle of Wight,,,\n")
    assert data.ids == ("a", "b", "Isle of Wight")


def test_a_total_under_another_name_is_pointed_out(load):
    with pytest.warns(InputWarning, match="'Wales' is the sum of all the others"):
        load(CLEAN + "Wales,,1211,1198.75\n")


def test_a_named_code_page(load):
    content = CLEAN.replace("Añasco", "Łódź").encode("cp1250")
    assert load(content, encoding="cp1250").names[0] == "Łódź"
    with pytest.raises(InputError, match="unknown encoding"):
        load(content, encoding="polish")


@pytest.mark.parametrize(
    ("text", "as_point", "as_comma"),
    [
        ("id;observed;expected\na;1;1.234\nb;2;20\n", 1.234, 1234),
        ('id,observed,expected\na,1,"1,234"\nb,2,20\n', 1234, 1.234),
    ],
)
def test_a_number_with_two_readings_needs_the_decimal_mark(load, text, as_point, as_comma):
    with pytest.raises(InputError, match=r"decimals or thousands.*'1.234' for area 'a'.*decimal="):
        load(text)
    assert load(text, decimal=".").expected[0] == as_point
    assert load(text, decimal=",").expected[0] == as_comma


def test_an_unclear_column_is_refused_only_when_used(load):
    data = load("id;observed;expected;income\na;1;1;1.234\nb;2;2;2.500\nc;2;2;2.500\n")
    with pytest.raises(InputError, match="decimals or thousands"):
        data.design("income")


def test_mixed_decimal_marks_are_refused(load):
    with pytest.raises(InputError, match="one decimal mark"):
        load("id;observed;expected\na;1;1.5\nb;2;2,5\n")


def test_thousands_beside_suppressed_counts(load):
    data = load("id;observed;expected\na;1.204;1,5\nb;<5;2\n", censored=True)
    assert_array_equal(data.observed, [1204, np.nan])


def test_ids_that_went_through_floating_point(load):
    assert load("id,observed,expected\n37001.0,1,1\n37003.0,1,1\n").ids == ("37001", "37003")
    assert load("id,observed,expected\n1.0,1,1\n1.10,1,1\n").ids == ("1.0", "1.10")
    with pytest.raises(InputError, match="spreadsheet has rounded"):
        load("id,observed,expected\n3.6E+10,1,1\n3.6E+10,1,1\n")


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    sheet = book.create_sheet("Deaths")
    for row in [
        ["Deaths by county"],
        [],
        [None, "ID", "Name", "Observed\n", "Expected"],
        [None, "01", "Añasco", "1 204", 1190.5],
        [None, "02", "Bath", 0, 2.25],
        [None, "03", "Cole", 7, 6],
    ]:
        sheet.append(row)
    book.save(path := tmp_path / "counts.xlsx")
    with pytest.warns(InputWarning, match="Deaths by county"):
        assert_clean(read(path, **COLUMNS))
    book.active.append(["Read me first"])
    book.save(path)
    with pytest.warns(InputWarning):
        assert len(peek(path)) == 3
    book.active.append(["id", "observed"])
    book.active.append(["01", 5])
    book.save(path)
    with pytest.raises(InputError, match=r"'Sheet', 'Deaths'.*sheet="):
        read(path, **COLUMNS)
    with pytest.warns(InputWarning):
        assert list(peek(path, sheet="deaths")) == ["ID", "Name", "Observed", "Expected"]


def test_parquet_and_data_frames(load, tmp_path):
    table = load(CLEAN).table
    table.to_parquet(tmp_path / "counts.parquet")
    assert_clean(read(tmp_path / "counts.parquet", **COLUMNS))
    assert_clean(read(table, **COLUMNS))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"PK\x03\x04 cut short", "counts.csv can't be read as a workbook"),
        (b"PAR1 cut short", "counts.csv can't be read as Parquet"),
        (b"\xd0\xcf\x11\xe0", "old or password-protected"),
        (b"%PDF\x00\x01 and so on", "not a text file"),
    ],
)
def test_damaged_files(load, tmp_path, content, message):
    with pytest.raises(InputError, match=message) as caught:
        load(content)
    assert str(tmp_path) not in str(caught.value)
