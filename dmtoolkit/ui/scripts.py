"""Python that repeats what an app shows."""

import re
from collections.abc import Mapping, Sequence
from html import escape

import panel as pn

from dmtoolkit.priors import Prior
from dmtoolkit.ui.controls import WIDE


class CodeBox:
    """A button, and the code that it reveals."""

    def __init__(self) -> None:
        self.script = ""
        self.toggle = pn.widgets.Toggle(label="Show code", **WIDE)
        self.pane = pn.pane.HTML(visible=False, sizing_mode="stretch_width", disable_math=True)
        self.toggle.param.watch(lambda _: self.set(self.script), "value")

    def set(self, script: str) -> None:
        self.script, self.pane.visible = script, self.toggle.value
        if self.toggle.value:
            style = "background:#f6f6f6;padding:10px;margin:0;white-space:pre-wrap;user-select:all"
            self.pane.object = f'<pre style="{style}">{escape(script)}</pre>'


def _script(*lines: str) -> str:
    body = "\n".join(lines)
    imports = "from scipy import stats\n\n" * bool(re.search(r"\bstats\.", body))
    return f"{imports}import dmtoolkit as dm\n\n{body}\n"


def priors_script(source: str | None, priors: Mapping[str, Prior], area: str, seed: int) -> str:
    return _script(
        f"areas = {source}" if source else "# areas is the map that you gave dm.explore",
        *(f"{name} = dm.{prior!r}" for name, prior in priors.items()),
        f"priors = [{', '.join(priors)}]",
        "print([prior.tcv(areas) for prior in priors])",
        f"draws = [prior.sample(areas, seed={seed})[0] for prior in priors]",
        f"dm.plots.correlation(priors, areas, area={area!r})",
    )


def smoothing_script(source: str, prior: Prior) -> str:
    return _script(
        f"data = {source}",
        f"smoothed = dm.approximate(data, dm.{prior!r})",
        "print(smoothed.smoothing())",
        "smoothed.plot_map()",
    )


def fit_script(
    source: str, priors: Mapping[str, Prior], covariates: Sequence[str], seed: int
) -> str:
    return _script(
        f"data = {source}",
        "priors = {",
        *(f"    {name!r}: dm.{prior!r}," for name, prior in priors.items()),
        "}",
        "fits = {",
        f"    name: dm.fit(data, prior, {list(covariates)!r}, seed={seed})",
        "    for name, prior in priors.items()",
        "}",
        "print(dm.compare(fits))",
        'dm.report(fits, "report.html")',
    )
