"""The kinds of control by which an argument of `dm.read` is given."""

import csv
import re
from collections.abc import Callable, Mapping

import pandas as pd
import panel as pn

from dmtoolkit.ui.controls import WIDE
from dmtoolkit.ui.notices import Notice
from dmtoolkit.ui.preview import Preview
from dmtoolkit.ui.widgets import WITHOUT_ARROWS, MultiChoice, checkbox, or_none

_MOST_VALUES = 5000
_NUMBER = WIDE | {"placeholder": "", "stylesheets": [WITHOUT_ARROWS]}


class Control:
    """Widgets for one argument. `changed` is called whenever one of them changes."""

    def __init__(self, *widgets: pn.widgets.Widget) -> None:
        self.widgets = widgets
        self.changed: Callable[[], None] = lambda: None
        self.layout = pn.Column(*widgets, sizing_mode="stretch_width")
        self._blank = [widget.value for widget in widgets]
        for widget in widgets:
            widget.param.watch(lambda _: self.changed(), "value")

    @property
    def in_use(self) -> bool:
        return [widget.value for widget in self.widgets] != self._blank

    @property
    def label(self) -> str:
        return self.widgets[0].label

    @property
    def choices(self) -> dict[str, str]:
        """What a menu shows for each of its values."""
        options = getattr(self.widgets[0], "options", None) if self.widgets else None
        return {it: shown for shown, it in options.items()} if isinstance(options, dict) else {}

    def argument(self) -> object:
        """What to give `dm.read`, or None to give nothing."""
        return self.widgets[0].value if self.in_use else None

    def clear(self) -> None:
        for widget, blank in zip(self.widgets, self._blank, strict=True):
            widget.value = blank

    def offer(self, preview: Preview) -> None:
        """List what these files hold."""

    def suggest(self, message: str) -> None:
        """Get ready for what a message asks, without changing the argument."""


def choice(label: str, options: Mapping[str, str]) -> Control:
    """The first option is what `dm.read` does unasked."""
    return Control(pn.widgets.Select(label=label, options=dict(options), **WIDE))


def words(label: str, placeholder: str) -> Control:
    return Control(pn.widgets.TextInput(label=label, placeholder=placeholder, **WIDE))


def whole_number(label: str, least: int = 0) -> Control:
    return Control(_whole_number(label, least))


def distance(label: str) -> Control:
    return Control(pn.widgets.FloatInput(label=label, value=None, start=0, **_NUMBER))


def _whole_number(label: str, least: int = 0) -> pn.widgets.IntInput:
    return pn.widgets.IntInput(label=label, value=None, start=least, **_NUMBER)


class Marks(Control):
    """A list typed with commas, such as `-, .., -999`. Quotes and brackets are optional."""

    def __init__(self, label: str, example: str) -> None:
        super().__init__(pn.widgets.TextInput(label=label, placeholder=f"e.g. {example}", **WIDE))

    def argument(self) -> list[str | float] | None:
        typed = self.widgets[0].value.strip()
        if copied := re.fullmatch(r"""\[(["'].*["']|[-\d., ]*\d)\]""", typed):
            typed = copied[1]
        quote = "'" if typed.startswith("'") else '"'
        marks = next(csv.reader([typed], skipinitialspace=True, quotechar=quote), [])
        # An empty mark stands for blank cells, so it counts only if it was typed as "".
        return [_number_or_text(it.strip()) for it in marks if it or quote * 2 in typed] or None


def _number_or_text(mark: str) -> str | float:
    if re.fullmatch(r"-?[0-9]{1,15}", mark):
        return int(mark)
    return float(mark) if re.fullmatch(r"-?[0-9]{1,15}\.[0-9]+", mark) else mark


class Censored(Control):
    """A tick for marks that state their own range, and the two ends for marks that don't."""

    def __init__(self, label: str) -> None:
        self.tick = checkbox(label, **WIDE)
        self.ends = _whole_number("Fewest hidden"), _whole_number("Most hidden")
        for end in self.ends:
            end.param.watch(self._tick, "value")
        super().__init__(self.tick, *self.ends)
        self.unfinished = Notice()
        ends = pn.Row(*self.ends, sizing_mode="stretch_width")
        self.layout.objects = [self.tick, ends, self.unfinished.pane]

    def _tick(self, _event: object) -> None:
        filled = sum(end.value is not None for end in self.ends)
        self.unfinished.say("The range is used once it has both ends." if filled == 1 else None)
        if filled == 2:
            self.tick.value = True

    def argument(self) -> bool | tuple[int, int] | None:
        fewest, most = (end.value for end in self.ends)
        if not self.tick.value:
            return None
        return True if None in (fewest, most) else (fewest, most)


class Columns(Control):
    """One column for each label, all of which must be chosen."""

    def __init__(self, *labels: str) -> None:
        menus = (pn.widgets.Select(label=it, options=or_none([]), **WIDE) for it in labels)
        super().__init__(*menus)

    def offer(self, preview: Preview) -> None:
        for menu in self.widgets:
            kept = menu.value if menu.value in preview.columns else ""
            menu.param.update(options=or_none(preview.columns), value=kept)

    def argument(self) -> str | tuple[str, ...] | None:
        chosen = tuple(menu.value for menu in self.widgets)
        if not all(chosen):
            return None
        return chosen[0] if len(chosen) == 1 else chosen


class SeveralColumns(Control):
    def __init__(self, label: str) -> None:
        super().__init__(MultiChoice(label=label, placeholder="choose columns", **WIDE))

    def offer(self, preview: Preview) -> None:
        self.widgets[0].offer(list(preview.table))


class Where(Control):
    """A column, and then its values. Once it has some, a further column can be chosen."""

    def __init__(self, label: str) -> None:
        super().__init__()
        self._label, self._table = label, pd.DataFrame()
        self.rows: list[tuple[pn.widgets.Select, MultiChoice]] = []
        self.clear()

    @property
    def label(self) -> str:
        return self._label

    @property
    def in_use(self) -> bool:
        return any(values.value for _, values in self.rows)

    def argument(self) -> dict[str, object] | None:
        kept: dict[str, list[object]] = {}
        for column, values in self.rows:
            if values.value:
                kept.setdefault(column.value, []).extend(values.value)
        return {column: it[0] if len(it) == 1 else it for column, it in kept.items()} or None

    def clear(self) -> None:
        self.rows, self.layout.objects = [], []
        self._add_row()

    def offer(self, preview: Preview) -> None:
        self._table = preview.table
        for column, values in self.rows:
            kept = column.value if column.value in self._table else ""
            column.param.update(options=or_none(list(self._table)), value=kept)
            self._offer_values(column, values)

    def suggest(self, message: str) -> None:
        """Choose the column of an example such as where={"Year": 2021}."""
        example = re.search(r"""where=\{(["'])(.+?)\1:""", message)
        chosen = [column.value for column, _ in self.rows]
        if example and example[2] in self._table and example[2] not in chosen and not chosen[-1]:
            self.rows[-1][0].value = example[2]

    def _add_row(self) -> None:
        label = "and, among those, by the column" if self.rows else self._label
        column = pn.widgets.Select(label=label, options=or_none(list(self._table)), **WIDE)
        values = MultiChoice(placeholder="choose the values to keep", visible=False, **WIDE)
        column.param.watch(lambda _: self._on_column(column, values), "value")
        values.param.watch(self._on_values, "value")
        self.rows.append((column, values))
        self.layout.extend([column, values])

    def _on_column(self, column: pn.widgets.Select, values: MultiChoice) -> None:
        values.value = []
        self._offer_values(column, values)

    def _offer_values(self, column: pn.widgets.Select, values: MultiChoice) -> None:
        offered = values_in(self._table[column.value], _MOST_VALUES) if column.value else []
        values.offer(offered)
        values.visible = bool(column.value)

    def _on_values(self, _event: object) -> None:
        if self.rows[-1][1].value:
            self._add_row()
        self.changed()


def values_in(column: pd.Series, most: int | None = None) -> list[object]:
    """In the file's order, as numbers and text that can be written in a script."""
    values = column.dropna().drop_duplicates().iloc[:most].tolist()
    blank = [""] if column.isna().any() else []
    return list(dict.fromkeys([*map(_plain, values), *blank]))


def _plain(value: object) -> object:
    if isinstance(value, float) and value.is_integer():
        return int(value)
    if isinstance(value, pd.Timestamp) and value == value.normalize():
        return value.date().isoformat()
    return value if isinstance(value, int | float | str) else str(value)
