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


def test_several_priors_are_compared(tmp_path, capsys):
    flags = ["--population", "population", "--prior", "iid", "--prior", "icar", "--seed", "1"]
    assert main([*COMMAND, *flags, "--out", str(tmp_path)]) == 0
    assert set(pd.read_csv(tmp_path / "comparison.csv").fit) == {"IID", "ICAR"}
    assert dm.load(tmp_path / "ICAR" / "fit.dmfit").prior == dm.ICAR()
    written = {path.name for path in (tmp_path / "IID").iterdir()}
    assert {"results.xlsx", "criteria.csv", "risks.gpkg", "risks.geojson"} < written
    assert "<h2>Comparison" in (tmp_path / "report.html").read_text("utf-8")


def test_results_never_overwrite_an_input(tmp_path, capsys):
    counts = tmp_path / "risks.csv"
    counts.write_text("id,observed,expected\na,1,2\nb,4,2\n")
    assert main(["fit", str(counts), "--prior", "iid", "--out", str(tmp_path)]) == 2
    assert "overwrite" in capsys.readouterr().err
    assert counts.read_text().startswith("id,observed")
