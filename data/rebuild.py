"""Rebuild the bundled data sets from the packages that ship them.

Needs the dev extra, and the files of Debian's r-cran-spam and r-cran-spdata. R itself is not run.
"""

import argparse
import warnings
import zlib
from importlib import metadata
from pathlib import Path
from typing import Any

import geopandas
import libpysal
import numpy as np
import pandas as pd
import pyogrio
import rdata
import shapely

from dmtoolkit.areas import Graph, datasets, shapes

EXAMPLES = Path(libpysal.__file__).parent / "examples"
NAD27 = 4267
TOKYO_GAP_METRES = 1

Built = tuple[geopandas.GeoDataFrame, Graph]


def north_carolina(year: int) -> Built:
    source = geopandas.read_file(EXAMPLES / "sids2/sids2.shp").set_crs(NAD27).to_crs(32119)
    areas = source[["geometry"]].assign(
        id=source["FIPS"],
        name=source["NAME"],
        observed=source[f"SID{year}"],
        population=source[f"BIR{year}"],
        factor=source[f"NWBIR{year}"] / source[f"BIR{year}"],
    )
    return areas, Graph.from_geodataframe(areas, "id")


def st_louis() -> Built:
    source = geopandas.read_file(EXAMPLES / "stl/stl_hom.shp").set_crs(NAD27).to_crs(26715)
    areas = source[["geometry"]].assign(
        id=source["FIPS"],
        name=source["NAME"] + ", " + source["STATE_NAME"],
        observed=source["HC8893"],
        population=source["PO8893"],
        factor=source["RDAC90"],
        police_spending=source["PE87"],
    )
    return areas, Graph.from_geodataframe(areas, "id")


def tokyo() -> Built:
    source = geopandas.read_file(EXAMPLES / "tokyo/tokyomet262.shp").merge(
        pd.read_csv(EXAMPLES / "tokyo/Tokyomortality.csv"),
        left_on="AreaID",
        right_on="IDnum0",
        validate="one_to_one",
    )
    areas = source[["geometry"]].assign(
        geometry=repaired(source.geometry.to_numpy()),
        id=source["GEOCODE"],
        name=source["AREANAME"],
        observed=source["db2564"],
        expected=source["eb2564"],
        factor=source["UNEMP"],
        professional=source["OCC_TEC"],
        owned_homes=source["OWNH"],
        elderly=source["POP65"],
    )
    areas = areas.set_geometry("geometry", crs=source.crs)
    near = areas.sindex.query(areas.geometry, predicate="dwithin", distance=TOKYO_GAP_METRES)
    return areas, Graph.from_edges(areas["id"].to_numpy()[near.T], areas["id"])


def germany(spam: Path) -> Built:
    counts, info, points = (r_data(spam, name) for name in ("Oral", "germany.info", "germany.poly"))
    points = np.where(np.isnan(points), np.nan, points) / 10  # R's NA upsets arithmetic
    pieces = np.split(points, np.flatnonzero(np.isnan(points[:, 0])))
    rings = [ring for piece in pieces if len(ring := piece[~np.isnan(piece[:, 0])])]
    ids = [f"{code:05.0f}" for code in info["id"]]
    districts = [shapely.Polygon()] * len(ids)
    for ring, number in zip(rings, info["polyid"].astype(int), strict=True):
        # A ring inside another of the same district is a hole, where a town is its own district.
        districts[number - 1] ^= repaired(shapely.Polygon(ring))
    table = {"id": ids, "observed": counts["Y"].to_numpy(), "expected": counts["E"].to_numpy()}

    _, *lines = (spam / "demodata/germany.adjacency").read_text().splitlines()
    rows = [[int(word) for word in line.split()] for line in lines]
    edges = [(ids[area], ids[other]) for area, _, *others in rows for other in others]
    return geopandas.GeoDataFrame(table, geometry=districts), Graph.from_edges(edges, ids)


def auckland(spdata: Path) -> Built:
    source = geopandas.read_file(spdata / "shapes/auckland.shp")
    areas = source[["geometry"]].assign(
        id=(source.index + 1).astype(str), observed=source["M77_85"], population=source["Und5_81"]
    )
    return areas, Graph.from_geodataframe(areas, "id")


def repaired(polygons: Any) -> Any:
    return shapely.make_valid(polygons, method="structure", keep_collapsed=False)


def r_data(package: Path, name: str) -> Any:
    """One object from an installed R package: a zlib block that follows its four-byte length."""
    start, size = map(int, rdata.read_rds(package / "data/Rdata.rdx")["variables"][name])
    block = (package / "data/Rdata.rdb").read_bytes()[start + 4 : start + size]
    parsed = rdata.parser.parse_data(zlib.decompress(block), extension=".rds")
    return rdata.conversion.convert(parsed)


def write(folder: Path, areas: geopandas.GeoDataFrame, graph: Graph) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    x, y = shapes.centres(areas.geometry).round(4).T
    table = areas.drop(columns="geometry").assign(x=x, y=y)
    table.to_csv(folder / "counts.csv", index=False, float_format="%.10g", lineterminator="\n")

    lines = [f"0 {graph.n} {folder.name} id"]
    for area, degree in zip(graph.ids, graph.degrees, strict=True):
        lines += [f"{area} {degree}", " ".join(graph.neighbours(area))]
    (folder / "graph.gal").write_text("\n".join(lines) + "\n", newline="\n")

    (folder / "map.gpkg").unlink(missing_ok=True)
    areas[["id", "geometry"]].to_file(folder / "map.gpkg", layer="areas", SPATIAL_INDEX="NO")

    description = datasets.describe(folder.name)
    text = f"# {description}\n"
    if "libpysal" in description.source:
        notice = metadata.distribution("libpysal").read_text("licenses/LICENSE.txt")
        text += f"\n## libpysal's licence\n\n```\n{notice}\n```\n"
    (folder / "SOURCE.md").write_text(text, encoding="utf-8", newline="\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--r-library",
        type=Path,
        default=Path("/usr/lib/R/site-library"),
        help="the folder that holds spam/ and spData/ (default: %(default)s)",
    )
    parser.add_argument("--out", type=Path, default=Path(__file__).parent)
    options = parser.parse_args()
    spam, spdata = options.r_library / "spam", options.r_library / "spData"
    if not (spam.is_dir() and spdata.is_dir()):
        parser.error(f"{options.r_library} must hold spam/ and spData/; see docs/data.md.")

    # A GeoPackage records when it was written. A fixed date keeps a rebuild byte for byte the same.
    pyogrio.set_gdal_config_options({"OGR_CURRENT_DATE": "2000-01-01T00:00:00.000Z"})
    # Germany and Auckland have no known CRS.
    warnings.filterwarnings("ignore", "'crs' was not provided")
    built = {
        "north_carolina": north_carolina(74),
        "north_carolina_1979": north_carolina(79),
        "st_louis": st_louis(),
        "tokyo": tokyo(),
        "germany": germany(spam),
        "auckland": auckland(spdata),
    }
    for name, (areas, graph) in built.items():
        write(options.out / name, areas, graph)
        print(name, graph)


if __name__ == "__main__":
    main()
