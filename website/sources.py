"""Gathers what Sphinx reads into one folder, laid out so that relative links still hold."""

import re
from pathlib import Path

import jinja2
import nbformat

from website import HERE, ROOT
from website.lessons import Lesson, as_page
from website.linked_files import LinkedFiles
from website.reference import TOPICS, write_reference

# These list the lessons or the manual's pages, and are Jinja templates.
TEMPLATES = ("index.md", "lecturers.md", "reference.md")


def gather(lessons: list[Lesson], sources: Path) -> None:
    for folder in ("docs", "lessons"):
        (sources / folder).mkdir(parents=True)
    linked = LinkedFiles(ROOT, sources)
    # Not their subfolders: lessons/marking/ is for the lecturer alone.
    for origin in (*ROOT.glob("docs/*.md"), *ROOT.glob("lessons/*.md")):
        page = sources / origin.relative_to(ROOT)
        text = linked.follow(origin.read_text(encoding="utf-8"), origin, page)
        page.write_text(text, encoding="utf-8")

    for lesson in lessons:
        page, notebook = sources / "lessons" / lesson.path.name, as_page(lesson)
        for cell in notebook.cells:
            if cell.cell_type == "markdown":
                cell.source = linked.follow(cell.source, lesson.path, page)
        nbformat.write(notebook, page)

    for origin in HERE.glob("*.md"):
        text = origin.read_text(encoding="utf-8")
        if origin.name in TEMPLATES:
            template = jinja2.Template(text, trim_blocks=True, undefined=jinja2.StrictUndefined)
            text = template.render(lessons=lessons, manual=_manual(), topics=TOPICS)
        (sources / origin.name).write_text(text, encoding="utf-8")
    write_reference(sources / "reference")


def _manual() -> list[str]:
    """The manual's pages in the order of the README's table, and then any that it leaves out."""
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    listed = re.findall(r"^\|\s*\[[^]]+\]\(docs/([\w-]+)\.md\)", readme, re.MULTILINE)
    pages = dict.fromkeys([*listed, *sorted(page.stem for page in ROOT.glob("docs/*.md"))])
    return [page for page in pages if page not in ("teaching", "hosting")]  # for lecturers
