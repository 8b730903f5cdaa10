import argparse
import inspect

import pandas as pd
import pytest

import dmtoolkit as dm
from dmtoolkit.areas.bundled import folder
from dmtoolkit.cli import main
from dmtoolkit.cli.reading_flags import add_input_flags, read_input
from dmtoolkit.inference.preparation import default_prior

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


def test_a_prior_without_a_textbook_sampler_is_refused_before_any_fit(tmp_path, capsys):
    flags = ["--population", "population", "--sampler", "textbook", "--prior", "iid"]
    assert main([*COMMAND, *flags, "--prior", "bym2", "--out", str(tmp_path)]) == 2
    assert "BYM2 has no textbook sampler" in capsys.readouterr().err
    assert not list(tmp_path.iterdir())
    assert main([*COMMAND, *flags, "--out", str(tmp_path)]) == 0
    assert "one area's effect" in dm.load(tmp_path / "fit.dmfit").acceptance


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


def test_every_argument_of_read_has_a_flag():
    add_input_flags(parser := argparse.ArgumentParser())
    arguments = set(inspect.signature(dm.read).parameters) - {"table"}
    assert arguments == set(vars(parser.parse_args(["counts.csv"]))) - {"counts"}


@pytest.fixture
def export(tmp_path, north_carolina):
    """North Carolina as an agency serves it: two periods, hidden counts, a total and notes."""
    lines = ['"Notes"\t"County"\t"County Code"\t"Period"\tDeaths\tBirths']
    for period, data in (
        ("1974", north_carolina),
        ("1979", dm.datasets.load("north_carolina_1979")),
    ):
        for area, name, y, births in zip(
            data.ids, data.names, data.observed, data.population, strict=True
        ):
            deaths = "Suppressed" if 0 < y < 5 else f"{y:.0f}"
            lines.append(f'\t"{name} County, NC"\t"US{area}"\t"{period}"\t{deaths}\t{births:.0f}')
        lines.append(f'\t"Unknown"\t"US99999"\t"{period}"\t7\tNot Applicable')
        lines.append(
            f'"Total"\t\t\t"{period}"\t{data.observed.sum() + 7:.0f}\t{data.population.sum():.0f}'
        )
    (tmp_path / "export.txt").write_text(
        "\r\n".join([*lines, '"---"', '"Note: 1 to 4 are hidden."'])
    )
    columns = ["--id", "County Code", "--observed", "Deaths", "--population", "Births"]
    files = [str(tmp_path / "export.txt"), "--map", str(FILES / "map.gpkg"), "--out", str(tmp_path)]
    return ["fit", *files, *columns, "--seed", "1"]


def test_an_export_becomes_rates_by_following_the_messages(
    export, north_carolina, tmp_path, capsys
):
    for offer in ("--map-id id", "--where Period=1979", "--unmapped drop"):
        assert main(export) == 2
        assert offer in capsys.readouterr().err
        export += offer.replace("1979", "1974").split()
    assert main([*export, "--draws", "10"]) == 0
    assert "--censored 1 9" in capsys.readouterr().err
    assert main([*export, "--censored", "1", "4"]) == 0

    rates = pd.read_csv(tmp_path / "rates.csv", dtype={"id": str}).set_index("id")
    assert tuple(rates.index) == north_carolina.ids
    assert dm.load(tmp_path / "fit.dmfit").data.expected.sum() == pytest.approx(667)
    whole = dm.fit(north_carolina, seed=1, progress=False).rates()
    # Hiding a count from 1 to 4 loses little, so each rate stays well inside its interval.
    assert (abs(rates.rate - whole.rate) < whole.sd).all()


@pytest.mark.parametrize(
    ("flags", "below"),
    [
        (["--censored", "FILE"], [5, 0, 0]),
        (["--censored", "1", "9", "FILE", "--missing", "-999"], [5, 10, 0]),
        (["FILE", "--censored", "1-9", "--zero", "-", "--where", "id=a", "b"], [5, 10]),
    ],
)
@pytest.mark.filterwarnings("ignore::dmtoolkit.InputWarning")
def test_the_ways_of_writing_flags(flags, below, tmp_path):
    (tmp_path / "t.csv").write_text("id,observed,expected\na,<5,2\nb,*,2\nc,12,9\n")
    add_input_flags(parser := argparse.ArgumentParser())
    words = [str(tmp_path / "t.csv") if word == "FILE" else word for word in flags]
    assert read_input(parser.parse_args(words)).below.tolist() == below


def test_the_flag_for_periods():
    parser = argparse.ArgumentParser()
    add_input_flags(parser)
    counts = str(folder("data") / "southern_germany" / "counts.csv")
    words = [counts, "--population", "population", "--time", "year", "--where", "year=2003", "2005"]
    data = read_input(parser.parse_args(words))
    assert data.periods == (2003, 2005)
    assert data.observed.sum(axis=1).tolist() == [2497, 3686]


def test_periods_are_offered_and_then_fitted_with_the_default_prior(tmp_path, capsys):
    counts = folder("data") / "st_louis_periods" / "counts.csv"
    command = ["fit", str(counts), "--neighbours", str(folder("data") / "st_louis" / "graph.gal")]
    command += ["--population", "population", "--seed", "1", "--out", str(tmp_path)]
    assert main(command) == 2
    assert "keep the periods apart with --time period." in capsys.readouterr().err
    assert main([*command, "--time", "period"]) == 0
    assert "not all of one length" in capsys.readouterr().err
    fit = dm.load(tmp_path / "fit.dmfit")
    assert fit.data.periods == ("1979–84", "1984–88", "1988–93")
    assert fit.prior == default_prior(fit.data) != dm.BYM2()
