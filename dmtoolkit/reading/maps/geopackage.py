"""GeoPackages, which are SQLite databases."""

import re
import sqlite3
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING

from dmtoolkit.errors import InputError
from dmtoolkit.reading.maps.layers import plain_path, read_layer

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

SIGNATURE = b"SQLite format 3"

# A virtual table is computed by a module. These are indexes; others read files or addresses.
_INDEX = re.compile(
    r"""CREATE VIRTUAL TABLE ("([^"]|"")+"|'([^']|'')+'|\w+)\s+USING\s+"""
    r"(rtree|fts\d|VirtualSpatialIndex|VirtualElementary|VirtualKNN2?)\s*\(",
    re.IGNORECASE,
)


def read(file: Path, layer: str | None) -> "GeoDataFrame":
    with plain_path(file, ".gpkg") as path:
        _check_self_contained(path, file.name)
        return read_layer(str(path), file.name, layer)


def _check_self_contained(path: Path, name: str) -> None:
    query = "SELECT name, sql FROM sqlite_master WHERE type = 'table' AND sql LIKE 'CREATE V%'"
    # Changes that a GIS has not yet merged are in a second file, which "immutable" would ignore.
    mode = "mode=ro" if Path(f"{path}-wal").exists() else "immutable=1"
    with closing(sqlite3.connect(f"{path.absolute().as_uri()}?{mode}", uri=True)) as database:
        virtual = database.execute(query).fetchall()
    for table, definition in virtual:
        if not _INDEX.match(definition):
            raise InputError(
                f"A map must hold its own data, but the table {table!r} of {name} takes them from "
                "somewhere else. Export the layer as a new GeoPackage."
            )
