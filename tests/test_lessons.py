"""What nbval doesn't see: the lessons' form, their checks, and that they can fail."""

import json
import re
import shutil
import subprocess
import sys

import pytest

import dmtoolkit as dm
from dmtoolkit.areas.bundled import folder
from dmtoolkit.cli import main
from dmtoolkit.course import check
from dmtoolkit.course.exercises import answers

LESSONS = sorted(folder("lessons").glob("*.ipynb"))[1:]  # the first is the tour
WRONG_TCV = """
import dmtoolkit as dm

dm.Prior.tcv = lambda self, areas, free_level=False: float(self.variance(areas).sum())
"""


def cells_of(path):
    return json.loads(path.read_text(encoding="utf-8"))["cells"]


def is_solution(cell):
    return "solution" in cell["metadata"].get("tags", ())


@pytest.mark.parametrize("path", LESSONS, ids=lambda path: path.stem)
def test_form(path):
    cells = cells_of(path)
    text = "".join("".join(cell["source"]) for cell in cells)
    for part in ("*Aims:*", "*Time:*", "**Predict", "## Exercises", "## Recap"):
        assert part in text
    assert not re.search(r"\._[a-z]", text), "a lesson uses only the public interface"
    assert "<script" not in path.read_text(encoding="utf-8")
    assert path.stat().st_size < 60_000

    solutions = list(filter(is_solution, cells))
    named = [re.search(r'check\("(.*?)"', "".join(it["source"]))[1] for it in solutions]
    assert named == [name for name in answers() if name.startswith(f"{int(path.name[:2])}.")]
    assert len(named) >= 3
    for cell in solutions:
        assert cell["metadata"] == {"tags": ["solution"], "jupyter": {"source_hidden": True}}
        assert not cell["outputs"], "only a wrong solution prints anything"


def test_a_wrong_tcv_formula_fails_a_lesson(tmp_path):
    cells = cells_of(lesson := LESSONS[4])[:4]
    cells[1]["source"] = [WRONG_TCV, *cells[1]["source"]]
    notebook = json.loads(lesson.read_text(encoding="utf-8")) | {"cells": cells}
    (tmp_path / lesson.name).write_text(json.dumps(notebook))
    shutil.copy(folder("lessons") / "conftest.py", tmp_path)
    command = [sys.executable, "-m", "pytest", "--nbval", "--nbval-current-env"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, encoding="utf-8")
    assert "1 failed, 1 passed" in run.stdout
    assert "Cell outputs differ" in run.stdout


@pytest.mark.parametrize(
    ("exercise", "answer", "verdict"),
    [
        ("5.1", 26, "right."),
        ("5.1", 13, "not yet. Hint: The two ends"),
        ("5.1", float("nan"), "not yet."),
        ("5.1", [26, 26], "the answer is one number"),
        ("5.1", ..., "not tried yet"),
        ("1.3", " forsyth", "right."),
        ("1.3", "Anson", "not yet."),
        ("1.3", 37067, "the answer is a name"),
    ],
)
def test_check(exercise, answer, verdict, capsys):
    check(exercise, answer)
    assert capsys.readouterr().out.startswith(f"Exercise {exercise}: {verdict}")
    check(exercise, answer, silent=True)
    assert bool(capsys.readouterr().out) == (verdict != "right.")


def test_an_unknown_exercise():
    with pytest.raises(dm.InputError, match="no exercise"):
        check("99.1", 1)


def test_copying_keeps_a_students_work_and_can_leave_out_solutions(tmp_path):
    (tmp_path / LESSONS[0].name).write_text("my work")
    assert main(["lessons", str(tmp_path), "--no-solutions"]) == 0
    assert (tmp_path / LESSONS[0].name).read_text() == "my work"
    assert len(LESSONS) == 12
    for lesson in LESSONS[1:]:
        wanted = [cell["source"] for cell in cells_of(lesson) if not is_solution(cell)]
        assert [cell["source"] for cell in cells_of(tmp_path / lesson.name)] == wanted
    main(["lessons", str(tmp_path / "whole")])
    assert any(map(is_solution, cells_of(tmp_path / "whole" / LESSONS[0].name)))
