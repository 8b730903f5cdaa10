"""What nbval doesn't see: the lessons' form and links, their checks, and that they can fail."""

import json
import re
import shutil
import subprocess
import sys

import nbformat
import pytest

import dmtoolkit as dm
from dmtoolkit.areas.bundled import folder
from dmtoolkit.cli import main
from dmtoolkit.course import check
from dmtoolkit.course.exercises import answers

COURSE = folder("lessons")
NOTEBOOKS = sorted(COURSE.glob("*.ipynb"))
LESSONS = NOTEBOOKS[1:]
PAGES = sorted(COURSE.glob("*.md"))
WRONG_TCV = """
import dmtoolkit as dm

dm.Prior.tcv = lambda self, areas, free_level=False: float(self.variance(areas).sum())
"""
each_lesson = pytest.mark.parametrize("path", LESSONS, ids=lambda path: path.stem)


def cells_of(path):
    return nbformat.read(path, as_version=4).cells


def text_of(path, kind=None):
    if path.suffix == ".md":
        return path.read_text(encoding="utf-8")
    return "\n\n".join(cell.source for cell in cells_of(path) if kind in (None, cell.cell_type))


def has_tag(cell, tag):
    return tag in cell.metadata.get("tags", ())


def has_still(cell):
    return any("image/png" in output.get("data", ()) for output in cell.get("outputs", ()))


def links_in(path):
    return re.findall(r"\]\((?!http)([^)#\s]*)#?([^)\s]*)\)", text_of(path, "markdown"))


def anchors_in(path):
    headings = re.findall(r"^#+ (.*)", text_of(path, "markdown"), re.MULTILINE)
    return [re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings]


@each_lesson
def test_a_lesson_has_every_part(path):
    text = text_of(path)
    parts = ["*Aims:*", "*Time:*", "$$", "**Predict", "## Exercises", "(open task)", "## Recap"]
    parts += ["## Further reading", "bibliography.md#", "glossary.md#"]
    assert [part for part in parts if part not in text] == []
    kinds = " ".join(re.findall(r"^### Exercise \S+ \((.*)\)", text, re.MULTILINE))
    assert {"compute", "derive", "draw", "interpret"} <= set(re.findall(r"\w+", kinds))
    assert text.count("**Predict") == text.count("<summary>Made your prediction?")
    if re.search(r"^```(r|stan)$", text, re.MULTILINE):
        assert "not run" in text
    assert not re.search(r"\._[a-z]", text), "a lesson uses only the public interface"
    assert (COURSE / "marking" / f"{path.name[:2]}.md").exists()


@each_lesson
def test_every_figure_has_a_still_and_the_file_is_small(path):
    for cell in cells_of(path):
        if has_tag(cell, "nbval-ignore-output") and "dm.notebook()" not in cell.source:
            assert has_still(cell), cell.source
            assert not any("text" in it for it in cell.outputs), "nbval would not compare this text"
    assert sum(map(has_still, cells_of(path))) >= 4
    assert "<script" not in path.read_text(encoding="utf-8")
    assert path.stat().st_size < 1_000_000


@each_lesson
def test_every_checked_exercise_has_a_folded_solution(path):
    code = [cell for cell in cells_of(path) if cell.cell_type == "code"]
    solutions = [cell for cell in code if has_tag(cell, "solution")]
    questions = [cell for cell in code if not has_tag(cell, "solution")]
    named = [name for name in answers() if re.fullmatch(rf"{int(path.name[:2])}\.\d[a-z]", name)]
    for cells in (solutions, questions):
        assert re.findall(r'check\(\s*"(.*?)"', "".join(it.source for it in cells)) == named
    assert len(named) >= 3
    for cell in solutions:
        assert cell.metadata == {"tags": ["solution"], "jupyter": {"source_hidden": True}}
        assert not cell.outputs, "only a wrong solution prints anything"


@pytest.mark.parametrize("path", NOTEBOOKS + PAGES, ids=lambda path: path.stem)
def test_links_lead_somewhere(path):
    for file, anchor in links_in(path):
        target = COURSE / file if file else path
        assert target.exists(), file
        assert not anchor or anchor in anchors_in(target), anchor


def test_the_glossary_is_in_order_and_the_lessons_link_to_all_of_it():
    terms = re.findall(r"^### (.*)", text_of(COURSE / "glossary.md"), re.MULTILINE)
    assert terms == sorted(set(terms), key=str.casefold)
    linked = {link for path in NOTEBOOKS for link in links_in(path)}
    anchors = anchors_in(COURSE / "glossary.md")[1:]
    assert [anchor for anchor in anchors if ("glossary.md", anchor) not in linked] == []


def test_a_wrong_tcv_formula_fails_a_lesson(tmp_path):
    notebook = nbformat.read(COURSE / "05_how_much_smoothing.ipynb", as_version=4)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    notebook.cells = [code[0], next(cell for cell in code if ".tcv(" in cell.source)]
    code[0].source = WRONG_TCV + code[0].source
    nbformat.write(notebook, tmp_path / "wrong.ipynb")
    shutil.copy(COURSE / "conftest.py", tmp_path)
    command = [sys.executable, "-m", "pytest", "--nbval", "--nbval-current-env"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, encoding="utf-8")
    assert "1 failed, 1 passed" in run.stdout
    assert "Cell outputs differ" in run.stdout


@pytest.mark.parametrize(
    ("exercise", "answer", "verdict"),
    [
        ("1.2b", 3010, "right."),
        ("1.2b", 6, "not yet. Hint: First find"),
        ("1.2b", float("nan"), "not yet."),
        ("1.2b", [3000, 3000], "the answer is one number"),
        ("1.2b", ..., "not tried yet"),
        ("1.3a", " forsyth", "right."),
        ("1.3a", "Anson", "not yet."),
        ("1.3a", 37067, "the answer is a name"),
        ("5.1", 26, "right."),  # as a copy from the first release asks
    ],
)
def test_check(exercise, answer, verdict, capsys):
    check(exercise, answer)
    assert capsys.readouterr().out.startswith(f"Exercise {exercise}: {verdict}")
    check(exercise, answer, silent=True)
    assert bool(capsys.readouterr().out) == (verdict != "right.")


def test_the_first_releases_exercises_are_still_known():
    assert {f"{lesson}.{k}" for lesson in range(1, 13) for k in (1, 2, 3)} <= set(answers())


def test_an_unknown_exercise():
    with pytest.raises(dm.InputError, match="no exercise"):
        check("99.1", 1)


def test_copying_keeps_a_students_work(tmp_path):
    (tmp_path / LESSONS[0].name).write_text("my work")
    assert main(["lessons", str(tmp_path)]) == 0
    assert (tmp_path / LESSONS[0].name).read_text() == "my work"
    assert {it.name for it in tmp_path.iterdir()} == {it.name for it in NOTEBOOKS + PAGES}
    assert any(has_tag(cell, "solution") for cell in cells_of(tmp_path / NOTEBOOKS[-1].name))


def test_a_copy_without_solutions_is_whole_and_never_points_at_one(tmp_path):
    assert main(["lessons", str(tmp_path), "--no-solutions"]) == 0
    for lesson in LESSONS:
        copy = tmp_path / lesson.name
        nbformat.validate(json.loads(copy.read_text(encoding="utf-8")))
        kept = [cell for cell in cells_of(lesson) if not has_tag(cell, "solution")]
        assert [cell.id for cell in cells_of(copy)] == [cell.id for cell in kept]
        shown = [has_still(cell) and not has_tag(cell, "hide-output") for cell in kept]
        assert list(map(has_still, cells_of(copy))) == shown
        assert not re.search(r"\bsolutions?\b|model answer|marking guide", text_of(copy), re.I)
        assert all((tmp_path / file).exists() for file, _ in links_in(copy))


def test_marking_guides_are_copied_only_on_request(tmp_path):
    assert main(["lessons", str(tmp_path), "--marking-guides"]) == 0
    assert len(list((tmp_path / "marking").glob("*.md"))) == len(LESSONS)
