"""Lays out the API reference. Its words are the docstrings."""

import inspect
import textwrap
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from types import ModuleType

from sphinx.ext.napoleon import NumpyDocstring

import dmtoolkit as dm
import dmtoolkit.course
from dmtoolkit.inference.atlas import Atlas
from dmtoolkit.priors.family import Family


@dataclass(frozen=True)
class Topic:
    name: str
    title: str
    subpackages: tuple[str, ...]


TOPICS = (
    Topic("data", "Data and neighbours", ("areas", "reading")),
    Topic("priors", "Priors and hyperpriors", ("priors",)),
    Topic("fitting", "Fitting and comparing", ("inference", "results")),
    Topic("output", "Reports, saved fits and studies", ("output",)),
    Topic("plots", "Plots", ("plots",)),
    Topic("apps", "Apps and exercises", ("ui", "course")),
    Topic("errors", "Errors and warnings", ("errors",)),
)

# These modules are of other packages, but a reader looks for them beside the report.
_KEPT_RESULTS = ("atlas", "loading", "studies")
# Functions return these. Nobody calls their constructors.
_RESULTS = (dm.Fit, dm.Approximation, Atlas, dm.datasets.Description)
# Users meet these too, though they are not among the names in `dm`.
_ELSEWHERE = {
    "dmtoolkit.inference.atlas.Atlas": Atlas,
    "dmtoolkit.course.check": dmtoolkit.course.check,
}


def write_reference(folder: Path) -> None:
    folder.mkdir()
    pages = {topic: [f"{topic.title}\n{'=' * len(topic.title)}\n"] for topic in TOPICS}
    for name, thing in (*_public(dm, "dmtoolkit"), *_ELSEWHERE.items()):
        pages[_topic_of(name, thing)].append(_entry(name, thing))
    for topic, parts in pages.items():
        (folder / f"{topic.name}.rst").write_text("\n".join(parts), encoding="utf-8")


def _public(module: ModuleType, prefix: str) -> Iterator[tuple[str, object]]:
    for name in sorted(dir(dm) if module is dm else module.__all__, key=str.casefold):
        thing = getattr(module, name)
        if isinstance(thing, ModuleType):
            yield from _public(thing, f"{prefix}.{name}")
        else:
            yield f"{prefix}.{name}", thing


def _topic_of(name: str, thing: object) -> Topic:
    _, subpackage, *inner = thing.__module__.split(".")
    if inner and inner[0] in _KEPT_RESULTS:
        subpackage = "output"
    for topic in TOPICS:
        if subpackage in topic.subpackages:
            return topic
    raise ValueError(f"{name} has no page. Add {subpackage!r} to TOPICS in website/reference.py.")


def _entry(name: str, thing: object) -> str:
    if inspect.isroutine(thing):
        return f".. autofunction:: {name}\n"
    if not inspect.isclass(thing):
        # autodata would not read the docstring that an object carries.
        text = str(NumpyDocstring(inspect.getdoc(thing) or ""))
        return f".. py:data:: {name}\n\n{textwrap.indent(text, '   ')}\n"
    entry = f".. autoclass:: {name}{'()' if thing in _RESULTS else ''}\n"
    if members := _members(thing):
        entry += f"   :members: {', '.join(members)}\n   :undoc-members:\n"
    return entry


def _members(kind: type) -> list[str]:
    """The methods and properties that a class adds. Its docstring describes its fields."""
    if kind.__module__.startswith("dmtoolkit.ui."):
        return []  # an app is only ever made and shown
    # What a class takes over from a base with no public name is described nowhere else.
    public = [base for base in kind.__mro__[1:] if base in vars(dm).values()]
    inherited = {name for base in public for name in dir(base)}
    bases = [it for it in kind.__mro__[1:] if it.__module__.startswith("dmtoolkit.")]
    unnamed = [base for base in bases if base not in (*public, Family)]
    # Among those, a method with its own arguments replaces the one that it overrides.
    taken_over = {
        name: member
        for base in unnamed[::-1]
        for name, member in vars(base).items()
        if name not in inherited or "\nParameters\n" in inspect.cleandoc(member.__doc__ or "")
    }
    own = {name: member for name, member in vars(kind).items() if name not in inherited}
    return [
        name
        for name, member in (own | taken_over).items()
        if not name.startswith("_")
        and (inspect.isroutine(member) or isinstance(member, property | cached_property))
    ]
