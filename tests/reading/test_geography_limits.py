"""Hopeless maps and neighbours are refused before they take the memory."""

import subprocess
import sys

import pandas as pd
import pytest

import dmtoolkit as dm
from dmtoolkit.errors import InputError

COLUMNS = {"id": "id", "observed": "n", "expected": "n"}
TABLE = pd.DataFrame({"id": [1, 2, 3], "n": 1})
LINES = 4_000_000

UNDER_A_CAP = """
import resource
resource.setrlimit(resource.RLIMIT_AS, (2**31, 2**31))
import geopandas, numpy as np, shapely, dmtoolkit as dm

x = np.arange(20_000.0)
heap = shapely.box(x, x % 7, x + 50_000, 50_000)
frame = geopandas.GeoDataFrame({"id": x, "n": 1}, geometry=heap, crs=32630)

def refusal(build, **options):
    try:
        build(frame, **options)
    except dm.InputError as error:
        print(error)

ways = [{}, {"rule": "rook"}, {"snap": 5}, {"neighbours": dm.Graph.line(len(x))}]
for options in [*ways, {"within": 0.001, "join_islands": True}]:
    refusal(dm.AreaData, id="id", observed="n", expected="n", **options)
refusal(dm.Graph.from_geodataframe)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap")
def test_twenty_thousand_polygons_that_all_overlap():
    run = subprocess.run([sys.executable, "-c", UNDER_A_CAP], capture_output=True, text=True)
    assert run.stdout.count("20,000 shapes overlap") == 6, run.stderr


@pytest.mark.parametrize(
    ("name", "start", "line"),
    [
        ("edges.csv", "from,to\n", "1,2\n"),
        ("g.gal", f"3\n1 {LINES}\n", "2 "),
        ("g.gwt", "3\n", "1 2 0.5\n"),
        ("g.graph", "3\n", "1 1 2\n"),
    ],
)
def test_four_million_lines_for_three_areas(tmp_path, name, start, line):
    (tmp_path / name).write_text(start + line * LINES)
    with pytest.raises(InputError, match="too long to be the neighbours of 3 areas"):
        dm.read(TABLE, neighbours=tmp_path / name, **COLUMNS)
    with pytest.raises(InputError, match="too long"):
        dm.Graph.read(tmp_path / name)


def test_four_million_pairs_in_memory():
    with pytest.raises(InputError, match="4,000,000 rows"):
        dm.read(TABLE, neighbours=[(1, 2)] * LINES, **COLUMNS)


def test_a_crowd_at_one_point():
    table = pd.DataFrame({"id": range(5000), "n": 1, "x": 3, "y": 4})
    with pytest.warns(dm.InputWarning), pytest.raises(InputError, match="5,000 areas overlap"):
        dm.read(table, coords=("x", "y"), nearest=3, **COLUMNS)
