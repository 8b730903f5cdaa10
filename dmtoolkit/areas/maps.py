"""Maps from GeoPackage, GeoJSON and shapefiles."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from dmtoolkit.areas.columns import find
from dmtoolkit.areas.files import FilePath, existing
from dmtoolkit.areas.ids import join, listing, unique_ids
from dmtoolkit.errors import InputError

if TYPE_CHECKING:
    from geopandas import GeoDataFrame


def read_map(path: FilePath, key: str, ids: Sequence[str]) -> "GeoDataFrame":
    """The map's rows in the order of `ids`, which its column `key` must match."""
    import geopandas

    file = existing(path)
    try:
        layers = geopandas.list_layers(file).dropna(subset="geometry_type")["name"]
        frame = geopandas.read_file(file, layer=layers.iloc[0]) if len(layers) == 1 else None
    # GDAL's errors reach Python as RuntimeError, and those of a bad encoding as ValueError.
    except (RuntimeError, ValueError) as error:
        raise InputError(
            f"{path} can't be read as a map. Give a GeoPackage, a GeoJSON file, or a shapefile "
            f"with its .shx and .dbf beside it. The reader said: {error}"
        ) from error
    if frame is None:
        raise InputError(
            f"A map must have one layer of shapes, but {path} has {listing(layers) or 'none'}. "
            "Save the layer of areas in a file of its own."
        )
    if key not in frame.columns:
        raise InputError(
            f"The map {path} has no column {key!r}; its columns are "
            f"{listing(frame.columns, limit=20)}. Name the one that holds the ids with map_id=."
        )
    order = join(ids, unique_ids(find(frame, key, "the map"), "the map"), "the map")
    return frame.iloc[order].drop(columns=key).set_axis(list(ids))
