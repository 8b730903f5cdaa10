"""Messages about the arguments of `dm.read`, in terms of the controls that stand for them."""

import ast
import re
from collections.abc import Mapping
from functools import partial

from dmtoolkit.reading.request import as_list
from dmtoolkit.ui.option_controls import Control

MENUS = {
    "map": "“Map”",
    "id": "“Area id”",
    "map_id": "“Area id in the map”",
    "name": "“Area names”",
    "observed": "“Observed”",
    **dict.fromkeys(("expected", "population", "trials"), "“Denominator”"),
}

_TEXT = r"""(?:"[^"]*"|'[^']*')"""
_BRACKETS = rf"""\{{(?:{_TEXT}|[^{{}}"'])*\}}|[\[(](?:{_TEXT}|[^\])"'])*[\])]"""
_EXAMPLE = rf"{_TEXT}|{_BRACKETS}|True|False|-?\d+(?:\.\d+)?"
_OFFER = re.compile(rf"""(?<![\w.'"])([a-z_]+)=({_EXAMPLE})?""")
_ARGUMENT_IN_LABEL = re.compile(r' \(([a-z_]+=|"\w+")\)$')


def in_terms_of_controls(message: str, controls: Mapping[str, Control]) -> str:
    """So that nobody looks for somewhere to type absent="zero"."""
    message = re.sub(r"\bgive dm\.read (?=[a-z_]+=)", "use ", message)
    message = re.sub(r"\bGive dm\.read (?=[a-z_]+=)", "Use ", message)
    message = re.sub(r"(?<=[Gg]ive )dm\.read |dm\.read(?:'s)? (?=[a-z_]+=)", "", message)
    message = message.replace("tell dm.read", "say").replace("dm.read", "the app")
    return _OFFER.sub(partial(_as_control, controls), message)


def _as_control(controls: Mapping[str, Control], offer: re.Match[str]) -> str:
    name, example = offer.groups()
    if name in controls:
        place, choices = f"“{_plain(controls[name].label)}”", controls[name].choices
    elif name in MENUS:
        place, choices = MENUS[name], {}
    else:
        return offer[0]
    try:
        value = ast.literal_eval(example or "True")
    except (SyntaxError, ValueError):  # a blank to fill in, such as […]
        return place
    if isinstance(value, bool):
        return place
    if name == "censored":
        return f"{' to '.join(map(str, as_list(value)))} under {place}"
    if isinstance(value, dict):
        return (
            " and ".join(f"{key} “{_typed(it)}”" for key, it in value.items()) + f" under {place}"
        )
    return f"“{_plain(choices.get(_typed(value), _typed(value)))}” under {place}"


def _typed(value: object) -> str:
    """As it is typed in a box, where a blank is a pair of quotes."""
    return ", ".join(str(it).replace("\t", "tab") or '""' for it in as_list(value))


def _plain(label: str) -> str:
    return _ARGUMENT_IN_LABEL.sub("", label)
