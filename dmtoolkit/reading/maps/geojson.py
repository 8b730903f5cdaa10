"""Maps in JSON: GeoJSON, TopoJSON, and the JSON of ArcGIS servers."""

import json
import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dmtoolkit.areas import shapes
from dmtoolkit.areas.columns import called
from dmtoolkit.areas.ids import as_id, plural
from dmtoolkit.areas.remarks import remark
from dmtoolkit.errors import InputError
from dmtoolkit.reading.maps.layers import REMEDY, own_layer, read_layer, scratch_path

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

Members = dict[str, Any]  # of a JSON object in a user's file, which may hold anything

_BULK = ("coordinates", "arcs", "rings", "paths")
_BETWEEN = re.compile(r"[\s\x1e\0\x1a]*")
# A code, or else a definition written out in full that names no file.
_CRS_NAME = re.compile(
    r"urn:[\w:.,-]+|\w+:+\w+|WGS ?84|https?://www\.opengis\.net/def/crs/[\w/.]+"
    r"|(?!.*(grid|file|init)s?\W*[=\[]|.*EXTENSION)(\+proj=|\w+\[).*",
    re.IGNORECASE | re.DOTALL,
)
_EPSG_CODE = re.compile(r"epsg\W+(?:0\W+)?(\d{4,6})", re.IGNORECASE)


def read(text: str, file: Path, layer: str | None) -> "GeoDataFrame":
    outline = _Outline()
    try:
        documents = _documents(text, json.JSONDecoder(object_pairs_hook=outline, strict=False))
    except json.JSONDecodeError as error:
        # Files that were edited by hand often have a comma before a closing bracket.
        if (mended := re.sub(r",(?=\s*[\]}])", "", text)) != text:
            return read(mended, file, layer)
        raise InputError(
            f"{file.name} can't be read as a map: line {error.lineno:,} is not valid JSON "
            f"({error.msg}). The file may be incomplete: download or export it again."
        ) from error
    driver = _driver(documents, file.name)
    if outline.points_elsewhere:
        text = _without_links(text, file.name)
    with scratch_path(file, file.suffix if file.suffix[1:].isalpha() else ".json") as path:
        path.write_text(text, encoding="utf-8")
        frame = read_layer(f"{driver}:{path}", file.name, _layer(file, layer, driver))
    if driver == "TopoJSON":
        # Like GeoJSON, it is in degrees unless it has been projected.
        in_degrees = frame.crs is None and shapes.fit_degrees(frame.geometry)
        return frame.set_crs(4326) if in_degrees else frame
    features = documents[0].get("features", documents)
    if (lost := len(features) - len(frame)) > 0:
        remark(
            f'Left out of {file.name}, for want of "type": "Feature": {plural(lost, "item")} of '
            "its list of features."
        )
    return _with_feature_ids(frame, features) if driver != "ESRIJSON" else frame


class _Outline:
    """Builds each JSON object without its coordinates, which GDAL holds in far less memory."""

    points_elsewhere = False

    def __call__(self, pairs: list[tuple[str, object]]) -> Members:
        if any(key.lower() == "crs" and _is_link(value) for key, value in pairs):
            self.points_elsewhere = True
        return {key: None if key in _BULK else value for key, value in pairs}


def _documents(text: str, decoder: json.JSONDecoder) -> list[Members]:
    """The file's one object, or its several if it has a feature on each line."""
    documents, at = [], 0
    while (at := _after_blanks(text, at)) < len(text):
        document, at = decoder.raw_decode(text, at)
        documents.append(document)
    return documents


def _after_blanks(text: str, at: int) -> int:
    blanks = _BETWEEN.match(text, at)
    return blanks.end() if blanks else at


def _driver(documents: list[Members], name: str) -> str:
    """The name of GDAL's reader for this kind of JSON."""
    first = documents[0]
    kind = str(first.get("type")).lower()
    if kind == "topology":
        return "TopoJSON"
    if kind in ("featurecollection", "feature"):
        return "GeoJSON" if len(documents) == 1 else "GeoJSONSeq"
    if isinstance(first.get("features"), list):
        return "ESRIJSON" if {"geometryType", "fields", "fieldAliases"} & set(first) else "GeoJSON"
    raise InputError(
        f"{name} can't be read as a map: it is JSON, but holds no features, which are the areas "
        f"with their ids and shapes. {REMEDY}"
    )


def _layer(file: Path, layer: str | None, driver: str) -> str | None:
    return layer if driver == "TopoJSON" else own_layer(file, layer)


def _is_link(crs: object) -> bool:
    """Whether a "crs" member is anything but a plain name or code. GDAL would fetch a link."""
    if not isinstance(crs, dict):
        return False
    properties = crs.get("properties")
    if not isinstance(properties, dict) or set(crs) != {"type", "properties"}:
        return True
    if str(crs["type"]).lower() == "epsg":
        return set(properties) != {"code"}
    is_name = str(crs["type"]).lower() == "name" and set(properties) == {"name"}
    return not (is_name and _CRS_NAME.fullmatch(str(properties["name"])))


def _without_links(text: str, name: str) -> str:
    """The text with each link to a CRS replaced by the code that it mentions, or left out."""
    dropped = []

    def mended(members: Members) -> Members:
        for key in [key for key in members if key.lower() == "crs" and _is_link(members[key])]:
            if code := _EPSG_CODE.search(json.dumps(members.pop(key))):
                members["crs"] = {"type": "name", "properties": {"name": f"EPSG:{code[1]}"}}
            else:
                dropped.append(key)
        return members

    documents = _documents(text, json.JSONDecoder(object_hook=mended, strict=False))
    if dropped:
        remark(
            f"{name} points to another file or address for its coordinate reference system (CRS), "
            "which was not opened. Unless it is in degrees, save the map with its CRS stated."
        )
    return "\n".join(json.dumps(document, ensure_ascii=False) for document in documents)


def _with_feature_ids(frame: "GeoDataFrame", features: list[Members]) -> "GeoDataFrame":
    """GDAL makes a column of the features' own ids only if they are text."""
    ids = [as_id(feature.get("id")) or None for feature in features if isinstance(feature, dict)]
    if not any(ids) or len(ids) != len(frame):
        return frame
    stated = {key for feature in features for key in feature.get("properties") or ()}
    if not called(stated, "id"):
        frame = frame.drop(columns="id", errors="ignore")
        frame.insert(0, "id", ids)
    elif not called(stated, "feature_id"):
        own = frame[called(frame.columns, "id")[0]]
        if [as_id(value) or None for value in own] != ids:
            frame.insert(0, "feature_id", ids)
    return frame
