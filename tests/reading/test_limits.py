import zipfile

import numpy as np
import pandas as pd
import pytest

from dmtoolkit.areas import AreaData, Graph, limits
from dmtoolkit.errors import InputError
from dmtoolkit.reading.pipeline import read

COLUMNS = {"id": "id", "observed": "n", "expected": "n"}


def write_table(path, size):
    path.write_text("id,n\n" + "".join(f"{i},1\n" for i in range(size)))
    return path


def test_a_hundred_thousand_areas(tmp_path):
    Graph.grid(250, 400).write(tmp_path / "g.gal")
    data = read(write_table(tmp_path / "t.csv", 100_000), neighbours=tmp_path / "g.gal", **COLUMNS)
    assert data.graph.neighbours("99999") == ("99599", "99998")


def test_too_many_areas(tmp_path):
    with pytest.raises(InputError, match=r"At most 250,000 areas.*t\.csv.*one region at a time"):
        read(write_table(tmp_path / "t.csv", 251_000), **COLUMNS)
    for name in ("g.gal", "g.gwt", "g.graph"):
        (tmp_path / name).write_text("9000000000\n")
        with pytest.raises(InputError, match="At most 250,000 areas"):
            Graph.read(tmp_path / name)


@pytest.mark.parametrize(("name", "size"), [("t.csv", "100 MB"), ("m.gpkg", "1,000 MB")])
def test_too_large_a_file(tmp_path, name, size):
    with (tmp_path / name).open("wb") as stream:
        stream.truncate(limits.MAX_TABLE_BYTES + 1 if name == "t.csv" else limits.MAX_MAP_BYTES + 1)
    with pytest.raises(InputError, match=f"at most {size}"):
        read(tmp_path / name, **COLUMNS)


@pytest.mark.parametrize("name", ["m.zip", "t.xlsx"])
def test_too_large_an_archive(tmp_path, monkeypatch, name):
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 1_000_000)
    with zipfile.ZipFile(tmp_path / name, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("m.shp", bytes(2_000_000))
    with pytest.raises(InputError, match=f"unpack to at most 1 MB, but {name} would take 2 MB"):
        read(tmp_path / name, **COLUMNS)


def test_too_many_links():
    table = pd.DataFrame({"id": np.arange(5000), "n": 1, "x": np.arange(5000)})
    with pytest.raises(InputError, match="smaller nearest=, within="):
        AreaData(table, coords=("x", "n"), within=1e6, **COLUMNS)
