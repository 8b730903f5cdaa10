import pandas as pd
import pytest

import dmtoolkit as dm
from dmtoolkit.areas.bundled import folder
from dmtoolkit.cli import main

FILES = folder("data") / "north_carolina"
COMMAND = ["fit", str(FILES / "counts.csv"), "--map", str(FILES / "map.gpkg")]


def test_fit_writes_what_python_gives(tmp_path, capsys):
    flags = ["--population", "population", "--prior", "leroux(lam=0.9)", "--covariates", "factor"]
    assert main([*COMMAND, *flags, "--seed", "3", "--out", str(tmp_path / "new")]) == 0
    assert "The chains agree" in capsys.readouterr().out
    columns = {"id": "id", "observed": "observed", "population": "population"}
    data = dm.read(FILES / "counts.csv", FILES / "map.gpkg", **columns)
    fit = dm.fit(data, dm.Leroux(lam=0.9), ["factor"], seed=3, progress=False)
    for name, table in (("risks", fit.risks()), ("summary", fit.summary())):
        written = pd.read_csv(tmp_path / "new" / f"{name}.csv", index_col=0, dtype={"id": str})
        pd.testing.assert_frame_equal(written, table, check_dtype=False, rtol=1e-6)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--observed", "deaths"], "deaths"),
        (["--prior", "bym3"], "BYM2"),
        (["--map", "none"], "none"),
    ],
)
def test_bad_input_is_a_message(flags, message, tmp_path, capsys):
    assert main([*COMMAND, "--population", "population", *flags, "--out", str(tmp_path)]) == 2
    assert message in capsys.readouterr().err
