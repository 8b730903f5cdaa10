"""The table and the map as their files hold them, before anything is chosen or joined."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import pandas as pd

from dmtoolkit.areas import parts
from dmtoolkit.areas.columns import called
from dmtoolkit.areas.numerals import as_cell
from dmtoolkit.reading import maps, tables
from dmtoolkit.reading.files import FilePath, existing
from dmtoolkit.reading.tables.values import typed

if TYPE_CHECKING:
    from geopandas import GeoDataFrame


@dataclass(frozen=True)
class Format:
    """The arguments that settle what a file leaves open."""

    sheet: str | int | None = None
    layer: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    delimiter: str | None = None


class Source(NamedTuple):
    """A table's rows, numbered from 0. A map that is its own table has `shapes` for them too."""

    rows: pd.DataFrame
    name: str
    shapes: "GeoDataFrame | None" = None


def open_table(
    table: FilePath | pd.DataFrame,
    id: str | None,
    name: str | None,
    form: Format,
    amounts: tuple[str, ...] = (),
) -> Source:
    """Columns `id` and `name` stay text, and those of the `amounts` must hold real values."""
    if isinstance(table, pd.DataFrame):
        return _from_frame(table, id)
    file = existing(table)
    if holds_a_map(file):
        shapes = maps.read_map(file, form.layer, form.encoding)
        return Source(typed_attributes(shapes, (id, name), form.decimal), file.name, shapes)
    rows = tables.read_table(
        file,
        id=id,
        name=name,
        wanted=amounts,
        long=True,
        sheet=form.sheet,
        encoding=form.encoding,
        decimal=form.decimal,
        delimiter=form.delimiter,
    )
    return Source(rows.reset_index(drop=True), file.name)


def holds_a_map(file: Path) -> bool:
    return not tables.is_table(file) and maps.is_map(file)


def typed_attributes(
    shapes: "GeoDataFrame", texts: tuple[str | None, ...], decimal: str | None
) -> pd.DataFrame:
    """A map stores numbers as text when their column came from a spreadsheet."""
    table = parts.attributes(shapes)
    written = [label for label in table if pd.api.types.is_string_dtype(table[label].dtype)]
    if written:
        table[written] = typed(table[written].astype(object).map(as_cell), texts, decimal, None)
    return table


def _from_frame(frame: pd.DataFrame, id: str | None) -> Source:
    # The ids may be in the index, which pandas calls "index" where it has no name.
    in_index = not called(frame.columns, id) and called([*frame.index.names, "index"], id)
    levels = [level for level in frame.index.names if level and level not in frame.columns]
    if in_index or (levels and frame.index.nlevels > 1):
        frame = frame.reset_index(levels or None)
    frame = frame.reset_index(drop=True)
    rows = pd.DataFrame(frame.loc[:, [kind.name != "geometry" for kind in frame.dtypes]]).copy()
    has_shapes = getattr(frame, "active_geometry_name", None) is not None
    return Source(rows, "the table", frame if has_shapes else None)
