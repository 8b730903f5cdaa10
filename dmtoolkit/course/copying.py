"""`dmtoolkit lessons DIR`"""

import json
from pathlib import Path

from dmtoolkit.areas.bundled import folder


def copy_course(target: Path, solutions: bool) -> tuple[list[str], list[str]]:
    """The names of the lessons that were written, and of those that were already there."""
    target.mkdir(parents=True, exist_ok=True)
    written, kept = [], []
    for lesson in sorted(folder("lessons").glob("*.ipynb")):
        notebook = json.loads(lesson.read_text(encoding="utf-8"))
        notebook["cells"] = [
            cell
            for cell in notebook["cells"]
            if solutions or "solution" not in cell["metadata"].get("tags", ())
        ]
        for cell in notebook["cells"]:  # stored results would answer "predict first"
            if cell["cell_type"] == "code":
                cell.update(outputs=[], execution_count=None)
        try:
            with (target / lesson.name).open("x", encoding="utf-8") as file:
                json.dump(notebook, file, indent=1, ensure_ascii=False)
            written.append(lesson.name)
        except FileExistsError:
            kept.append(lesson.name)
    return written, kept
