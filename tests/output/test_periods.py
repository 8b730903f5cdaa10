"""The files and the report of a fit with periods."""

import re

import geopandas
import numpy as np
import pandas as pd
import pytest
from yearly import AHEAD, IDS, YEARS, fitted, table, write_files

import dmtoolkit as dm
from dmtoolkit.cli import main
from dmtoolkit.results.display import significant

pytestmark = pytest.mark.filterwarnings(
    "ignore::dmtoolkit.InputWarning", "ignore:So many counts are far"
)
OVER_TIME = ("trend", "area_trends", "variance_split", "forecast")


@pytest.fixture(scope="module")
def fit():
    counts = table().astype({"cases": object})
    counts.loc[3, "cases"], counts.loc[13, "cases"] = "<70", 400
    return fitted(counts, ["score"], censored=True)


def test_a_csv_has_a_row_for_each_area_and_period(fit, tmp_path):
    fit.export(tmp_path / "risks.csv")
    written = pd.read_csv(tmp_path / "risks.csv", index_col=["period", "id"])
    assert written.index.tolist() == fit.risks().index.tolist()
    np.testing.assert_allclose(written.rate, fit.rates().rate)
    np.testing.assert_allclose(written.adjusted_risk, fit.risks(adjusted=True).risk)
    assert written.observed_at_most.dropna().to_dict() == {(2015, "a3"): 69}
    assert written.index[written.is_forecast].tolist() == fit.forecast().index.tolist()
    assert fit.forecast().index.unique("period").tolist() == [AHEAD]


def test_a_workbook_has_the_tables_of_change(fit, tmp_path):
    fit.export(tmp_path / "results.xlsx")
    sheets = pd.read_excel(tmp_path / "results.xlsx", None)
    for name in OVER_TIME:
        wanted = getattr(fit, name)().reset_index()
        pd.testing.assert_frame_equal(sheets[name], wanted, check_dtype=False)
    assert "censored in 1 area-period ('Oak in 2015')" in " ".join(sheets["about"].about)


@pytest.mark.parametrize("name", ["risks.gpkg", "risks.geojson"])
def test_a_map_repeats_each_shape_with_its_periods_dates(fit, name, tmp_path):
    fit.export(tmp_path / name)
    layer = geopandas.read_file(tmp_path / name, layer="risks").to_crs(fit.data.geometry.crs)
    np.testing.assert_allclose(layer.risk, fit.risks().risk)
    assert layer.centroid.distance(fit.data.geometry[layer.id].centroid, align=False).max() < 1
    for dates in (layer.period_start, layer.period_end):
        assert dates.dt.year.tolist() == layer.period.tolist() == np.repeat(YEARS, 9).tolist()
    if name.endswith("gpkg"):
        trends = geopandas.read_file(tmp_path / name, layer="area_trends")
        assert trends.id.tolist() == IDS
        np.testing.assert_allclose(trends.p_faster, fit.area_trends().p_faster)


def test_the_report_describes_the_change_and_counts_area_periods(fit, tmp_path):
    dm.report(fit, tmp_path / "report.html")
    html = (tmp_path / "report.html").read_text("utf-8")
    text = " ".join(html[html.index("<body>") : html.index("Made on")].split())
    trend, faster = fit.trend().risk, (fit.area_trends().p_faster > 0.95).sum()
    assert f"was {significant(trend[2015])} in 2015 (" in text
    assert f"and {significant(trend[2019])} in 2019 (" in text
    assert f"{fit.variance_split()['mean']['time']:.0%} in the common trend" in text
    assert f"faster than the common trend in {faster} area" in text
    assert f"{(fit.risks().p_above[:45] > 0.95).sum()} of 45 area-periods up to 2019" in text
    for what in ("rates", "risks"):
        ranking = text.split(f"Highest {what} in 2019, the last period with counts")[1]
        assert re.findall(r"<tr> <td>(\d+)", ranking.split("</table>")[0]) == ["2019"] * 9
    assert "no count in 18 area-periods" in text
    assert "Yew in 2016 (more cases)" in text
    assert "The highest forecast risks" in text
    assert html.count('"name":"Slider"') == 3  # for the rates, the risks and the adjusted risks
    assert "<b>Ash" not in html


def test_the_command_offers_space_time_priors_as_flags(tmp_path, capsys):
    counts, shapes = write_files(tmp_path)
    flags = ["--observed", "cases", "--population", "population", "--time", "year"]
    flags += ["--prior", "BYM2", "--out", str(tmp_path / "out")]
    assert main(["fit", str(counts), "--map", str(shapes), *flags]) == 2
    said = capsys.readouterr().err
    assert "as in --prior 'AR1(BYM2())', --prior 'Interaction(BYM2())' or" in said
    assert "dm." not in said


def test_the_command_writes_them_all(tmp_path):
    counts, shapes = write_files(tmp_path)
    flags = ["--observed", "cases", "--population", "population", "--time", "year", "--seed", "1"]
    flags += ["--prior", "LinearTrend()", "--out", str(out := tmp_path / "out")]
    assert main(["fit", str(counts), "--map", str(shapes), *flags]) == 0
    names = {f"{name}.csv" for name in OVER_TIME} | {"report.html", "risks.gpkg"}
    assert names <= {path.name for path in out.iterdir()}
    assert set(pd.read_csv(out / "forecast.csv").period) == {AHEAD}
    np.testing.assert_allclose(
        pd.read_csv(out / "trend.csv").risk, dm.load(out / "fit.dmfit").trend().risk
    )
