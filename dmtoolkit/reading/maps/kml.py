"""KML, the format of Google Earth.

It is read here and not by GDAL, whose fuller reader is missing from some installations and can
follow links. Nothing that a file links to is ever opened.
"""

import html
import re
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

import numpy as np

from dmtoolkit.areas import limits
from dmtoolkit.areas.columns import called
from dmtoolkit.areas.ids import plural
from dmtoolkit.areas.remarks import remark
from dmtoolkit.arrays import Floats, Mask
from dmtoolkit.errors import InputError
from dmtoolkit.reading.maps.layers import REMEDY, one_layer

if TYPE_CHECKING:
    from geopandas import GeoDataFrame
    from shapely import Geometry

# ArcGIS writes the attributes into the description, as the rows of an HTML table.
_HTML_ROW = re.compile(
    r"<t[dh][^<>]*>([^<>]+)</t[dh]>\s*<td[^<>]*>([^<]*(?:<Null>)?)</td>\s*</tr>", re.IGNORECASE
)


class Placemark(NamedTuple):
    """An area's element, and the names of the folders that it is in, from the outside in."""

    element: Element
    folders: tuple[str, ...]

    @property
    def folder(self) -> str:
        return self.folders[-1] if self.folders else ""


def read(text: str, name: str, layer: str | None) -> "GeoDataFrame":
    """The placemarks of all folders, or of the one that `layer` names."""
    import geopandas

    root = _parsed(text, name)
    marks = _chosen(list(_placemarks(root, ())), root, layer, name)
    limits.check_areas(len(marks), name)
    shapes = [_shape(mark.element, name) for mark in marks]
    several = len({mark.folder for mark in marks}) > 1
    rows = [_attributes(mark.element, mark.folder if several else None) for mark in marks]
    frame = geopandas.GeoDataFrame(rows, geometry=shapes, crs=4326)
    kept = _areas_among(frame, name)
    frame = frame[kept].reset_index(drop=True)
    if layer is None:
        _check_one_level(frame, [marks[i] for i in np.flatnonzero(kept)], name)
    return frame


def _parsed(text: str, name: str) -> Element:
    """The elements under their bare names. Exports often use a prefix that they never declare."""

    def refuse_entities(*_: object) -> None:
        raise InputError(f"{name} defines XML entities, which KML has no use for. Export it again.")

    builder, parser = TreeBuilder(), expat.ParserCreate()
    parser.StartElementHandler = lambda tag, given: builder.start(tag.rpartition(":")[2], given)
    parser.EndElementHandler = lambda tag: builder.end(tag.rpartition(":")[2])
    parser.CharacterDataHandler = builder.data
    parser.EntityDeclHandler = refuse_entities
    try:
        parser.Parse(text.lstrip(), True)
    except expat.ExpatError as error:
        raise InputError(
            f"{name} can't be read as a map: it is not valid KML ({error}). {REMEDY}"
        ) from error
    return builder.close()


def _placemarks(parent: Element, folders: tuple[str, ...]) -> Iterator[Placemark]:
    for child in parent:
        if child.tag == "Placemark":
            yield Placemark(child, folders)
        elif child.tag in ("Folder", "Document"):
            title = child.findtext("name", "").strip()
            yield from _placemarks(child, (*folders, title) if title else folders)


def _chosen(marks: list[Placemark], root: Element, layer: str | None, name: str) -> list[Placemark]:
    links = len(root.findall(".//NetworkLink"))
    if links and not marks:
        raise InputError(
            f"{name} holds no shapes, only a link to another file or address, and links are not "
            "followed. Download the file that it links to, and give that one."
        )
    if not marks:
        raise InputError(f"{name} can't be read as a map: it has no KML placemarks. {REMEDY}")
    if links:
        remark(f"{name} has {plural(links, 'link')} to other files or addresses, not followed.")
    if layer is None:
        return marks
    folders = list(dict.fromkeys(title for mark in marks for title in mark.folders))
    folder = one_layer(folders or [name.rpartition(".")[0]], layer, name)
    return [mark for mark in marks if folder in mark.folders or not folders]


def _attributes(element: Element, folder: str | None) -> dict[str, str | None]:
    """The extended data, and the placemark's own name, id and folder where those are free."""
    values = {data.get("name", ""): data.findtext("value") for data in element.iter("Data")}
    values |= {data.get("name", ""): data.text for data in element.iter("SimpleData")}
    description = element.findtext("description")
    if not values and (rows := _HTML_ROW.findall(description or "")):
        values = {html.unescape(key).strip(): html.unescape(value) for key, value in rows}
        description = None
    own = {
        "name": element.findtext("name"),
        "id": element.get("id"),
        "description": description,
        "folder": folder,
    }
    for key, value in own.items():
        if value is not None:
            values[f"placemark_{key}" if called(values, key) else key] = value
    values.pop("geometry", None)
    return {key: _cell(value) for key, value in values.items()}


def _cell(value: str | None) -> str | None:
    text = (value or "").strip()
    return None if text in ("", "<Null>") else text


def _shape(element: Element, name: str) -> "Geometry | None":
    """The placemark's polygons, without the point that carries their label; or else its points."""
    import shapely

    polygons = []
    for polygon in element.iter("Polygon"):
        outer, inner = (
            [_points(ring, name) for ring in polygon.iterfind(f"{side}BoundaryIs//coordinates")]
            for side in ("outer", "inner")
        )
        if outer and len(outer[0]) >= 3:
            polygons.append(shapely.Polygon(outer[0], [ring for ring in inner if len(ring) >= 3]))
    if polygons:
        return polygons[0] if len(polygons) == 1 else shapely.MultiPolygon(polygons)
    parts = [_points(part, name) for part in element.iter("coordinates")]
    points = np.concatenate([np.empty((0, 2)), *parts])
    if len(points) < 2:
        return shapely.Point(points[0]) if len(points) else None
    return shapely.MultiPoint(points) if len(points) == len(parts) else shapely.LineString(points)


def _points(coordinates: Element, name: str) -> Floats:
    """From "longitude,latitude" or "longitude,latitude,height", with spaces between the points."""
    words = re.sub(r", +", ",", coordinates.text or "").split()
    try:
        return np.array([word.split(",")[:2] for word in words], dtype=float).reshape(len(words), 2)
    except ValueError as error:
        raise InputError(
            f"KML gives each point as longitude,latitude, but {name} has coordinates that start "
            f"{' '.join(words)[:60]!r} and are not all like that. Export the map again."
        ) from error


def _areas_among(frame: "GeoDataFrame", name: str) -> Mask:
    """Which rows to keep: where there are polygons, points and lines are labels and roads."""
    others = frame.geom_type.isin(["Point", "MultiPoint", "LineString"]).to_numpy()
    if not others.any() or not frame.geom_type.isin(["Polygon", "MultiPolygon"]).any():
        return np.ones(len(frame), dtype=bool)
    count = plural(others.sum(), "placemark")
    remark(f"Left out of {name}, as points or lines among polygons: {count}.")
    return ~others


def _check_one_level(frame: "GeoDataFrame", marks: list[Placemark], name: str) -> None:
    """Folders may each hold a part of the map, but not the same ground twice."""
    titles = np.array([mark.folder for mark in marks])
    if len(set(titles)) < 2:
        return
    sample = np.unique(np.linspace(0, len(frame) - 1, 100).astype(int))
    inside = frame.geometry.iloc[sample].make_valid().representative_point()
    found, covering = frame.sindex.query(inside, predicate="intersects")
    covered = np.unique(found[titles[sample[found]] != titles[covering]])
    if 2 * len(covered) > len(sample):
        one_layer([title for title in dict.fromkeys(titles.tolist()) if title], None, name)
