"""Any bytes, and any damage to a valid file, give a table or an InputError."""

import contextlib
import csv
import gzip
import io
import json
import warnings

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from table_files import CSV, DBF, ROWS, heard, ods, ods_row, ods_xml, unzipped, xlsx, zipped

from dmtoolkit.errors import InputError, InputWarning
from dmtoolkit.reading import files
from dmtoolkit.reading.tables import is_table, read_table

SEEDED = settings(derandomize=True, database=None, deadline=None, max_examples=100)

PIECES = [
    *('"', ",", ";", "\t", " ", "\n", "\r", "\0", "<", ">", "[", "{", "}", ":", "\\", "-", "é"),
    *("id", "0", "-1", "999999999", "1e999", "nan", "sep=", "Total", "Note:", "\ufeff", "\\ud800"),
]
CELLS = [
    "",
    "",
    "",
    "id",
    "y",
    "Men",
    "a",
    "b",
    "1",
    "2",
    "2020",
    "7.5",
    "<5",
    "Note: a",
    "u,id\\t",
]
MERGED = xlsx(
    [["id", "y", None], [None, "M", "F"], ["a", 1, "=1"], [None, 3, 4]], ["B1:C1", "A3:A4"]
)
SHEET = "xl/worksheets/sheet1.xml"
SPANNING = '<table:table-cell office:value="1" table:number-rows-spanned="2"/>'
ODS_ROWS = [*map(ods_row, ROWS), ods_row([SPANNING, 1, 2], 'table:number-rows-repeated="2"')]

# For each parser: valid bytes, and what packs them into a file once they have been damaged.
VALID = {
    "CSV": (f'Deaths\n"id","y",\n,M,F\n{CSV[7:]}Source: ours\n'.encode(), bytes),
    "row names": (b'"y" "e"\n"a" 5 7\n"b" 6 7\n', bytes),
    "code page": ("id;y\nМосква;5\nТверь;7\n".encode("cp1251"), bytes),
    "UTF-16": (CSV.encode("utf-16"), bytes),
    "gzip": (gzip.compress(CSV.encode(), mtime=0), bytes),
    "zip": (zipped({"t.dbf": DBF, "t.cpg": "1252", "notes.json": "{}"}), bytes),
    "dBase": (DBF, bytes),
    "Parquet": (pd.DataFrame(ROWS[1:], columns=ROWS[0]).to_parquet(), bytes),
    "cpg": (b"1252", lambda page: zipped({"t.dbf": DBF, "t.cpg": page})),
    "JSON": (json.dumps({"data": [{"id": "a", "y": {"n": 5}}, {"id": "b"}]}).encode(), bytes),
    "HTML": (
        b"<meta charset=cp1252><table><tr><th rowspan=2>id<th colspan=2>y<tr><th>\xe9<th>F"
        b"<tr><td rowspan=2>a<td>1<td>2<tr><td>3<td>4</table>",
        bytes,
    ),
    "ods": (ods_xml(Data=ODS_ROWS), ods),
    "xlsx": (unzipped(MERGED)[SHEET], lambda sheet: zipped(unzipped(MERGED) | {SHEET: sheet})),
}


@st.composite
def damaged(draw, content):
    for _ in range(draw(st.integers(1, 4))):
        start = draw(st.integers(0, len(content)))
        piece = draw(st.binary(max_size=4) | st.sampled_from(PIECES).map(str.encode))
        lost = draw(st.sampled_from([0, len(piece), len(piece), 1, 10, len(content)]))
        content = content[:start] + piece + content[start + lost :]
    return content


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("properties")


def check(folder, content, id, name="t.zip"):
    (file := folder / name).write_bytes(content)
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        with contextlib.suppress(InputError):
            assert is_table(file) in (True, False)
        with contextlib.suppress(InputError):
            assert isinstance(read_table(file, id=id, long=True), pd.DataFrame)


IDS = st.sampled_from(["id", None])


@SEEDED
@given(
    st.binary(max_size=300) | st.lists(st.sampled_from(PIECES)).map("".join).map(str.encode), IDS
)
def test_any_bytes(folder, content, id):
    check(folder, content, id, "t.json")


@pytest.mark.parametrize("parser", VALID)
@SEEDED
@given(data=st.data(), id=IDS)
def test_damaged_files(folder, parser, data, id):
    content, pack = VALID[parser]
    check(folder, pack(data.draw(damaged(content))), id)


@settings(SEEDED, max_examples=3 * SEEDED.max_examples)
@given(st.lists(st.lists(st.sampled_from(CELLS), max_size=5), max_size=8), st.booleans(), IDS)
def test_any_arrangement_of_cells(folder, rows, padded, id):
    lines = [";".join((row + [""] * 5)[:5] if padded else row) for row in rows]
    check(folder, "\n".join(lines).encode(), id)


SCALARS = st.none() | st.booleans() | st.integers() | st.floats() | st.sampled_from(CELLS)
KEYS = st.sampled_from(["id", "y", "data", "columns", ""])


@SEEDED
@given(
    st.recursive(SCALARS, lambda it: st.lists(it) | st.dictionaries(KEYS, it), max_leaves=12), IDS
)
def test_any_json(folder, document, id):
    check(folder, json.dumps(document).encode(), id, "t.json")


@SEEDED
@given(st.binary(max_size=100), st.sampled_from([None, "cp932", "hex", "idna", "nonsense"]))
def test_any_bytes_are_decoded_or_refused(content, encoding):
    with warnings.catch_warnings(action="ignore"), contextlib.suppress(InputError):
        assert isinstance(files.decoded(content, "t.csv", encoding), str)


@SEEDED
@given(
    st.lists(st.from_regex(r"[A-Z][a-z',;\" ]{0,9}z", fullmatch=True), min_size=2, unique=True),
    st.sampled_from(",;\t|"),
    st.randoms(),
)
def test_a_plain_table_comes_back_whole_and_without_remark(folder, ids, delimiter, random):
    columns = {"id": ids} | {it: [random.randint(0, 2100) for _ in ids] for it in ("y", "e")}
    writer = csv.writer(text := io.StringIO(), delimiter=delimiter)
    writer.writerows([list(columns), *zip(*columns.values(), strict=True)])
    assert heard(folder, text.getvalue(), id="id") == (columns, "")
