"""Python that repeats what an app shows."""

import dataclasses
import re
from collections.abc import Callable, Mapping, Sequence
from html import escape
from itertools import count

import panel as pn

from dmtoolkit.errors import InputError
from dmtoolkit.priors import Prior
from dmtoolkit.priors.common.hyperpriors import Hyperprior
from dmtoolkit.priors.common.spelling import describe, is_frozen, is_random_variable
from dmtoolkit.priors.storing.distribution_records import reads_back
from dmtoolkit.priors.storing.parsing import parse_value, prior_classes


class CodeBox:
    """A button, and the code that it reveals. `revealed` is called when it does."""

    def __init__(self, revealed: Callable[[], None] = lambda: None) -> None:
        self._script: str | Callable[[], str] = ""
        self.toggle = pn.widgets.Toggle(label="Show code", margin=0)
        self.pane = pn.pane.HTML(visible=False, sizing_mode="stretch_width", disable_math=True)
        self._revealed = revealed
        self.toggle.param.watch(self._on_toggle, "value")

    def _on_toggle(self, _event: object) -> None:
        self.set(self._script)
        if self.toggle.value:
            self._revealed()

    @property
    def script(self) -> str:
        return self._script if isinstance(self._script, str) else self._script()

    def set(self, script: str | Callable[[], str]) -> None:
        """Give the code, or a function that writes it only if it is asked for."""
        self._script, self.pane.visible = script, self.toggle.value
        if self.toggle.value:
            style = "background:#f6f6f6;padding:10px;margin:0;white-space:pre-wrap;user-select:all"
            self.pane.object = f'<pre style="{style}">{escape(self.script)}</pre>'


class _Writer:
    """Writes priors as code, and keeps a list of what the user has to supply."""

    def __init__(self) -> None:
        self.to_fill_in: list[str] = []
        self._blanks = count(1)

    def prior(self, prior: Prior) -> str:
        name = type(prior).__name__
        arguments = [
            f"{field.name}={self._argument(name, field.name, getattr(prior, field.name))}"
            for field in dataclasses.fields(prior)
            if getattr(prior, field.name) is not field.default
        ]
        call = f"{name}({', '.join(arguments)})"
        if prior_classes().get(name) is type(prior):
            return f"dm.{call}"
        request = f"# Fill in: define or import your own prior, the class {name}."
        if request not in self.to_fill_in:
            self.to_fill_in.append(request)
        return call

    def _argument(self, owner: str, name: str, value: object) -> str:
        if isinstance(value, Prior):
            return self.prior(value)
        if _can_be_typed(value):
            return describe(value)
        blank = f"{name}_{next(self._blanks)}"
        shown = " ".join(describe(value).split())  # a line break would end the comment
        self.to_fill_in += [
            f"# Fill in: replace the dots with the {name} that you gave {owner}, {shown}.",
            f"{blank} = ...",
        ]
        return blank

    def script(self, *lines: str) -> str:
        body = "\n".join(lines)
        imports = "from scipy import stats\n\n" * bool(re.search(r"\bstats\.", body))
        parts = f"{imports}import dmtoolkit as dm", "\n".join(self.to_fill_in), body
        return "\n\n".join(filter(None, parts)) + "\n"


def _can_be_typed(value: object) -> bool:
    """Whether the value's code makes it again in a script that imports only dm and stats."""
    try:
        parse_value(describe(value))
    except InputError:
        return False
    if isinstance(value, Hyperprior) or is_frozen(value) or is_random_variable(value):
        return reads_back(value)
    return True


def _map_and_priors(write: _Writer, source: str | None, priors: Mapping[str, Prior]) -> list[str]:
    own_map = "...  # Fill in: replace the dots with the map that you gave dm.explore."
    return [
        f"areas = {source or own_map}",
        *(f"{name} = {write.prior(prior)}" for name, prior in priors.items()),
        f"priors = [{', '.join(priors)}]",
    ]


def priors_script(source: str | None, priors: Mapping[str, Prior], area: str, seed: int) -> str:
    write = _Writer()
    return write.script(
        *_map_and_priors(write, source, priors),
        "print([prior.tcv(areas) for prior in priors])",
        f"draws = [prior.sample(areas, seed={seed})[0] for prior in priors]",
        f"dm.plots.correlation(priors, areas, area={area!r})",
    )


def time_priors_script(
    source: str | None,
    priors: Mapping[str, Prior],
    area: str,
    seed: int,
    periods: int,
    period: int | str,
    part: str,
) -> str:
    write = _Writer()
    return write.script(
        *_map_and_priors(write, source, priors),
        f"print([prior.tcv(areas, periods={periods}) for prior in priors])",
        f'shown = {{"periods": {periods}, "part": {part!r}}}',
        f'chosen = {{"area": {area!r}, "period": {period!r}}}',
        f"draws = dm.plots.space_time(priors, areas, seed={seed}, **shown)",
        'correlations = dm.plots.space_time(priors, areas, show="correlation", **shown, **chosen)',
        'curves = dm.plots.correlation(priors, areas, over="periods", **shown, **chosen)',
        "dm.plots.in_grid([draws, correlations, curves], columns=1)",
    )


def smoothing_script(source: str, prior: Prior) -> str:
    write = _Writer()
    return write.script(
        f"data = {source}",
        f"smoothed = dm.approximate(data, {write.prior(prior)})",
        "print(smoothed.smoothing())",
        "smoothed.plot_map()",
    )


def fit_script(
    source: str, priors: Mapping[str, Prior], covariates: Sequence[str], seed: int
) -> str:
    write = _Writer()
    shown = '["measure", "comparison", "ratio", "lower", "upper"]'
    effects = [f"    print(fit.effects()[{shown}].to_string())"] if covariates else []
    tables = ("trend", "variance_split") * any(it.is_over_time for it in priors.values())
    over_time = [f"    print(fit.{table}().round(2).to_string())" for table in tables]
    return write.script(
        f"data = {source}",
        "priors = {",
        *(f"    {name!r}: {write.prior(prior)}," for name, prior in priors.items()),
        "}",
        "fits = {",
        f"    name: dm.fit(data, prior, {list(covariates)!r}, seed={seed})",
        "    for name, prior in priors.items()",
        "}",
        "for number, (name, fit) in enumerate(fits.items(), start=1):",
        "    if data.at_risk is None:",
        '        table, raw, smoothed = fit.risks(), "smr", "risk"',
        "    else:",
        '        table, raw, smoothed = fit.rates(per=100_000), "raw_rate", "rate"',
        '    columns = ["name", "observed", raw, smoothed, "lower", "upper"]',
        '    print(f"{name}: the highest areas. results_{number}.xlsx has them all.")',
        "    print(table.nlargest(10, smoothed)[columns].round(2).to_string())",
        *effects,
        *over_time,
        '    fit.export(f"results_{number}.xlsx")',
        'criteria = ["log_score", "log_score_diff", "log_score_se", "dic", "waic", "converged"]',
        "print(dm.compare(fits)[criteria].to_string())",
        'dm.report(fits, "report.html")',
    )
