"""Dropping files on the Fit app without a browser, and an agency's export to drop."""

from types import SimpleNamespace

import geopandas
import numpy as np
import pandas as pd
import shapely

import dmtoolkit as dm
from dmtoolkit.ui.storage import CHUNK_BYTES

YEARS = (2020, 2021)
_TREES = ("Ash", "Elm", "Fir", "Oak", "Yew", "Bay")
_ENDINGS = ("ford", "ton", "field", "wood", "by")


def upload_app():
    app = dm.ui.FitApp()
    app.dataset.value = "upload"
    return app


def send_chunk(dropper, name, chunk, chunks, content):
    """The event that a browser sends, without the browser's checks."""
    data = {"name": name, "chunk": chunk, "total_chunks": chunks, "data": content}
    dropper._process_event(
        SimpleNamespace(event_name="upload_event", data=data | {"type": "text/csv"})
    )


def drop(dropper, name, content):
    chunks = len(content) // CHUNK_BYTES + 1
    for k in range(chunks):
        send_chunk(dropper, name, k + 1, chunks, content[k * CHUNK_BYTES : (k + 1) * CHUNK_BYTES])


def drop_files(app, *paths):
    for path in paths:
        drop(app.uploads.dropper, path.name, path.read_bytes())


def take_back(dropper, name):
    dropper._process_event(SimpleNamespace(event_name="delete_event", data={"name": name}))


def squares(across, up, **columns):
    """A map of squares of 10 km, row by row."""
    corners = [(5e5 + 1e4 * x, 4e6 + 1e4 * y) for y in range(up) for x in range(across)]
    shapes = [shapely.box(x, y, x + 1e4, y + 1e4) for x, y in corners]
    return geopandas.GeoDataFrame(columns, geometry=shapes, crs=32616)


def write_export(folder):
    """Invented deaths in 20 counties over two years, laid out as CDC WONDER lays them out.

    The map has 10 more counties. Returns the two files and the true table, with nothing hidden.
    """
    codes = [f"09{2 * k + 1:03}" for k in range(30)]
    names = [f"{tree}{ending}" for tree in _TREES for ending in _ENDINGS]
    areas = squares(5, 6, OBJECTID=range(1, 31), STATEFP="09", NAME=names, GEOID=codes)
    areas.to_file(folder / "counties.geojson")

    random = np.random.default_rng(0)
    people = random.permutation(np.geomspace(5_000, 900_000, 20).round().astype(int))
    rows = [
        (code, name, year, random.poisson(size * rate * (1 + k // 5 / 4)), size)
        for k, (code, name, size) in enumerate(zip(codes, names, people, strict=False))
        for year, rate in zip(YEARS, (25e-5, 50e-5), strict=True)
    ]
    truth = pd.DataFrame(rows, columns=["code", "name", "year", "deaths", "people"])
    labels = '"Notes"\t"County"\t"County Code"\t"Year"\t"Year Code"'
    lines = [f"{labels}\tDeaths\tPopulation\tCrude Rate"]
    for (code, name), county in truth.groupby(["code", "name"]):
        place = f'"{name} County, ZZ"\t"{code}"'
        for row in county.itertuples():
            lines.append(
                f'\t{place}\t"{row.year}"\t"{row.year}"\t{_figures(row.deaths, row.people)}'
            )
        lines.append(f'"Total"\t{place}\t\t\t{_figures(county.deaths.sum(), county.people.sum())}')
    lines.append(f'"Total"\t\t\t\t\t{_figures(truth.deaths.sum(), truth.people.sum())}')
    lines += ['"---"', '"Dataset: Invented deaths"', '"---"', "Caveats:"]
    lines += ['"1. Counts of one to nine deaths are suppressed."']
    (folder / "Deaths, 2020-2021.txt").write_bytes("\r\n".join(lines).encode())
    return folder / "Deaths, 2020-2021.txt", folder / "counties.geojson", truth


def _figures(deaths, people):
    if 0 < deaths < 10:
        return f"Suppressed\t{people}\tSuppressed"
    return f"{deaths}\t{people}\t" + (
        "Unreliable" if deaths < 20 else f"{deaths / people * 1e5:.1f}"
    )
