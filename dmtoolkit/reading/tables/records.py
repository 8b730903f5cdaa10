"""Tables in JSON, as the web services of statistical offices and pandas write them."""

import json
import re
from pathlib import Path

import pandas as pd

from dmtoolkit.areas import limits
from dmtoolkit.areas.numerals import Cell, as_cell
from dmtoolkit.errors import InputError
from dmtoolkit.reading import files
from dmtoolkit.reading.tables.archives import JSON_START, is_geographic
from dmtoolkit.reading.tables.rows import choose

_START = re.compile(r'\s*(\{\s*["}]|\[\s*([\[{]\s*["\d\[\]{}-]|\]\s*\Z))')
# Parsed JSON takes ten to thirty times the memory of its text.
_MOST_VALUES = 6_000_000
_MOST_RECORDS = 1_500_000


def is_json(text: str) -> bool:
    return bool(_START.match(text))


def json_cells(text: str, name: str, sheet: str | int | None) -> pd.DataFrame:
    if is_geographic(text[:JSON_START].encode(errors="ignore")):
        raise InputError(f"{name} is a map in JSON. Give it unpacked, with the suffix .geojson.")
    if text.count(",") > _MOST_VALUES or text.count("{") + text.count("[") > _MOST_RECORDS:
        raise InputError(
            f"A table in JSON can have at most {_MOST_RECORDS:,} records and {_MOST_VALUES:,} "
            f"values, but {name} has more. Download it as CSV."
        )
    with files.reading(Path(name), "JSON", "Download it again, or as CSV."):
        records = [_flat(record) for record in _records(_parsed(text), name, sheet)]
        names = list(dict.fromkeys(key for record in records for key in record))
        limits.check_columns(len(names), name)
        limits.check_cells(len(names) * len(records), name)
        columns = {key: [_cell(record.get(key)) for record in records] for key in names}
    return pd.DataFrame(columns, dtype=object)


def _parsed(text: str) -> object:
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        if error.msg != "Extra data":
            raise
    # JSON Lines has one record on each line.
    return [json.loads(line) for line in text.split("\n") if line.strip()]


def _records(document: object, name: str, sheet: str | int | None) -> list[dict[str, object]]:
    if isinstance(document, dict):
        document = _unwrapped(document, name, sheet)
    if isinstance(document, list) and _all_are(document, list):
        # The US Census Bureau sends a list of rows, of which the first has the names.
        names, *rows = document
        if _all_are(names, str) and all(len(row) == len(names) for row in rows):
            document = [dict(zip(names, row, strict=True)) for row in rows]
    if not isinstance(document, list) or not _all_are(document, dict):
        raise InputError(
            f'{name} is JSON, but not a list of records such as [{{"id": "a", "cases": 5}}]. '
            "Download the table as CSV."
        )
    return document


def _unwrapped(document: dict, name: str, sheet: str | int | None) -> object:
    """The records in an object that holds them beside their description, or column by column."""
    if _all_are(document.get("columns"), str) and _all_are(document.get("data"), list):
        return [document["columns"], *document["data"]]
    if lists := [key for key, value in document.items() if _all_are(value, dict)]:
        return document[choose(lists, sheet, name, lambda key: len(document[key]) > 1, "list")]
    columns = list(document.values())
    if _all_are(columns, dict) and all(it.keys() == columns[0].keys() for it in columns):
        columns = [[column[key] for key in columns[0]] for column in columns]
    if _all_are(columns, list) and len({len(column) for column in columns}) == 1:
        return [dict(zip(document, row, strict=True)) for row in zip(*columns, strict=True)]
    return None


def _all_are(items: object, kind: type) -> bool:
    return isinstance(items, list) and bool(items) and all(isinstance(it, kind) for it in items)


def _flat(record: dict[str, object]) -> dict[str, object]:
    """{"area": {"code": 7}} becomes {"area.code": 7}."""
    if not any(isinstance(value, dict) for value in record.values()):
        return record
    flat = {}
    for key, value in record.items():
        if isinstance(value, dict):
            flat.update({f"{key[:100]}.{inner}": cell for inner, cell in _flat(value).items()})
        else:
            flat[key] = value
    return flat


def _cell(value: object) -> Cell:
    if isinstance(value, str):
        # JSON can spell half of a character, which no other program could then write.
        return value.strip() if value.isascii() else value.encode(errors="replace").decode().strip()
    return json.dumps(value) if isinstance(value, list) else as_cell(value)
