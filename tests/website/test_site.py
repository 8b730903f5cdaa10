"""What the built site holds, and the parts that build it. tests/browser/ opens it."""

import json
import re
import subprocess
import sys
import zipfile
from pathlib import Path

import nbformat
import pytest
from bs4 import BeautifulSoup
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output
from sphinx.util.inventory import InventoryFile

import dmtoolkit as dm
from dmtoolkit.course.copying import students_copy
from dmtoolkit.priors.family import Family
from website.__main__ import main
from website.formulas import FormulaError, typeset
from website.lessons import Lesson, as_page, movers, tags
from website.linked_files import LinkedFiles
from website.links import broken_links
from website.slides.blocks import sentences
from website.slides.outline import Outline

ROOT = Path(__file__).parents[2]
LESSONS = sorted(ROOT.glob("lessons/*.ipynb"))
OPENING = "# 1. A title\n\n**A question?**"


def article(site, name):
    return BeautifulSoup((site / name).read_text("utf-8"), "html.parser").article


def lesson_of(folder, *cells):
    cells = [new_markdown_cell(it) if isinstance(it, str) else it for it in (OPENING, *cells)]
    nbformat.write(new_notebook(cells=cells), folder / "01_try.ipynb")
    return Lesson.read(folder / "01_try.ipynb")


def still(**metadata):
    output = new_output("display_data", {"image/png": "AAAA", "text/plain": "A map of risks"})
    return new_code_cell("draw()", outputs=[output], metadata=metadata)


def test_every_lesson_and_page_is_in_the_menu(built_site):
    index = BeautifulSoup((built_site / "index.html").read_text("utf-8"), "html.parser")
    menu = [link["href"] for link in index.select(".sidebar-tree a")]
    sources = [*LESSONS, *ROOT.glob("lessons/*.md"), *ROOT.glob("docs/*.md")]
    for source in sources:
        assert menu.count(source.relative_to(ROOT).with_suffix(".html").as_posix()) == 1, source


def test_lessons_show_their_stills_and_fold_their_solutions(built_site):
    for path in LESSONS:
        cells = Lesson.read(path).notebook.cells
        page = article(built_site, f"lessons/{path.stem}.html")
        outputs = [it for cell in cells if not movers(cell) for it in cell.get("outputs", ())]
        stills = page.select("img.still")
        assert len(stills) == sum("image/png" in it.get("data", ()) for it in outputs), path.name
        assert all(" " in picture["alt"] for picture in stills), path.name

        solutions = [it for it in cells if "solution" in tags(it) and it.cell_type == "code"]
        assert len(page.select(".tag_solution > details .cell_input")) == len(solutions), path.name
        assert not page.select("details[open]"), path.name
        assert not any("not tried yet" in it.text for it in page.select(".cell_output")), path.name


def test_the_downloads_are_the_students_copies(built_site):
    with zipfile.ZipFile(built_site / "downloads" / "course.zip") as archive:
        assert "course/glossary.md" in archive.namelist()
        for path in LESSONS:
            alone = (built_site / "downloads" / path.name).read_bytes()
            assert json.loads(alone) == students_copy(path)
            assert archive.read(f"course/{path.name}") == alone


def test_no_marking_guide_reaches_the_site(built_site):
    files = [path for path in built_site.rglob("*") if path.is_file()]
    with zipfile.ZipFile(built_site / "downloads" / "course.zip") as archive:
        names = [*archive.namelist(), *(path.relative_to(built_site).as_posix() for path in files)]
    assert [name for name in names if "marking" in name] == []

    def phrases(path):  # runs of plain words, which neither Markdown nor HTML would alter
        return set(re.findall(r"[A-Za-z]+(?: [a-z]+){5,}", path.read_text("utf-8")))

    public = "".join(path.read_text("utf-8") for path in (*LESSONS, *ROOT.glob("docs/*.md")))
    texts = [path for path in files if path.suffix in (".html", ".ipynb", ".md", ".txt")]
    site = "".join(path.read_text("utf-8") for path in texts)
    guides = sorted(ROOT.glob("lessons/marking/*.md"))
    assert guides
    for guide in guides:
        secrets = [phrase for phrase in phrases(guide) if phrase not in public]
        assert secrets, guide.name
        assert [phrase for phrase in secrets if phrase in site] == []


def test_the_reference_has_every_public_name_and_no_other(built_site):
    inventory = InventoryFile.loads((built_site / "objects.inv").read_bytes(), uri="").data
    names = {name for kind in inventory if kind.startswith("py:") for name in inventory[kind]}
    wanted = {*dir(dm), "course.check", "inference.atlas.Atlas", "inference.atlas.Atlas.table"}
    wanted -= {"datasets", "plots", "ui"}
    for module in ("datasets", "plots", "ui"):
        wanted |= {f"{module}.{name}" for name in getattr(dm, module).__all__}
    for kind in (dm.Fit, dm.Prior, dm.Graph, dm.AreaData, dm.Approximation):
        wanted |= {f"{kind.__name__}.{name}" for name in dir(kind) if name[0] != "_"}
    for_authors = {f"Prior.{name}" for name in vars(Family).keys() - vars(dm.Prior).keys()}
    assert {f"dmtoolkit.{name}" for name in wanted - for_authors} - names == set()
    assert not {f"dmtoolkit.{name}" for name in for_authors} & names
    assert [name for name in names if "._" in name] == []


def test_no_propertys_description_is_taken_for_its_type(built_site):
    """Sphinx reads what comes before a colon in a property's first line as a type."""
    for page in built_site.glob("reference/*.html"):
        labels = article(built_site, page).select(".property .field-list > dt")
        assert "Type:" not in [label.text for label in labels], page.name


def test_an_objects_own_docstring_is_laid_out_like_the_rest(built_site):
    page = (built_site / "reference" / "priors.html").read_text("utf-8")
    entry = BeautifulSoup(page, "html.parser").find(id="dmtoolkit.flat").find_next("dd")
    assert entry.p.text.startswith("The flat hyperprior")
    assert [heading.text for heading in entry.select(".rubric")] == ["References", "Examples"]


def test_a_link_to_a_file_gets_a_page_unless_it_is_a_marking_guide(tmp_path):
    root, sources = tmp_path / "root", tmp_path / "sources"
    for name in ("lessons/marking/01.md", "code/peers.py", "data/map/SOURCE.md", "docs/a.md"):
        (root / name).parent.mkdir(parents=True)
        (root / name).write_text(f"# {name}")
    text = (
        "[guide](../lessons/marking/01.md) [guides](../lessons/marking) [`code`](../code/peers.py) "
        "[data](../data) [page](a.md#top) `[no link](../data)`"
    )
    assert LinkedFiles(root, sources).follow(text, root / "docs/a.md", sources / "docs/a.md") == (
        "guide guides [`code`](../files/code/peers.py.md) "
        "[data](../files/data.md) [page](a.md#top) `[no link](../data)`"
    )
    made = {path.relative_to(sources / "files").as_posix() for path in sources.rglob("*.md")}
    assert made == {"code/peers.py.md", "data.md", "data/map/SOURCE.md"}


def test_the_link_check_finds_each_kind_of_fault(tmp_path):
    (tmp_path / "b.html").write_text('<p id="here">')
    sound = '<a href="b.html#here"><a href="#"><a href="https://example.org/">'
    faulty = '<a href="b.html#gone"><img src="c.png"><script src="https://example.org/x.js">'
    (tmp_path / "a.html").write_text(sound + faulty)
    assert broken_links(tmp_path) == [
        "a.html links to b.html#gone, but that page has no such anchor.",
        "a.html links to c.png, but the site has no such file.",
        "a.html loads https://example.org/x.js, and so would not work offline.",
    ]


@pytest.mark.parametrize(
    ("tex", "part"),
    [
        (r"\begin{aligned} a &= b \\ c &= d \end{aligned}", "<mjx-mtable"),
        (r"\begin{pmatrix} 1 & 0 \\ 0 & 1 \end{pmatrix}", "<mjx-mtable"),
        (r"\begin{cases} 1 & \text{if } i \sim j \\ 0 \end{cases}", "<mtext>if"),
        (r"\underbrace{a + b}_{\text{prior}}", "<mjx-stretchy-h"),
    ],
)
def test_a_textbooks_formulas_are_typeset(tex, part):
    assert part in typeset(tex, display=True)


def test_a_mistake_in_a_formula_fails_the_build(tmp_path):
    with pytest.raises(FormulaError, match="Missing close brace"):
        typeset(r"\frac{a}{b")
    (tmp_path / "conf.py").write_text(
        "extensions = ['website.formulas']; html_math_renderer = 'typeset'"
    )
    (tmp_path / "index.rst").write_text(r":math:`\sigmaa`")
    command = [sys.executable, "-m", "sphinx", "--fail-on-warning", tmp_path, tmp_path / "out"]
    run = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert run.returncode == 1
    assert r"Undefined control sequence \sigmaa" in run.stderr


def test_the_build_replaces_no_folder_but_a_site(tmp_path, capsys):
    (tmp_path / "thesis.txt").write_text("mine")
    with pytest.raises(SystemExit):
        main([str(tmp_path)])
    assert "Name a new folder" in capsys.readouterr().err
    assert (tmp_path / "thesis.txt").exists()


def test_a_moving_figure_takes_the_place_of_a_still(tmp_path):
    _, widget, mover, figure = as_page(lesson_of(tmp_path, still(tags=["mover-nu"]), still())).cells
    assert (widget.outputs, mover.source) == ([], "```{mover} nu\n```")
    assert figure.metadata.mystnb["image"]["alt"] == "A map of risks"


def test_a_moving_figure_can_have_directions_of_its_own(tmp_path):
    page = as_page(lesson_of(tmp_path, still(tags=["mover-nu"], on_site="drag ν.")))
    assert page.cells[2].source == "*On this site:* drag ν."


def test_slides_use_the_authors_own_words_where_there_are_any(tmp_path):
    text = new_markdown_cell("## Model\n\nFirst $$a$$\n\nThen $$b$$")
    text.metadata.on_slide = ["", "Mine:"]
    lesson = lesson_of(tmp_path, text, still(on_slide=["My caption."]), "The lesson's caption.")
    _, model, figure = Outline(lesson, {}).slides
    assert model.parts == ["First", "$$a$$", "Mine:", "$$b$$"]
    assert "My caption." in figure.parts[1]


def test_an_author_can_set_the_scene_for_a_question_and_reword_its_answer(tmp_path):
    text = new_markdown_cell(
        "## Guess\n\n> **Predict.** How many?\n\n"
        "<details>\n<summary>Open</summary>\n\nSee the dots.\n\n</details>"
    )
    text.metadata.on_slide = ["We draw 30 maps.", "Half."]
    _, guess = Outline(lesson_of(tmp_path, text), {}).slides
    assert guess.parts[0] == "We draw 30 maps."
    assert "Half." in guess.parts[2]
    assert "See the dots." not in guess.parts[2]


def test_no_slide_is_empty_or_repeats_a_sentence_or_splits_a_list(tmp_path):
    recap = "## Recap\n\n" + f"- {'A long point. ' * 10}\n" * 8
    quoted = "The map is flat. So we write:\n\n> Nothing was found. Do nothing."
    lesson = lesson_of(tmp_path, "## Part\n\n### Map", still(), quoted, recap)
    _, figure, quotation, recap = Outline(lesson, {}).slides
    assert "The map is flat. So we write:" in figure.parts[1]
    assert quotation.parts == ["> Nothing was found. Do nothing."]
    assert len(recap.parts) == 8


@pytest.mark.parametrize("path", LESSONS, ids=lambda path: path.stem)
def test_all_the_words_written_for_a_lessons_slides_reach_them(path):
    lesson = Lesson.read(path)
    shown = "".join(part for slide in Outline(lesson, {}).slides for part in slide.parts)
    written = [it for cell in lesson.notebook.cells for it in cell.metadata.get("on_slide", [])]
    assert [words for words in written if words not in shown] == []


def test_sentences_end_neither_in_formulas_nor_after_initials():
    said = ["Besag et al. (1991) chose $a. B$.", "J. Snow drew `x. Y` maps?", "$y$ is 1.5."]
    assert sentences(" ".join(said)) == said


def test_slides_show_the_points_and_keep_the_prose_as_notes(tmp_path):
    first, second = "It is said at length, " * 16 + "once.", "It is said again."
    lesson = lesson_of(
        tmp_path,
        f"## Model\n\nAn [offset](glossary.md#offset). {first} So $$y = 1$$ where $y$ counts.",
        still(),
        f"The map is flat. {first} {second}\n\n> **Predict.** How high?",
        "<details>\n<summary>Open</summary>\n\nOver 2. Run the next cell.\n\n</details>",
        new_markdown_cell("Secret.", metadata={"tags": ["solution"]}),
        "## Exercises\n\n### Exercise 1.1\n\nSecret.\n\n## Recap\n\n- One.\n- Two.",
        "## The same in R\n\nSecret.",
    )
    _, model, figure, prompt, recap = Outline(lesson, {"offset": "A known term."}).slides
    assert "A known term." in model.parts[0]
    assert model.parts[1:] == ["So", "$$y = 1$$", "where $y$ counts."]
    assert "The map is flat." in figure.parts[1]
    assert second in figure.notes[-1]
    assert second not in "".join(figure.parts)
    assert prompt.parts[1] == '<div class="fragment answer">\n\nOver 2.\n\n</div>'
    assert (recap.heading, len(recap.parts)) == ("Recap", 2)
    assert "Secret" not in str([model, figure, prompt, recap])


def test_a_list_on_a_slide_keeps_the_words_that_lead_to_it(tmp_path):
    lesson = lesson_of(
        tmp_path, "## Test\n\nWe invent two worlds.\n\n- One is flat.\n- One is not."
    )
    _, test = Outline(lesson, {}).slides
    assert (test.parts[0], len(test.parts)) == ("We invent two worlds.", 3)


def test_a_short_paragraph_that_leads_to_an_equation_is_shown_whole(tmp_path):
    lead = "Deaths are " + "very " * 35 + "rare. That gives"
    _, model = Outline(lesson_of(tmp_path, f"## Model\n\n{lead} $$y = 1$$"), {}).slides
    assert model.parts == [lead, "$$y = 1$$"]


def test_a_slide_does_not_lead_to_a_definition_with_its_own_words(tmp_path):
    lesson = lesson_of(tmp_path, "## Model\n\nAn [offset](glossary.md#offset) is known. Use one.")
    _, model = Outline(lesson, {"offset": "**offset** An offset is known."}).slides
    assert "".join(model.parts).count("is known") == 1


@pytest.mark.parametrize(("letters", "is_wide"), [(60, False), (90, True)])
def test_wide_output_gets_smaller_type_on_a_slide(letters, is_wide, tmp_path):
    printed = new_code_cell("say()", outputs=[new_output("stream", text="x" * letters)])
    _, result = Outline(lesson_of(tmp_path, "## Result", printed), {}).slides
    assert ('class="printed wide"' in result.parts[0]) == is_wide
