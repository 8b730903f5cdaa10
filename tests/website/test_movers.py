"""The grids behind the website's moving figures. tests/browser/test_movers.py moves them."""

import re

import numpy as np
import pytest
import shapely
from scipy import integrate, stats
from sphinx.cmd.build import build_main

import dmtoolkit as dm
from website import HERE
from website.movers import figures
from website.movers.figures import nu
from website.movers.mover import Formula, Mover, Slider, figures_of, fill
from website.movers.panels import MAP_WIDTH, PALETTE, outlines_of

LINE = dm.Graph.line(51)


@pytest.fixture(scope="module")
def data():
    return dm.datasets.load("north_carolina")


def at(name, **values):
    """One state, without the cost of the whole grid."""
    mover = figures.named(name)
    return mover.compute(**{slider.name: slider.start for slider in mover.sliders} | values)


def read(state, entry):
    return np.array(state[entry].split("|"), float)


def rounds_to(values, places):
    return pytest.approx(np.asarray(values), abs=0.5001 * 10.0**-places, rel=0)


def test_smoothing_starts_at_the_iid_prior_of_the_first_lesson(data):
    state, table = at("smoothing"), dm.approximate(data, dm.IID(sigma=0.4)).risks()
    for column in ("risk", "lower", "upper"):
        assert read(state, column) == rounds_to(table[column], 2)


def test_both_maps_are_coloured_as_their_scale_says(data):
    mover = figures.named("smoothing")
    state = at("smoothing", sigma=1, phi=0.7) | mover.constants
    risks = dm.approximate(data, dm.BYM2(sigma=1, phi=0.7)).risks()
    for panel, values in zip(mover.panels[:2], (risks.smr, risks.risk), strict=True):
        along = (np.log(values.clip(1 / 3, 3)) / np.log(3) + 1) / 2
        assert read(state, panel.shades) == rounds_to(along * (len(PALETTE) - 1), 0)
        places = {label: panel.scale.percent(tick) for tick, label in panel.scale.ticks.items()}
        assert (places["≤ 0.33"], places["1"], places["2"]) == (0, 50, 81.55)


def test_outlines_are_the_counties_with_north_at_the_top(data):
    left, _, right, top = data.geometry.total_bounds
    unit = (right - left) / MAP_WIDTH
    for path, shape in zip(outlines_of(data)[0], data.geometry, strict=True):
        rings = [np.array(re.findall(r"-?\d+", ring), int) for ring in path.split("z")[:-1]]
        points = np.vstack([ring.reshape(-1, 2).cumsum(axis=0) for ring in rings])
        drawn = shapely.multipoints(points * (unit, -unit) + (left, top))
        assert shapely.hausdorff_distance(drawn, shapely.extract_unique_points(shape)) < unit


@pytest.mark.parametrize("rho", [0.5, 0.9, 0.96])
def test_the_proper_cars_correlation_decays_as_on_an_endless_line(rho):
    decay = (1 - np.sqrt(1 - rho**2)) / rho
    assert read(at("rho", rho=rho), "correlation")[25:31] == rounds_to(decay ** np.arange(6), 3)


def test_the_draw_is_the_toolkits_and_morphs():
    draw = dm.ProperCAR(sigma=1, rho=0.95).sample(LINE, seed=3)[0]
    assert read(at("rho", rho=0.95, noise=3), "draw") == rounds_to(draw - draw.mean(), 2)
    draws = [read(at("rho", rho=rho), "draw") for rho in figures.named("rho").sliders[0].values]
    assert np.diag(np.corrcoef(draws), 1).min() > 0.95


@pytest.mark.parametrize(("order", "reach"), [(3, 3), ("all", 50)])
def test_the_mixture_is_that_of_its_formula(order, reach):
    def laplacian(steps):
        joined = abs(np.subtract.outer(range(51), range(51))) <= steps
        return np.diag(joined.sum(axis=1)) - joined

    state = at("weights", identity=0.1, share=0.2, order=order)
    assert (state["first"], state["wide"]) == ("0.72", "0.18")
    precision = 0.1 * np.eye(51) + 0.72 * laplacian(1) + 0.18 * laplacian(reach)
    covariance = np.linalg.inv(precision)
    correlation, partial = (
        it[25] / np.sqrt(it[25, 25] * np.diag(it)) for it in (covariance, precision)
    )
    assert read(state, "correlation") == rounds_to(correlation[25:], 3)
    assert read(state, "partial") == rounds_to(-partial[26:38], 3)
    leroux = dm.Leroux(sigma=1, lam=0.9).correlation(LINE, "25")
    assert read(state, "leroux") == rounds_to(leroux[25:], 3)


def test_one_disc_gives_a_correlation_that_falls_in_a_straight_line():
    state = at("smars", m=4, ratio="last")
    assert read(state, "kernel").tolist() == [1] * 5 + [0] * 4
    assert read(state, "correlation") == rounds_to(np.maximum(1 - np.arange(19) / 9, 0), 3)


def test_the_smars_draw_averages_the_noise_that_is_shown():
    state = at("smars", m=1, ratio=4, noise=2)
    assert read(state, "omega")[:3].tolist() == [0.2, 0.8, 0]
    kernel = np.array([0.8, 1, 0.8])
    averaged = np.convolve(read(state, "white"), kernel / np.linalg.norm(kernel), "valid")
    # Both sides were rounded to two places.
    assert read(state, "draw")[1:-1] == pytest.approx(averaged, abs=0.014)


@pytest.mark.parametrize("family", nu.FAMILIES)
@pytest.mark.parametrize("degrees", [1, 4, 30])
def test_the_tails_are_those_of_the_toolkits_draws(family, degrees):
    sizes = abs(nu.prior_of(family, degrees).sample(nu.AREAS, size=100, seed=0)).ravel()
    test = stats.kstest(sizes, lambda size: 1 - nu.chance_beyond(family, degrees, size))
    assert test.pvalue > 0.001
    beyond, _ = integrate.quad(lambda effect: nu.density(family, degrees, effect), 5, np.inf)
    assert 10 ** read(at("nu", nu=degrees), f"{family}_tail")[20] == pytest.approx(
        2 * beyond, 0.002
    )


@pytest.mark.parametrize(("degrees", "factor"), [(1, "∞"), (2, "∞"), (2.1, "21"), (6, "1.5")])
def test_the_variance_factor(degrees, factor):
    state = at("nu", nu=degrees)
    assert state["factor"] == factor
    assert ("infinite" in state["sentence"]) == (factor == "∞")


def test_tcv_is_that_of_each_formula(data):
    degrees = data.graph.degrees
    formulas = {
        "IID": 100 * 0.3**2,
        "ICAR": np.sum(0.3**2 / degrees),
        "CAR": np.sum(0.3**2 / degrees),
        "Leroux": np.sum(0.3**2 / (0.9 * degrees + 0.1)),
        "BYM2": dm.BYM2(sigma=0.3, phi=0.9).tcv(data),
    }
    for prior, tcv in formulas.items():
        state = at("tcv", prior=prior, sigma=0.3, dependence=0.9)
        assert state["tcv"] == f"{tcv:.3g}"
        assert read(state, f"{prior}_log_tcv")[5] == rounds_to(np.log10(tcv), 3)
    table = dm.approximate(data, dm.BYM2(sigma=0.3, phi=0.9)).risks()
    moved = np.sum((table.risk - table.smr) ** 2) / np.sum((table.smr - table.smr.mean()) ** 2)
    assert read(state, "smoothing") == rounds_to([moved], 3)


def test_the_answers_on_the_page_hold(data):
    anson = list(data.names).index("Anson")
    assert read(at("smoothing", phi=1), "risk")[anson] < read(at("smoothing"), "risk")[anson]

    assert "neighbours correlate at 0.27" in at("rho", rho=0.5)["sentence"]
    assert "five steps apart at 0.10" in at("rho", rho=0.9)["sentence"]
    assert "five steps apart at 0.49" in at("rho", rho=0.99)["sentence"]

    loose, tight = (at("tcv", prior="CAR", dependence=value) for value in (0, 0.99))
    assert loose["tcv"] == tight["tcv"]
    assert loose["shade"] != tight["shade"]
    assert float(loose["unit_tcv"]) < 100 / 4

    wide, narrow = (
        read(at("smars", m=m, ratio=ratio), "correlation") for m, ratio in ((8, 0.25), (2, 1))
    )
    assert wide[1] < narrow[1]
    assert wide[4] < 0.02

    curves = [read(at("weights", order="all", share=share), "correlation") for share in (0, 0.1, 1)]
    assert (np.diff([curve[1] - curve[20] for curve in curves]) < 0).all()

    assert "1 in 16,000 under the normal, 1 in 62 under" in at("nu", nu=4, limit=4)["sentence"]


def test_a_grid_gives_each_state_back_and_stores_a_text_once():
    mover = Mover(
        "Sums",
        [Slider("a", "a", (1, 2, 3), 2), Slider("b", "b", (0.5, 10), 10)],
        [Formula("«sum»")],
        [],
        lambda a, b: {"sum": f"{a + b}", "both": f"{a}|{b}", "twice": f"{2 * b}"},
        "",
    )
    assert fill("«a» + «both.1» = «sum»", mover.state(mover.start())) == "2 + 10 = 12"
    assert (
        fill("«both.0» + «b» = «sum»", mover.state(mover.start(["a=3", "b=0.5"])))
        == "3 + 0.5 = 3.5"
    )
    assert mover.grid["twice"].texts == ["1.0", "20"]


def test_numbers_are_written_without_exponents():
    written = [figures_of(value, 2) for value in (0, 0.0000123, 100, 1744278)]
    assert written == ["0", "0.000012", "100", "1,700,000"]


def build(folder, *directives):
    blocks = "".join(f"```{{mover}} {directive}\n```\n" for directive in directives)
    (folder / "index.md").write_text(f"# A lesson\n{blocks}")
    options = ["-qW", "-c", str(HERE), "-D", "extensions=myst_nb,website.formulas,website.movers"]
    return build_main([*options, str(folder), str(folder / "site")])


def test_a_page_can_hold_one_figure_twice_in_different_states(tmp_path):
    assert build(tmp_path, "smars", "smars m=1 ratio=last") == 0
    html = (tmp_path / "site" / "index.html").read_text(encoding="utf-8")
    assert re.findall(r'data-key="(.*?)"', html) == ["smars", "smars-2"]
    assert re.findall(r">The middle effect averages the noise of (\d+)", html) == ["7", "3"]
    assert "movers.js" in html
    assert "movers.js" not in (tmp_path / "site" / "search.html").read_text(encoding="utf-8")


def test_a_mistaken_directive_fails_the_build_and_says_what_to_use(tmp_path, capsys):
    assert build(tmp_path, "sigma", "rho sigma=1", "rho rho=1") == 1
    said = capsys.readouterr().err
    assert "There is no moving figure 'sigma'. Use one of smoothing, rho," in said
    assert "There is no slider 'sigma'. Set one of rho, noise." in said
    assert "rho has no stop at '1'. Use one of 0, 0.1," in said
