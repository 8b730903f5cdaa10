"""What each prior says of itself is complete, and its numbers are true."""

import re
from xml.etree import ElementTree

import numpy as np
import pytest
from scipy import stats

import dmtoolkit as dm
from dmtoolkit.priors.common.description import from_docstring, percent
from dmtoolkit.ui import choices, prior_card, readings
from dmtoolkit.ui.dials import Dials
from dmtoolkit.ui.parts.formulas import formula, formula_in_symbols, with_subscripts

LINE, GRID = choices.toy("line", 11), choices.toy("grid", 9)
OURS = {
    label: prior
    for label, prior in choices.families(LINE).items()
    if type(prior).__module__.startswith("dmtoolkit")
}


def marked_numbers(prior):
    tree = ElementTree.fromstring(f"<div>{formula(prior)}</div>")
    texts = [it.text for it in tree.iter("mn") if it.get("class") == "set"]
    return [float(text.strip("()").replace("−", "-")) for text in texts]


def numbers_in(sentence):
    return [float(it) for it in re.findall(r"-?\d+\.?\d*", sentence.replace("−", "-"))]


@pytest.mark.parametrize("prior", OURS.values(), ids=OURS)
def test_each_prior_has_a_name_two_sentences_and_help_for_each_slider(prior):
    for version in (prior, prior.fixed(LINE)):
        description = version.description()
        assert len(description.name.split()) > 1
        assert len(re.findall(r"\.(?: |$)", description.assumes)) == 2
        assert "b_i" in description.notation
        for markup in (formula(version), formula_in_symbols(version)):
            words = "".join(ElementTree.fromstring(f"<p>{markup}</p>").itertext())
            assert words
            assert not set(words) & set("\\$@{}_")
    assert prior.fixed(LINE).in_numbers(LINE).endswith(".")
    assert all(dial.help for dial in Dials(prior, LINE, as_bars=True).dials())


@pytest.mark.parametrize("prior", OURS.values(), ids=OURS)
def test_each_slider_changes_the_numbers_of_the_formula(prior):
    for dial in Dials(prior, LINE, as_bars=True).dials():
        dials = Dials(prior, LINE, as_bars=True)
        before = marked_numbers(dials.prior)
        value = round(dial.low + 0.37 * (dial.high - dial.low), 3)
        if dial.is_whole:
            value = dial.value + 1 if dial.value < dial.high else dial.value - 1
        dials.turn(dial.key, value)
        assert marked_numbers(dials.prior) != before, dial.key
        if dial.key.isidentifier() and dial.key != "m":
            assert value in marked_numbers(dials.prior)


def test_a_parameter_that_is_to_be_estimated_keeps_its_symbol():
    prior = dm.BYM2(sigma=0.3, phi=stats.beta(2, 2))
    assert marked_numbers(prior) == [0.3]
    assert "φ" in formula(prior)


def test_the_pull_of_leroux_and_of_the_proper_car_is_that_of_their_precision_matrices():
    for prior, scale in ((dm.Leroux(0.7, 0.6), 100), (dm.ProperCAR(0.7, -0.4), 1)):
        row = np.linalg.inv(prior.covariance(GRID))[40]
        pull = -(row.sum() - row[40]) / row[40]
        assert numbers_in(prior.in_numbers(GRID))[-1] == pytest.approx(
            scale * pull, abs=scale / 200
        )


def test_the_mixtures_formula_is_that_of_its_precision_matrix():
    weights, steps = np.array([0.1, 0.5, 0.3, 0.1]), LINE.graph.steps_from(3)
    prior = dm.NeighbourhoodMixture(2, weights, [1, 2, "all"])
    members = np.array([(steps > 0) & (steps <= reach) for reach in (1, 2, 99)])
    pull = weights[0] + weights[1:] @ members.sum(axis=1)
    means, variances = prior.conditional_moments(LINE)
    np.testing.assert_allclose(means[3], weights[1:] @ members / pull, atol=1e-12)
    assert variances[3] == pytest.approx(2**2 / pull)


def test_the_other_priors_numbers_agree_with_their_covariances():
    spread = numbers_in(dm.ICAR(0.6).in_numbers(GRID))[-1]
    assert spread == pytest.approx(np.linalg.pinv(dm.ICAR(0.6).covariance(GRID))[40, 40] ** -0.5)
    share = dm.ICAR(0.5).variance(GRID).sum() / dm.BYM(0.5, 0.3).variance(GRID).sum()
    assert percent(share) in dm.BYM(0.5, 0.3).in_numbers(GRID)
    ends = np.exp(stats.norm(0, 0.4).ppf([0.025, 0.975]))
    assert numbers_in(dm.IID(0.4).in_numbers(GRID))[1:] == pytest.approx(ends, abs=0.005)
    process = dm.GaussianProcess(1, 3 / np.log(2))
    assert numbers_in(process.in_numbers(LINE)) == [3]
    assert process.correlation(LINE, "0")[3] == pytest.approx(0.5)
    smars = dm.SMARS(1, [0.2, 0.3, 0.5, 0])
    assert numbers_in(smars.in_numbers(LINE)) == [np.flatnonzero(smars.correlation(LINE, "0"))[-1]]


@pytest.mark.parametrize(
    ("prior", "psi"),
    [
        (dm.StudentT(1, 0, 3, True), stats.gamma(1.5, scale=1 / 1.5)),
        (dm.Slash(1, 0, 3), stats.beta(1.5, 1)),
    ],
)
def test_the_tails_are_those_of_the_distribution_of_psi(prior, psi):
    assert numbers_in(prior.in_numbers(LINE))[-1] == pytest.approx(psi.ppf(0.01) ** -0.5, abs=0.05)
    (tails,) = prior.own_curves(LINE, 0)
    beyond_three = psi.expect(lambda value: 2 * stats.norm.sf(3 * np.sqrt(value)))
    assert np.interp(3, tails.x, tails.y) == pytest.approx(beyond_three, rel=1e-3)


def test_a_prior_without_a_description_falls_back_on_its_docstring():
    class Mine:
        """Ties <b>near</b> areas.

        More.
        """

    description = from_docstring(Mine)
    assert (description.name, description.assumes) == ("Mine", "Ties <b>near</b> areas.")
    assert set(prior_card.texts(None)) >= set(prior_card.texts(dm.IID()))
    assert with_subscripts("b_−i & <x>") == "b<sub>−i</sub> &amp; &lt;x&gt;"


def test_a_share_just_short_of_the_whole_does_not_read_as_all():
    assert [percent(it) for it in (0.5, 0.9997, 1)] == ["50%", "99.97%", "100%"]


def test_the_sentences_under_the_figures_follow_the_slider():
    app = dm.explore(dm.ProperCAR(0.5, 0.5))
    app.controls[0].sliders["rho"].value = 0.98
    wanted = dm.ProperCAR(0.5, 0.98).correlation(app.areas, "25")
    assert app.view.correlation.texts["reading"] == (
        f"Under A, neighbours correlate at <b>{wanted[26]:.2f}</b>, and areas five steps apart "
        f"still at <b>{wanted[30]:.2f}</b>."
    )
    assert "TCV is <b>6.62</b>" in app.view.tcv.texts["reading"]
    assert "The line is flat, because ρ" in app.view.tcv.texts["reading"]
    app.controls[0].sliders["sigma"].value = 1
    assert "Raising σ raises it" in app.view.tcv.texts["reading"]


def test_an_island_and_independent_areas_get_sentences_of_their_own():
    assert "no neighbours" in readings.correlation(np.array([0, -1]), np.array([1.0, 0.0]))
    assert "not correlated" in readings.correlation(np.array([0, 1]), np.array([1.0, 0.0]))
