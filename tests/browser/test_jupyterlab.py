from browsing import (
    PATIENCE,
    choose_prior,
    drag,
    figure_sizes,
    notebook,
    open_tab,
    point_at,
    settle,
    slider,
    wait_for_plot,
)

CELLS = [
    "import dmtoolkit as dm\ndm.explore(dm.Leroux(1, 0.5))",
    'dm.interact(lambda prior: print(f"rho is {prior.rho:.3f}"), dm.ProperCAR(1, 0.5))',
    'dm.plots.neighbours(dm.datasets.load("north_carolina"))',
]


def test_sliders_and_figures_work_in_jupyterlab(page, tmp_path):
    with notebook(page, tmp_path, CELLS):
        before = wait_for_plot(page, "A: correlation", "valueA")
        assert len(wait_for_plot(page, "Neighbours", "x0")[0]) > 200
        drag(page, slider(page, "λ"), 100)
        after = wait_for_plot(page, "A: correlation", "valueA", unlike=before)
        page.mouse.up()
        assert after[0][28] > before[0][28]
        page.mouse.click(*point_at(page, "A: correlation", 8))
        page.get_by_text("Correlation with area 8", exact=True).wait_for()
        page.get_by_role("combobox", name="Chosen area").select_option("25")
        page.get_by_text("Correlation with area 25", exact=True).wait_for()
        open_tab(page, "B")
        choose_prior(page, "IID")
        page.get_by_text("Under B, TCV").wait_for()
        open_tab(page, "A")
        page.get_by_text("Under A, TCV").wait_for()
        settle(page)
        assert not page.get_by_text("Traceback").count()

        page.locator(".jp-OutputArea").get_by_text("rho is 0.500").wait_for()
        page.locator(".widget-slider", has_text="ρ").get_by_role("slider").press("ArrowRight")
        page.locator(".jp-OutputArea").get_by_text("rho is 0.501").wait_for()

        stills = page.locator(".jp-RenderedImage img")
        assert [still.is_visible() for still in stills.all()] == [False, False]
        page.evaluate("jupyterapp.commands.execute('docmanager:save')")
        saved = (tmp_path / "try.ipynb").read_text("utf-8")
        assert len(saved) < 400_000
        assert saved.count('"image/png": "') == 2

        page.reload()
        before = wait_for_plot(page, "A: correlation", "valueA")
        assert len(wait_for_plot(page, "Neighbours", "x0")[0]) > 200
        drag(page, slider(page, "λ"), -100)
        after = wait_for_plot(page, "A: correlation", "valueA", unlike=before)
        page.mouse.up()
        assert after[0][28] < before[0][28]


def test_the_apps_have_room_in_a_narrow_cell(page, tmp_path):
    three_maps = (
        "dm.explore([dm.ICAR(1), dm.IID(1), dm.Leroux(1, 0.9)], dm.datasets.load('germany'))"
    )
    with notebook(page, tmp_path, [f"import dmtoolkit as dm\n{three_maps}", "dm.ui.FitApp()"]):
        page.set_viewport_size({"width": 800, "height": 5000})  # with the file browser open
        wait_for_plot(page, "Neighbours", "x0")
        settle(page)
        sizes = figure_sizes(page)
        assert len(sizes) == 7
        assert all(width >= 250 for width, _ in sizes), sizes
        outputs = page.locator(".jp-OutputArea-output:visible")
        assert outputs.evaluate_all("all => all.every(it => it.scrollWidth <= it.clientWidth)")
        with page.expect_download() as started:
            page.get_by_role("button", name="PDF of “Neighbours").click()
        assert started.value.path().read_bytes().startswith(b"%PDF")


def test_a_saved_notebook_shows_stills_until_it_is_run(browser, tmp_path):
    # Not a watched page, since JupyterLab logs that the old kernel's widgets are gone.
    page = browser.new_page()
    page.set_default_timeout(PATIENCE)
    with notebook(page, tmp_path, ["import dmtoolkit as dm\ndm.notebook()", CELLS[2]]):
        still = page.locator(".jp-RenderedImage img")
        still.wait_for(state="attached")
        page.evaluate("jupyterapp.commands.execute('docmanager:save')")
        page.evaluate("jupyterapp.shell.currentWidget.sessionContext.restartKernel()")
        page.reload()
        still.wait_for()
        page.get_by_text("model not found").wait_for(state="attached")
        assert not page.get_by_text("model not found").is_visible()
        page.evaluate("void jupyterapp.commands.execute('notebook:run-all-cells')")
        wait_for_plot(page, "Neighbours", "x0")
        still.wait_for(state="hidden")


def test_an_upload_in_a_notebook_goes_with_the_kernel(page, tmp_path, monkeypatch):
    (temporary := tmp_path / "temporary").mkdir()
    monkeypatch.setenv("TMPDIR", str(temporary))
    content = "id,deaths,population\nŁódź,3,1000\nKraków,9,2000\n".encode("utf-16")
    with notebook(page, tmp_path, ["import dmtoolkit as dm\ndm.ui.FitApp()"]):
        page.get_by_label("Data", exact=True).select_option(label="Upload your own files…")
        page.locator(".filepond--root input[type=file]").set_input_files(
            {"name": "zgony.csv", "mimeType": "text/csv", "buffer": content}
        )
        page.get_by_text("2 areas: 12 cases").wait_for()
        assert [file.read_bytes() for file in temporary.rglob("zgony.csv")] == [content]
    assert not list(temporary.rglob("zgony.csv"))
