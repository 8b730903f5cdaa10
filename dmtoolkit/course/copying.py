"""`dmtoolkit lessons DIR`: the students' copy of the course."""

import json
import re
from pathlib import Path
from typing import NotRequired, TypedDict

from dmtoolkit.areas.bundled import folder

_LINK_TO_MANUAL = re.compile(r"\[([^\]]+)\]\(\.\./(docs/[^)#]+)[^)]*\)")


# The parts of Jupyter's format that are read or changed here. All others are copied as they are.
class Metadata(TypedDict, total=False):
    tags: list[str]
    jupyter: dict[str, bool]


class Output(TypedDict, total=False):
    execution_count: int | None


class Cell(TypedDict):
    cell_type: str
    source: list[str]
    metadata: Metadata
    execution_count: NotRequired[int | None]
    outputs: NotRequired[list[Output]]


class Notebook(TypedDict):
    cells: list[Cell]


def copy_course(
    target: Path, solutions: bool, marking_guides: bool = False
) -> tuple[list[str], list[str]]:
    """The names of the files that were written, and of those that were already there."""
    course = folder("lessons")
    texts = {
        lesson.name: json.dumps(students_copy(lesson, solutions), indent=1, ensure_ascii=False)
        for lesson in sorted(course.glob("*.ipynb"))
    }
    pages = [*course.glob("*.md"), *(course.glob("marking/*.md") if marking_guides else ())]
    for page in sorted(pages):
        texts[page.relative_to(course).as_posix()] = page.read_text(encoding="utf-8")

    written, kept = [], []
    for name, text in texts.items():
        (target / name).parent.mkdir(parents=True, exist_ok=True)
        try:
            with (target / name).open("x", encoding="utf-8") as file:
                file.write(text)
            written.append(name)
        except FileExistsError:
            kept.append(name)
    return written, kept


def students_copy(lesson: Path, solutions: bool = True) -> Notebook:
    """A lesson that can be read before it is run, but gives away no answer to a "Predict"."""
    notebook: Notebook = json.loads(lesson.read_text(encoding="utf-8"))
    notebook["cells"] = [
        cell for cell in notebook["cells"] if solutions or "solution" not in _tags(cell)
    ]
    for cell in notebook["cells"]:
        if cell["cell_type"] == "markdown":  # the manual is not copied, so name its page instead
            named = r"\1 (`\2`, in the toolkit's folder)"
            cell["source"] = [_LINK_TO_MANUAL.sub(named, line) for line in cell["source"]]
        elif "hide-output" in _tags(cell):
            cell["outputs"] = []
            cell["metadata"].pop("jupyter", None)
        _mark_as_not_run(cell)
    return notebook


def _tags(cell: Cell) -> list[str]:
    return cell["metadata"].get("tags", [])


def _mark_as_not_run(cell: Cell) -> None:
    for part in (cell, *cell.get("outputs", ())):
        if "execution_count" in part:
            part["execution_count"] = None
