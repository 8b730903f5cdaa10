"""Public docstrings describe their arguments, cite real works, and have examples that run."""

import doctest
import inspect
import re
from functools import cached_property
from pathlib import Path

import pytest

import dmtoolkit as dm
from dmtoolkit.inference.atlas import Atlas
from dmtoolkit.priors.base import defined_priors
from dmtoolkit.priors.family import Family

BIBLIOGRAPHY = Path(__file__).parents[2] / "lessons" / "bibliography.md"
RESULTS = (dm.Fit, dm.Approximation, Atlas, dm.datasets.Description)  # a user never calls these


def public_names():
    found = {name: getattr(dm, name) for name in dir(dm)}
    for prefix in ("datasets", "plots", "ui"):
        module = getattr(dm, prefix)
        found |= {f"{prefix}.{name}": getattr(module, name) for name in module.__all__}
    return {name: it for name, it in found.items() if not inspect.ismodule(it)} | {"Atlas": Atlas}


def is_for_authors(kind, name):
    return issubclass(kind, Family) and name in vars(Family).keys() - vars(dm.Prior).keys()


def own_members(kind):
    """With those of any bases that have no public name, such as the groups of `Fit`'s methods."""
    bases = [it for it in kind.__mro__ if it.__module__.startswith("dmtoolkit.")]
    hidden = [it for it in bases if it not in (*NAMES.values(), Family)]
    found = {name: it for base in hidden[::-1] for name, it in vars(base).items()}
    return {name: it for name, it in found.items() if it.__doc__} | dict(vars(kind))


def public_members():
    """Each under the class that defines it. An app's members are Panel's, and not public."""
    kinds = [it for name, it in NAMES.items() if inspect.isclass(it) and "ui." not in name]
    return {
        f"{kind.__name__}.{name}": getattr(kind, name)
        for kind in kinds
        for name, member in own_members(kind).items()
        if name[0] != "_" and hasattr(member, "__get__") and not is_for_authors(kind, name)
    }


NAMES = public_names()
EVERYTHING = NAMES | public_members()
DOCSTRINGS = {name: inspect.getdoc(it) or "" for name, it in EVERYTHING.items()}


def section(name, heading):
    pattern = rf"^{heading}\n-+\n(.*?)(?=^[\w ]+\n-+\n|\Z)"
    found = re.search(pattern, DOCSTRINGS[name], re.MULTILINE | re.DOTALL)
    return found[1] if found else ""


def arguments(name):
    it = EVERYTHING[name]
    is_a_result = it in RESULTS
    is_a_problem = inspect.isclass(it) and issubclass(it, Exception)
    if is_a_result or is_a_problem or not callable(it):
        return set()
    return set(inspect.signature(it).parameters) - {"self"}


def described_arguments(name):
    return set(re.findall(r"^\**(\w+)(?: : .+)?\n +\S", section(name, "Parameters"), re.MULTILINE))


class NotebookOutput(doctest.OutputChecker):
    def check_output(self, want, got, optionflags):
        # Outside a notebook, a widget clears its output by printing a terminal's control code.
        return super().check_output(want, got.replace("\x1b[2K\r", ""), optionflags)


def test_members_of_every_sort_are_found():
    assert {"Graph.line", "Prior.as_published", "SMARS.kernel", "Fit.draws"} < EVERYTHING.keys()
    assert {"plots.area_map", "datasets.load", "ui.FitApp", "notebook"} < NAMES.keys()
    assert isinstance(EVERYTHING["Graph.degrees"], cached_property)


def test_everything_opens_with_a_sentence():
    assert [name for name, text in DOCSTRINGS.items() if text.partition("\n")[0][-1:] != "."] == []


def test_docstrings_describe_exactly_their_arguments():
    gaps = {name: arguments(name) ^ described_arguments(name) for name in EVERYTHING}
    assert {name: gap for name, gap in gaps.items() if gap} == {}


def test_every_function_and_class_has_an_example():
    assert [name for name in NAMES if ">>>" not in section(name, "Examples")] == []


def test_every_prior_has_its_equation_and_its_source():
    priors = [name for name, it in NAMES.items() if it in defined_priors()]
    assert len(priors) >= 14
    assert [name for name in priors if ".. math::" not in DOCSTRINGS[name]] == []
    assert [name for name in priors if not section(name, "References")] == []


def test_references_are_as_in_the_bibliography():
    def plain(text):
        text = re.sub(r"\[doi:.*?\]\((.*)\)", r"\1", text.replace(r"$\widehat{R}$", "R-hat"))
        return " ".join(re.sub(r"(?<=\(\d{4})[a-z]|\*", "", text).split())

    known = {plain(entry) for entry in BIBLIOGRAPHY.read_text("utf-8").split("\n\n")}
    cited = {plain(it) for name in EVERYTHING for it in section(name, "References").split("\n\n")}
    assert cited - known - {""} == set()


@pytest.mark.filterwarnings("error::dmtoolkit.InputWarning", "error::dmtoolkit.ConvergenceWarning")
@pytest.mark.parametrize("name", [name for name, text in DOCSTRINGS.items() if ">>>" in text])
def test_the_example_runs_by_itself(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(DOCSTRINGS[name], {}, name, None, 0)
    runner = doctest.DocTestRunner(NotebookOutput(), False, doctest.NORMALIZE_WHITESPACE)
    failures = []
    runner.run(example, out=failures.append)
    assert not failures, "".join(failures)
