"""Rates, effects and adjusted risks."""

import numpy as np
import pandas as pd
import pytest
from maps import archipelago_data
from scipy import special

import dmtoolkit as dm

RATE_COLUMNS = ["name", "observed", "population", "raw_rate", "rate", "sd", "median"]
RATE_COLUMNS += ["lower", "upper"]


def quiet(*arguments, **options):
    return dm.fit(*arguments, **{"seed": 1, "progress": False} | options)


def explained(exposure="population", **changes):
    """Forty areas whose risks differ greatly, and only because of x."""
    rng, x = np.random.default_rng(0), np.linspace(-1.5, 1.5, 40)
    table = pd.DataFrame({"id": range(40), "n": 4000, "x": x, "zone": list("bcaa") * 10})
    chance = special.expit(x - 3) if exposure == "trials" else 0.02 * np.exp(x)
    table = table.assign(y=rng.binomial(4000, chance), **changes)
    return dm.AreaData(table, id="id", observed="y", **{exposure: "n"})


@pytest.fixture(scope="module")
def zoned():
    return quiet(explained(), dm.IID(), ["x", "zone"])


def test_rates_are_cases_for_so_many_people(bym2_fit, north_carolina):
    rates, people = bym2_fit.rates(per=1000, level=0.9), north_carolina.population
    draws = bym2_fit.draws["risk"] * 1000 * 667 / people.sum()
    assert list(rates) == RATE_COLUMNS
    np.testing.assert_allclose(rates.raw_rate, 1000 * north_carolina.observed / people)
    np.testing.assert_allclose(rates.rate, draws.mean(axis=(0, 1)))
    np.testing.assert_allclose(rates.lower, np.quantile(draws, 0.05, axis=(0, 1)))
    np.testing.assert_allclose(bym2_fit.rates().rate, 100 * rates.rate)


def test_binomial_rates_and_tables_are_on_one_scale():
    data = archipelago_data(binomial=True)
    fit, counted = quiet(data), data.informative
    risks, overall = fit.risks(), data.observed[counted].sum() / data.trials[counted].sum()
    np.testing.assert_allclose(risks.raw_risk, data.observed / data.trials)
    np.testing.assert_allclose(risks.relative_risk, risks.risk / overall)
    np.testing.assert_allclose(
        fit.rates(100)[["raw_rate", "rate"]], 100 * risks[["raw_risk", "risk"]]
    )
    drawn = dm.plots.shrinkage(risks).renderers[0].data_source.data
    np.testing.assert_allclose(drawn["smoothed"], risks.relative_risk)


def test_an_area_without_people_gets_a_predicted_rate():
    table = pd.DataFrame({"id": list("01234"), "y": [3, 9, 14, 2, 7], "n": 1000})
    with pytest.warns(dm.InputWarning):
        data = dm.AreaData(
            table, id="id", observed="y", population="n", neighbours=dm.Graph.line(6)
        )
    fit = quiet(data, dm.ICAR(0.3))
    row = fit.rates().loc["5"]
    assert np.isnan(row.raw_rate)
    assert row.rate == pytest.approx(700 * fit.risks().risk["5"])


def test_expected_counts_alone_give_no_rate(archipelago):
    fit = quiet(archipelago)
    for call in (fit.rates, lambda: fit.plot_map("rate")):
        with pytest.raises(dm.InputError, match=r"only expected counts.*population="):
            call()


def test_both_maps_of_rates_share_a_scale_and_name_their_unit(bym2_fit):
    raw, smoothed = bym2_fit.plot_map("raw_rate"), bym2_fit.plot_map("rate")
    assert (raw.title.text, smoothed.title.text) == (
        "Raw rate per 100,000",
        "Smoothed rate per 100,000",
    )
    assert raw.right[0].major_label_overrides == smoothed.right[0].major_label_overrides
    assert "202" in smoothed.right[0].major_label_overrides.values()  # the overall rate
    shown = smoothed.renderers[0].data_source.data["value"]
    np.testing.assert_allclose(shown, bym2_fit.rates().rate, rtol=1e-6)


def test_effects_are_ratios_for_the_change_asked(zoned):
    effects, beta = zoned.effects(per={"x": 0.5}, level=0.8), zoned.draws["beta"]
    draws = np.exp(beta * [0.5, 1, 1])
    assert list(effects.index) == ["x", "zone[b]", "zone[c]"]
    assert list(effects.comparison) == ["an increase of 0.5", "b against a", "c against a"]
    assert set(effects.measure) == {"relative risk"}
    np.testing.assert_allclose(effects.ratio, draws.mean(axis=(0, 1)))
    np.testing.assert_allclose(effects.upper, np.quantile(draws, 0.9, axis=(0, 1)))
    assert abs(effects.ratio["x"] - np.exp(0.5)) < 3 * effects.sd["x"]


def test_a_vague_effect_is_given_by_its_median(zoned):
    row = zoned.effects(per={"x": 100}).loc["x"]
    assert row.is_median
    assert row.ratio == row["median"]


@pytest.mark.parametrize(
    ("per", "message"),
    [
        ({"xx": 2}, "no covariate 'xx'"),
        ({"zone": 2}, "levels"),
        ({"x": 0}, "other than 0"),
        (2, "as in"),
    ],
)
def test_refused_changes(zoned, per, message):
    with pytest.raises(dm.InputError, match=message):
        zoned.effects(per=per)


@pytest.mark.parametrize("exposure", ["population", "trials"])
def test_nothing_is_left_where_a_covariate_explains_everything(exposure):
    data = explained(exposure)
    fit = quiet(data, dm.IID(), "x")
    before, after = fit.risks(), fit.risks(adjusted=True)
    assert fit.effects().measure["x"] == ("odds ratio" if exposure == "trials" else "relative risk")
    assert (abs(before.p_above - 0.5) > 0.45).mean() > 0.8
    assert after.p_above.between(0.05, 0.95).all()
    assert after.risk @ data.exposure == pytest.approx(before.risk @ data.exposure)


def test_adjusted_risks_ignore_units_origin_and_reference_level(zoned):
    zone = pd.Categorical(list("bcaa") * 10, list("cba"))
    other = quiet(explained(x=lambda it: 2000 - 50 * it.x, zone=zone), dm.IID(), ["x", "zone"])
    first, second = zoned.risks(adjusted=True), other.risks(adjusted=True)
    assert (abs(first.risk - second.risk) < 4.5 * np.hypot(first.mcse, second.mcse)).all()


def test_adjusted_risks_keep_the_ratios_of_the_areas_own_effects(bym2_fit, north_carolina):
    draws = bym2_fit.draws
    left = draws["risk"] / np.exp(draws["beta"] * north_carolina.column("factor"))
    total = draws["risk"] @ north_carolina.expected / (left @ north_carolina.expected)
    wanted = (left * total[..., None]).mean(axis=(0, 1))
    np.testing.assert_allclose(bym2_fit.risks(adjusted=True).risk, wanted)


def test_without_covariates_there_is_nothing_to_adjust_or_report(archipelago):
    fit = quiet(archipelago)
    pd.testing.assert_frame_equal(fit.risks(adjusted=True), fit.risks())
    with pytest.raises(dm.InputError, match="no covariates"):
        fit.effects()


def test_rates_over_strata_are_standardised():
    """Every area has the same rate at each age, but the first is older."""
    people = np.array([2000, 8000, 8000, 2000, 5000, 5000])
    table = pd.DataFrame({"id": list("aabbcc"), "age": ["young", "old"] * 3, "n": people})
    table["y"] = people * [0.001, 0.01, 0.001, 0.01, 0.001, 0.01]
    fit = quiet(dm.read(table, id="id", observed="y", population="n", strata="age"), dm.IID(0.1))
    rates = fit.rates()
    np.testing.assert_allclose(rates.population, 10_000)
    np.testing.assert_allclose(rates.raw_rate, 550)
    np.testing.assert_allclose(rates.rate, 550 * fit.risks().risk)
    np.testing.assert_allclose(rates.raw_crude_rate, [820, 280, 550])
    np.testing.assert_allclose(rates.crude_rate, [820, 280, 550] * fit.risks().risk.to_numpy())
