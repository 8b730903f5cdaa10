"""The manual's example of a prior from outside the package, and the defaults that it relies on."""

import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from cases import GAUSSIAN

import dmtoolkit as dm
from dmtoolkit.priors.authoring import Precision, Term
from dmtoolkit.priors.common.summing import as_markov_field, covariance_of
from dmtoolkit.priors.family import Family

PAGE = (Path(__file__).parents[2] / "docs" / "adding-a-prior.md").read_text("utf-8")
DEFINITION = re.search(r"^```python\n(.*?)^```", PAGE, re.MULTILINE | re.DOTALL)[1]
USES = """
import numpy as np
from scipy.sparse.csgraph import laplacian
from dmtoolkit.ui.parts.figures import FigureCard
from dmtoolkit.ui.parts.sheet import all_shown_in

data = dm.datasets.load("north_carolina")

# Explored: its covariance is the inverse of the precision that the page describes.
distances, is_neighbour = data.graph.distances(), data.graph.adjacency.toarray() > 0
ties = np.zeros_like(distances)
ties[is_neighbour] = (distances[is_neighbour] / distances[is_neighbour].mean()) ** -2.0
precision = (np.eye(data.n) + laplacian(ties)) / 0.5**2
prior = DistanceCAR(sigma=0.5, power=2)
np.testing.assert_allclose(prior.covariance(data), np.linalg.inv(precision), atol=1e-10)
np.testing.assert_allclose(prior.tcv(data), np.sum(1 / np.diag(precision)))

# Fitted and compared. At a power of 0 it is Leroux's prior with λ = ½.
flat = dm.fit(data, DistanceCAR(0.5, 0), seed=1).risks()
leroux = dm.fit(data, dm.Leroux(0.5 / 2**0.5, 0.5), seed=2).risks()
assert (abs(flat.risk - leroux.risk) / np.hypot(flat.mcse, leroux.mcse)).max() < 4.5
fit = dm.fit(data, DistanceCAR(), seed=1)
assert fit.converged and list(fit.summary().index) == ["level", "sigma", "power"]
assert list(dm.compare({"iid": dm.fit(data, dm.IID(), seed=1), "new": fit}).index) == ["new", "iid"]
fit.save("new.dmfit")
assert dm.load("new.dmfit").risks().equals(fit.risks())
fit.export("new.html")
assert "DistanceCAR" in open("new.html", encoding="utf-8").read()

# Shown in the apps.
(controls, *_) = dm.explore(DistanceCAR(), data).controls
assert controls.family.value == "DistanceCAR" and set(controls.sliders) == {"sigma", "power"}
assert "nearer" in controls.__panel__().texts["assumes"]
assert "DistanceCAR" in dm.ui.SmoothingApp().controls.family.values
app = dm.ui.FitApp()
app.models[0].family.value = "DistanceCAR"
app._show_fits(*app._prepare()(lambda progress: None))
assert "DistanceCAR" in app.results.layout.texts["heading"]
app.results.tabs.active = 2
cards = [it for it in all_shown_in(app.results.layout) if isinstance(it, FigureCard)]
assert "a: prior and posterior" in [card.plot.title.text for card in cards]
"""


def test_the_example_is_short():
    assert len([line for line in DEFINITION.splitlines() if line.strip()]) <= 45


def test_the_example_is_explored_fitted_compared_and_shown(tmp_path):
    # In a process of its own, since a prior that has been defined appears in every app.
    (tmp_path / "outside.py").write_text(DEFINITION + USES, "utf-8")
    run = subprocess.run([sys.executable, "outside.py"], cwd=tmp_path, capture_output=True)
    assert run.returncode == 0, run.stderr.decode()


def test_the_page_names_every_member_that_an_author_may_define():
    members = {name for name in vars(Family) if not name.startswith("_")}
    helpers = {"replace", "unfixed", "checked_field", "publication_note"}
    assert [name for name in members - helpers if f"`{name}" not in PAGE] == []


@pytest.mark.parametrize("prior", GAUSSIAN, ids=repr)
def test_the_field_worked_out_from_the_terms_is_the_one_written_out(prior, archipelago):
    if prior.structure(archipelago).local:
        with pytest.raises(NotImplementedError, match="Give it a field"):
            Family.field(prior, archipelago)
        return
    found = Family.field(prior, archipelago).times_covariance(np.eye(archipelago.n))
    np.testing.assert_allclose(found, prior.covariance(archipelago), atol=1e-8)


def test_an_intrinsic_term_without_its_zero_sum_is_refused():
    term = Term("loose", Precision(3, np.array([[0, 1], [1, 2]])))
    assert as_markov_field([term], 3) is None
    with pytest.raises(ValueError, match="'loose' has no finite variance"):
        covariance_of(term)


def test_a_notebook_offers_only_the_members_for_users():
    offered = {name for name in dir(dm.BYM2()) if not name.startswith("_")}
    assert {"tcv", "replace", "parameters", "phi"} <= offered
    assert not offered & {"structure", "own_charts", "description"}
