"""Rebuild the bundled data sets from the packages that ship them.

Needs the dev extra, and the files of Debian's r-cran-aer, r-cran-spam, r-cran-spdata and
r-cran-surveillance. R itself is not run.
"""

import argparse
import re
import warnings
import zlib
from functools import reduce
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple

import geopandas
import libpysal
import numpy as np
import pandas as pd
import pyogrio
import rdata
import shapely

from dmtoolkit.areas import Graph, centres, datasets

EXAMPLES = Path(libpysal.__file__).parent / "examples"
GPL = Path(__file__).parent / "united_states/GPL-2.txt"
NAD27 = 4267
TOKYO_GAP_METRES = 1

NEW_YORK_COUNTIES = {
    "36007": "Broome",
    "36011": "Cayuga",
    "36017": "Chenango",
    "36023": "Cortland",
    "36053": "Madison",
    "36067": "Onondaga",
    "36107": "Tioga",
    "36109": "Tompkins",
}
# The source cuts the names of places at 21 characters.
CUT_PLACES = {"Van Bure": "Van Buren", "Bayberry-Lynelle Mead": "Bayberry-Lynelle Meadows"}
KIND_OF_PLACE = re.compile(r"^Remainder of | (city|t|to|tow|town|villag|village|C|CDP)$")
AGE_GROUPS = {"15-17": "1517", "18-20": "1820", "21-24": "2124"}
# Each period's label, and the source's columns that go with it.
ST_LOUIS_PERIODS = {
    "1979–84": ("HC7984", "PO7984", "RDAC80", "PE77"),
    "1984–88": ("HC8488", "PO8488", "RDAC85", "PE82"),
    "1988–93": ("HC8893", "PO8893", "RDAC90", "PE87"),
}
WEEKS = 52


class Built(NamedTuple):
    areas: geopandas.GeoDataFrame
    graph: Graph
    strata: pd.DataFrame | None = None  # several rows for each id
    periods: pd.DataFrame | None = None  # a row for each id, period after period


def north_carolina(year: int) -> Built:
    source = geopandas.read_file(EXAMPLES / "sids2/sids2.shp").set_crs(NAD27).to_crs(32119)
    areas = source[["geometry"]].assign(
        id=source["FIPS"],
        name=source["NAME"],
        observed=source[f"SID{year}"],
        population=source[f"BIR{year}"],
        factor=source[f"NWBIR{year}"] / source[f"BIR{year}"],
    )
    return Built(areas, Graph.from_geodataframe(areas, "id"))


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
    return Built(areas, Graph.from_geodataframe(areas, "id"))


def st_louis_periods() -> Built:
    source = geopandas.read_file(EXAMPLES / "stl/stl_hom.shp")
    headings = ["id", "period", "observed", "population", "factor", "police_spending"]
    periods = pd.concat(
        source.assign(period=period)[["FIPS", "period", *own]].set_axis(headings, axis="columns")
        for period, own in ST_LOUIS_PERIODS.items()
    )
    last = st_louis()
    return Built(last.areas[["id", "name", "geometry"]], last.graph, periods=periods)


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
    return Built(areas, Graph.from_edges(areas["id"].to_numpy()[near.T], areas["id"]))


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
    return Built(geopandas.GeoDataFrame(table, geometry=districts), Graph.from_edges(edges, ids))


def auckland(spdata: Path) -> Built:
    source = geopandas.read_file(spdata / "shapes/auckland.shp")
    areas = source[["geometry"]].assign(
        id=(source.index + 1).astype(str), observed=source["M77_85"], population=source["Und5_81"]
    )
    return Built(areas, Graph.from_geodataframe(areas, "id"))


def new_york(spdata: Path) -> Built:
    source = geopandas.read_file(spdata / "shapes/NY8_utm18.shp")
    ids = source["AREAKEY"]
    county = ids.str[:5].map(NEW_YORK_COUNTIES)
    areas = source[["geometry"]].assign(
        geometry=repaired(source.geometry.to_numpy()),
        id=ids,
        name=list(map(tract_name, county, ids, source["AREANAME"])),
        county=county,
        observed=source["Cases"].groupby(county).transform(rounded_keeping_the_total),
        population=source["POP8"],
        exposure=source["PEXPOSURE"],
        distance=(100 / np.exp(source["PEXPOSURE"])).round(3),
        over_65=source["PCTAGE65P"],
        home_owners=source["PCTOWNHOME"],
        cases_shared=source["Cases"],
    )
    # The file calls each tract by its row, from 0.
    lines = (spdata / "weights/NY_nb.gal").read_text().splitlines()
    edges = [
        (ids[int(heading.split()[0])], ids[int(other)])
        for heading, others in zip(lines[1::2], lines[2::2], strict=True)
        for other in others.split()
    ]
    return Built(areas.set_geometry("geometry", crs=source.crs), Graph.from_edges(edges, ids))


def tract_name(county: str, code: str, place: str) -> str:
    """As in "Broome 121.01 (Chenango)": the last two digits of a tract's code are decimals."""
    name, place = f"{county} {int(code[5:]) / 100:g}", KIND_OF_PLACE.sub("", place)
    return name if place == "NA" else f"{name} ({CUT_PLACES.get(place, place)})"


def rounded_keeping_the_total(shares: pd.Series) -> pd.Series:
    """Round all down, and give the cases that are left over to the largest remainders."""
    whole = np.floor(shares)
    left_over = round(shares.sum() - whole.sum())
    return whole + ((shares - whole).rank(method="first", ascending=False) <= left_over)


def united_states(aer: Path) -> Built:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Unknown encoding")  # its text is all ASCII
        yearly = rdata.read_rda(aer / "data/Fatalities.rda")["Fatalities"]
    source = geopandas.read_file(EXAMPLES / "us_income/us48.shp").set_crs(NAD27).to_crs(5070)
    source = source.sort_values("STATE_FIPS", ignore_index=True)
    by_state = yearly.select_dtypes("number").groupby(yearly["state"].astype(str).str.upper())
    sums, means = (it.loc[source["STATE_ABBR"]] for it in (by_state.sum(), by_state.mean()))
    areas = source[["geometry"]].assign(
        id=source["STATE_FIPS"],
        name=source["STATE_NAME"],
        income=(means["income"] / 1000).round(3).to_numpy(),
        beer_tax=means["beertax"].round(4).to_numpy(),
    )

    def by_age(total: str) -> pd.Series:
        groups = pd.DataFrame({age: sums[total + end] for age, end in AGE_GROUPS.items()}).round()
        groups["other"] = sums[total].round() - groups.sum(axis="columns")
        return groups.set_axis(areas["id"]).rename_axis(columns="age").stack().astype(int)

    strata = pd.DataFrame({"observed": by_age("fatal"), "population": by_age("pop")})
    return Built(areas, Graph.from_geodataframe(areas, "id"), strata.reset_index())


def southern_germany(surveillance: Path) -> Built:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Missing constructor|Unknown encoding")
        flu = rdata.read_rda(surveillance / "data/fluBYBW.RData")["fluBYBW"]
    codes = list(flu.observed.coords["dim_1"].to_numpy())
    source, ids = flu.map.data.loc[codes], [code.zfill(5) for code in codes]
    outlines = {}
    for district in flu.map.polygons:
        # A ring inside another of the same district is a hole, where a town is its own district.
        rings = (repaired(shapely.Polygon(ring.coords)) for ring in district.Polygons)
        outlines[district.ID[0]] = reduce(shapely.symmetric_difference, rings)
    names = source["name"].astype(str)
    table = {"id": ids, "name": names.to_numpy(), "city": names.str.startswith("SK ").to_numpy(int)}
    areas = geopandas.GeoDataFrame(table, geometry=[outlines[code] for code in codes])

    yearly = flu.observed.to_numpy().reshape(-1, WEEKS, len(ids)).sum(axis=1).astype(int)
    periods = []
    for year, cases in enumerate(yearly, int(flu.start[0])):
        people = source[f"X31_12_{max(year - 1, 2001) % 100:02}"].to_numpy(int)
        periods += [
            pd.DataFrame({"id": ids, "year": year, "observed": cases, "population": people})
        ]
    edges = np.array(ids)[np.argwhere(flu.neighbourhood.to_numpy() == 1)]
    return Built(areas, Graph.from_edges(edges, ids), periods=pd.concat(periods))


def repaired(polygons: Any) -> Any:
    return shapely.make_valid(polygons, method="structure", keep_collapsed=False)


def r_data(package: Path, name: str) -> Any:
    """One object from an installed R package: a zlib block that follows its four-byte length."""
    start, size = map(int, rdata.read_rds(package / "data/Rdata.rdx")["variables"][name])
    block = (package / "data/Rdata.rdb").read_bytes()[start + 4 : start + size]
    parsed = rdata.parser.parse_data(zlib.decompress(block), extension=".rds")
    return rdata.conversion.convert(parsed)


def write(folder: Path, built: Built) -> None:
    areas, graph, strata, periods = built
    description = datasets.describe(folder.name)
    folder.mkdir(parents=True, exist_ok=True)
    x, y = centres.of_map(areas.geometry).points.round(4).T
    table = areas.drop(columns="geometry").assign(x=x, y=y)
    if periods is not None:
        table = periods.merge(table)[["id", "name", *periods.columns[1:], *table.columns[2:]]]
    if description.factor_name:
        table.insert(table.columns.get_loc("factor"), description.factor_name, table["factor"])
    if strata is not None:
        table = table[["id", "name"]].merge(strata).merge(table)
    table.to_csv(folder / "counts.csv", index=False, float_format="%.10g", lineterminator="\n")
    if datasets.folder_of_areas(folder.name).name == folder.name:
        write_areas(folder, areas, graph)

    text = f"# {description}\n"
    if "libpysal" in description.source:
        notice = metadata.distribution("libpysal").read_text("licenses/LICENSE.txt")
        text += f"\n## libpysal's licence\n\n```\n{notice}\n```\n"
    if "GPL-2.txt" in description.licence:
        (folder / "GPL-2.txt").write_bytes(GPL.read_bytes())
    (folder / "SOURCE.md").write_text(text, encoding="utf-8", newline="\n")


def write_areas(folder: Path, areas: geopandas.GeoDataFrame, graph: Graph) -> None:
    lines = [f"0 {graph.n} {folder.name} id"]
    for area, degree in zip(graph.ids, graph.degrees, strict=True):
        lines += [f"{area} {degree}", " ".join(graph.neighbours(area))]
    (folder / "graph.gal").write_text("\n".join(lines) + "\n", newline="\n")

    (folder / "map.gpkg").unlink(missing_ok=True)
    areas[["id", "geometry"]].to_file(folder / "map.gpkg", layer="areas", SPATIAL_INDEX="NO")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--r-library",
        type=Path,
        default=Path("/usr/lib/R/site-library"),
        help="the folder that holds the R packages (default: %(default)s)",
    )
    parser.add_argument("--out", type=Path, default=Path(__file__).parent)
    options = parser.parse_args()
    packages = [options.r_library / name for name in ("AER", "spam", "spData", "surveillance")]
    if lacking := [package.name for package in packages if not package.is_dir()]:
        parser.error(f"{options.r_library} must hold {', '.join(lacking)}; see docs/data.md.")
    aer, spam, spdata, surveillance = packages

    # A GeoPackage records when it was written. A fixed date keeps a rebuild byte for byte the same.
    pyogrio.set_gdal_config_options({"OGR_CURRENT_DATE": "2000-01-01T00:00:00.000Z"})
    # The German maps and Auckland have no known CRS.
    warnings.filterwarnings("ignore", "'crs' was not provided")
    # Auckland's repeated outline is in its notes.
    warnings.filterwarnings("ignore", "2 areas have exactly the same position")
    built = {
        "north_carolina": north_carolina(74),
        "north_carolina_1979": north_carolina(79),
        "st_louis": st_louis(),
        "tokyo": tokyo(),
        "germany": germany(spam),
        "auckland": auckland(spdata),
        "new_york": new_york(spdata),
        "united_states": united_states(aer),
        "st_louis_periods": st_louis_periods(),
        "southern_germany": southern_germany(surveillance),
    }
    for name, data in built.items():
        write(options.out / name, data)
        print(name, data.graph)


if __name__ == "__main__":
    main()
