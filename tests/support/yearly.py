"""A small table with periods, in which one year has no counts and the last is to be forecast."""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from uploading import squares

import dmtoolkit as dm

YEARS = tuple(range(2015, 2021))
GAP, AHEAD = 2017, 2020
IDS = [f"a{k}" for k in range(9)]
NAMES = ["<b>Ash</b>", "Elm", "Fir", "Oak", "Yew", "Bay", "Box", "Twin", "Twin"]
COLUMNS = {"id": "id", "observed": "cases", "population": "population", "name": "name"}


def table():
    """Every risk rises by 5% a year, but for Elm's, which rises by 50%."""
    random, rows = np.random.default_rng(0), []
    for step, year in enumerate(YEARS):
        for area, name in zip(IDS, NAMES, strict=True):
            cases = random.poisson(60 * (1.5 if name == "Elm" else 1.05) ** step)
            known = year not in (GAP, AHEAD)
            rows.append((area, name, year, cases if known else None, 10_000, random.random()))
    columns = ["id", "name", "year", "cases", "population", "score"]
    return pd.DataFrame(rows, columns=columns).astype({"cases": "Int64"})


def write_files(folder):
    table().to_csv(folder / "years.csv", index=False)
    squares(3, 3, id=IDS).to_file(folder / "map.gpkg")
    return folder / "years.csv", folder / "map.gpkg"


def fitted(counts=None, covariates=None, **columns):
    counts = table() if counts is None else counts
    with TemporaryDirectory() as folder:
        _, shapes = write_files(Path(folder))
        data = dm.read(counts, shapes, time="year", **COLUMNS | columns)
    return dm.fit(data, dm.LinearTrend(), covariates, seed=1, progress=False)
