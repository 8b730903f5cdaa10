"""Rules for the source that neither ruff, mypy nor the import linter can hold."""

import ast
import re
from pathlib import Path

import dmtoolkit as dm
from dmtoolkit.priors.storing.parsing import prior_classes

PACKAGE = Path(dm.__file__).parent
TEXTS = {
    path.relative_to(PACKAGE).as_posix(): path.read_text("utf-8") for path in PACKAGE.rglob("*.py")
}
TREES = {name: ast.parse(text) for name, text in TEXTS.items()}
OWN = ("self", "cls", "super()")
OF_LIBRARIES = {"_fields", "_rebuild"}  # a named tuple's and numba's, though we have such names too
PRIORS = {*prior_classes(), "ScaleMixture"}


def is_private(name):
    return name.startswith("_") and not name.endswith("_")


def private_names_defined(tree):
    names = set()
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            names.add(node.name)
        elif isinstance(node, ast.Name | ast.Attribute) and isinstance(node.ctx, ast.Store):
            names.add(getattr(node, "id", None) or node.attr)
    return set(filter(is_private, names))


def private_names_used(tree):
    """But for a class's use of its own members, inherited ones included."""
    names = set()
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom):
            names |= {alias.name for alias in node.names}
        elif isinstance(node, ast.Attribute) and ast.unparse(node.value) not in OWN:
            names.add(node.attr)
    return set(filter(is_private, names))


def test_no_module_uses_the_private_names_of_another():
    defined = {name: private_names_defined(tree) for name, tree in TREES.items()}
    ours = set().union(*defined.values()) - OF_LIBRARIES
    found = {
        name: (private_names_used(tree) & ours) - defined[name] for name, tree in TREES.items()
    }
    assert {name: used for name, used in found.items() if used} == {}


def asks_for_a_priors_class(node):
    if isinstance(node, ast.Call) and ast.unparse(node.func) in ("isinstance", "issubclass"):
        asked = node.args[1]
    elif isinstance(node, ast.MatchClass):
        asked = node.cls
    elif isinstance(node, ast.Compare) and re.search(r"type\(|__class__| is ", ast.unparse(node)):
        asked = node
    else:
        return False
    return bool(PRIORS & set(re.findall(r"\w+", ast.unparse(asked))))


def test_nothing_outside_the_priors_asks_which_prior_it_has():
    for example in ("isinstance(p, dm.SMARS | IID)", "type(p) is BYM", "kind is not Leroux"):
        assert asks_for_a_priors_class(ast.parse(example).body[0].value)
    found = [
        f"{name}:{node.lineno}"
        for name, tree in TREES.items()
        if not name.startswith("priors/")
        for node in ast.walk(tree)
        if asks_for_a_priors_class(node)
    ]
    assert found == []


def test_the_sampler_names_no_prior():
    pattern = re.compile(rf"\b({'|'.join(PRIORS)}|Lawson)\b")
    assert [name for name in TEXTS if "sampling/" in name and pattern.search(TEXTS[name])] == []


def test_accepting_and_rejecting_is_written_once():
    pattern = re.compile(r"rng\.random\(\) < math\.exp")
    assert [name for name, text in TEXTS.items() if pattern.search(text)] == [
        "sampling/metropolis.py"
    ]


def test_one_module_reaches_into_numba():
    """Its `event` module is documented."""
    pattern = re.compile(
        r"^\s*(from|import) (llvmlite|numba\.(?!core import event$))", re.MULTILINE
    )
    assert [name for name, text in TEXTS.items() if pattern.search(text)] == [
        "numerics/numba_internals.py"
    ]


def test_few_types_are_left_open():
    lines = [line for text in TEXTS.values() for line in text.splitlines()]
    assert sum(bool(re.search(r"\bAny\b", line)) for line in lines) <= 80


def test_the_tests_mirror_the_package():
    packages = {path.parent.name for path in PACKAGE.glob("*/__init__.py")}
    tested = {path.parent.name for path in Path(__file__).parent.glob("*/test_*.py")}
    assert packages - tested == set()
