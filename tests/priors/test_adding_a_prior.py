"""The manual's example of a prior from outside the package, and the defaults that it relies on."""

import json
import re
import subprocess
import sys
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from cases import GAUSSIAN

import dmtoolkit as dm
from dmtoolkit.priors.authoring import Precision, Term, independent_term
from dmtoolkit.priors.common.summing import as_markov_field, covariance_of
from dmtoolkit.priors.common.vetting import vet
from dmtoolkit.priors.family import Family
from dmtoolkit.priors.non_normal import NonNormalPrior
from dmtoolkit.priors.storing.parsing import prior_classes

PAGE = (Path(__file__).parents[2] / "docs" / "adding-a-prior.md").read_text("utf-8")
DEFINITION = re.search(r"^```python\n(.*?)^```", PAGE, re.MULTILINE | re.DOTALL)[1]
SUMS_OF_TERMS = [it for it in prior_classes().values() if not issubclass(it, NonNormalPrior)]
PRIORS_WITH_DEFAULTS = [
    it for kind in SUMS_OF_TERMS for it in kind.variants("factor") if not it.is_over_time
]
USES = """
import numpy as np
from dmtoolkit.ui.parts.figures import FigureCard
from dmtoolkit.ui.parts.sheet import all_shown_in

data = dm.datasets.load("north_carolina")

# Explored. The page itself checks the covariance against NumPy.
near, far = (DistanceCAR(0.5, power).correlation(data, "37007") for power in (0, 4))
assert not np.allclose(near, far)
np.testing.assert_allclose(DistanceCAR(0.5, 0).tcv(data), np.sum(0.25 / (1 + data.graph.degrees)))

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
    helpers = {"replace", "unfixed", "checked_field", "checked_structure", "publication_note"}
    helpers |= {"has_textbook_sampler"}
    assert [name for name in members - helpers if f"`{name}" not in PAGE] == []


@pytest.mark.parametrize("prior", GAUSSIAN, ids=repr)
def test_the_field_worked_out_from_the_terms_is_the_one_written_out(prior, archipelago):
    if prior.structure(archipelago).local:
        with pytest.raises(NotImplementedError, match="Give it a field"):
            Family.field(prior, archipelago)
        return
    found = Family.field(prior, archipelago).times_covariance(np.eye(archipelago.n))
    np.testing.assert_allclose(found, prior.covariance(archipelago), atol=1e-8)


def test_the_sparse_form_is_used_only_where_it_is_right():
    line = Precision(3, np.array([[0], [1]]), ridge=np.array([0, 0, 1.0]))
    held = Term("held", line, zero_sums=np.array([0, 0, -1]))
    assert as_markov_field([held], 3) is not None
    assert as_markov_field([held, independent_term("some", 3, np.array([0, 1.0, 1]))], 3) is None
    assert as_markov_field([replace(held, precision=replace(line, pull=0.5))], 3) is None
    assert as_markov_field([replace(held, zero_sums=None)], 3) is None
    with pytest.raises(dm.InputError, match="'held' is not positive definite"):
        covariance_of(replace(held, zero_sums=None))


def test_a_precision_can_be_given_as_a_matrix():
    matrix = np.array([[2.0, 0.5, 0], [0.5, 3, -1], [0, -1, 4]])
    np.testing.assert_allclose(Precision.from_matrix(matrix).matrix().toarray(), matrix)


@pytest.mark.parametrize("prior", PRIORS_WITH_DEFAULTS, ids=repr)
def test_the_bundled_priors_would_pass_the_trial_of_a_users(prior, archipelago):
    with warnings.catch_warnings(action="error"):
        vet(prior.structure(archipelago), list(prior.scalars(archipelago)), archipelago.n)


LOOP = DEFINITION[DEFINITION.index("    for edge in") : DEFINITION.index("    return 0.0")]
SLIPS = [
    ("@kit.prior_class\n", "", "Put @prior_class on the line above"),
    ("POWER.field()", "POWER", "end the line for power with .field()"),
    ("    default=kit.uniform(4),\n", "", "power has no default hyperprior"),
    ("return kit.Structure", "kit.Structure", "must return a Structure"),
    ("State(kit.Record)", "State", "declared as State(Record)"),
    ("    power: float", "    powr: float", "has the field 'powr'"),
    ("@kit.hook\n", "", "decorate it with @hook"),
    (LOOP, "    state.spatial.weight[:] = state.lengths**-state.power\n", "three rules"),
    ("loading[:] =", "loading =", "three rules"),
    ("-state.power", "-state.powr", "three rules"),
    ("    return 0.0\n", "", "must return a number"),
    ("weight=np.ones(len(lengths)), ", "", "has 100 loadings, 1 weights"),
    ("weight[edge] =", "weight[edge] *=", "and not with *="),
    ("loading[:] =", "loading[:5] =", "only 5 of the 100 loadings"),
    ("    state.spatial.loading[:] = state.sigma\n", "", "don't change with sigma"),
    (", ridge=1.0", "", "has no finite variance"),
    ("ridge=1.0", "ridge=1.0, determinant='constant'", "changes the precision of the term"),
    ("_ = kit.edges_of(graph.adjacency)", "_ = np.array(graph.adjacency.nonzero()), 0", "twice"),
    ("Precision(graph.n,", "Precision(lengths,", "its number of unknowns"),
    ("precision)]", "precision, unknown_of=graph.ids)]", "takes whole numbers"),
]
TRY_EACH = """
import json, sys, warnings
import dmtoolkit as dm
warnings.simplefilter("error", dm.InputWarning)
data = dm.datasets.load("north_carolina")
for definition in json.load(sys.stdin):
    try:
        exec(definition, names := {"__name__": "notebook"})
        dm.fit(data, names["DistanceCAR"](), draws=10, progress=False)
        print("It was fitted.")
    except (dm.InputError, dm.InputWarning) as refusal:
        print(refusal)
dm.ui.FitApp()
"""


def test_the_usual_slips_are_each_refused_in_plain_words(tmp_path):
    assert all(right in DEFINITION for right, _, _ in SLIPS)
    definitions = json.dumps([DEFINITION.replace(right, wrong) for right, wrong, _ in SLIPS])
    command = [sys.executable, "-X", "utf8", "-c", TRY_EACH]
    run = subprocess.run(command, input=definitions, capture_output=True, encoding="utf-8")
    assert run.returncode == 0, run.stderr
    said = zip(SLIPS, run.stdout.splitlines(), strict=True)
    assert [(slip, answer) for slip, answer in said if slip[2] not in answer] == []


def test_a_users_subclass_is_offered_with_its_own_defaults():
    script = """
import dmtoolkit as dm
from dmtoolkit.priors.authoring import prior_class

@prior_class
class Near(dm.NeighbourhoodMixture):
    orders: tuple = (1, 2)

class Mine(dm.StudentT):
    pass

assert Near.variants(None) == [Near(orders=(1, 2))]
assert [it.variant_name() for it in Mine.variants(None)] == ["Mine"]
"""
    run = subprocess.run([sys.executable, "-c", script], capture_output=True)
    assert run.returncode == 0, run.stderr.decode()


def test_a_notebook_offers_only_the_members_for_users():
    offered = {name for name in dir(dm.BYM2()) if not name.startswith("_")}
    assert {"tcv", "replace", "parameters", "phi"} <= offered
    assert not offered & {"structure", "own_charts", "description"}
