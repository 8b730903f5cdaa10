"""The command's flags for input, one for each argument of `dm.read`."""

import argparse
import ast
import re
import shlex
from collections.abc import Callable
from pathlib import Path
from typing import NotRequired, TypedDict, Unpack

from dmtoolkit.areas import AreaData
from dmtoolkit.errors import InputError
from dmtoolkit.priors.storing.parsing import prior_classes
from dmtoolkit.reading.pipeline import read
from dmtoolkit.reading.request import as_list


class _Parsing(TypedDict, total=False):
    action: str
    choices: tuple[str, ...]
    default: str
    nargs: int | str
    type: Callable[[str], float]


class _Flag(_Parsing):
    """The keywords of argparse's `add_argument`."""

    help: str
    metavar: NotRequired[str | tuple[str, ...]]


def _flag(meaning: str, metavar: str | tuple[str, ...], **more: Unpack[_Parsing]) -> _Flag:
    return {"help": meaning, "metavar": metavar, **more}


def _choice(meaning: str, *choices: str) -> _Flag:
    return {"help": f"{meaning} (default: {choices[0]})", "choices": choices, "default": choices[0]}


_FLAGS: dict[str, dict[str, _Flag]] = {
    "columns": {
        "id": _flag("area ids (default: id)", "COLUMN", default="id"),
        "observed": _flag("counts (default: observed)", "COLUMN", default="observed"),
        "expected": _flag("expected counts (default: expected)", "COLUMN"),
        "population": _flag("populations, instead of --expected", "COLUMN"),
        "trials": _flag("binomial trials, instead of --expected", "COLUMN"),
        "time": _flag("periods, such as years, to follow each area over time", "COLUMN"),
        "name": _flag("area names", "COLUMN"),
        "coords": _flag("area centres: on a plane, or longitude and latitude", ("X", "Y"), nargs=2),
        "strata": _flag(
            "add up an area's rows over these, such as age or year", "COLUMN", nargs="+"
        ),
        "reference_rates": _flag("a table of the strata and their rate", "FILE"),
    },
    "rows and marks": {
        "where": _flag(
            "keep the rows with this value, as in --where year=2021 sex=F sex=M",
            "COLUMN=VALUE",
            nargs="+",
            action="extend",
        ),
        "censored": _flag(
            "use hidden counts such as <5. With two numbers, as in --censored 1 9, blanks and "
            "marks such as * hide a count in that range",
            "N",
            nargs="*",
        ),
        "total": _flag("all cases, hidden ones included, if you know them", "N", type=int),
        "zero": _flag("the marks that mean none, such as -", "MARK", nargs="+", action="extend"),
        "missing": _flag(
            "the marks that mean unknown, such as -999", "MARK", nargs="+", action="extend"
        ),
        "absent": _choice("a mapped area without a row", "missing", "zero", "drop"),
        "unmapped": _choice("a row whose area is not on the map", "refuse", "drop"),
        "fractional": _choice("counts that are not whole numbers", "refuse", "round"),
    },
    "map and neighbours": {
        "map": _flag("a GeoPackage, GeoJSON, TopoJSON, KML file or shapefile", "FILE"),
        "map_id": _flag("the map's ids, if the column differs from --id", "COLUMN"),
        "neighbours": _flag("GAL, GWT, INLA, GeoBUGS, an edge list or a matrix", "FILE"),
        "rule": {
            "help": "polygons share a point (queen, the default) or a side (rook)",
            "choices": ("queen", "rook"),
            "default": "queen",
        },
        "snap": _flag("close gaps between polygons up to this wide", "METRES", type=float),
        "join_islands": {"help": "join each island to its nearest area", "action": "store_true"},
        "nearest": _flag("neighbours are the K nearest centres", "K", type=int),
        "within": _flag("neighbours are the centres within this distance", "METRES", type=float),
    },
    "file formats": {
        "sheet": _flag("the workbook's sheet, if it has several", "NAME"),
        "layer": _flag("the map's layer, if it has several", "NAME"),
        "encoding": _flag("the table's code page, such as cp1250, if not Unicode", "NAME"),
        "decimal": _flag("the decimal mark, '.' or ',', if the table leaves it open", "MARK"),
        "delimiter": _flag("what separates the columns, such as ';' or tab", "MARK"),
    },
}


_NAMES = "|".join(name for flags in _FLAGS.values() for name in flags)
_EXAMPLE = (
    r"""\{[^{}]*\}|\[[^\[\]]*\]|\([^()]*\)|"[^"]*"|'[^']*'|True|-?\d+(?:\.\d+)?(?:e[-+]?\d+)?"""
)
_OFFER = re.compile(rf"""(?<![\w.'"])({_NAMES})=({_EXAMPLE})?""")
_CALL = re.compile(r"""(?<![\w.'"(=])dm\.(\w+)\((?:[^()]|\([^()]*\))*\)(?!\.\w)""")


def add_input_flags(parser: argparse.ArgumentParser) -> None:
    """Add the table of counts, and the flags that say how to read it."""
    parser.add_argument(
        "counts",
        type=Path,
        nargs="?",
        metavar="COUNTS",
        help="a table, such as a CSV or xlsx file, or a map whose attributes hold the counts",
    )
    for title, flags in _FLAGS.items():
        group = parser.add_argument_group(title)
        for name, settings in flags.items():
            group.add_argument(f"--{name.replace('_', '-')}", **settings)


def read_input(options: argparse.Namespace) -> AreaData:
    """The data that these flags describe."""
    given = {name: vars(options)[name] for flags in _FLAGS.values() for name in flags}
    if not (options.expected or options.population or options.trials):
        default = "population" if options.strata else "expected"
        given[default] = default
    given["where"] = _conditions(options.where or [])
    options.counts, given["censored"] = _table_and_censoring(options.counts, options.censored)
    return read(options.counts, **given)


def _conditions(words: list[str]) -> dict[str, list[str]]:
    """Several values of one column are alternatives. Any after the first may omit the column."""
    where: dict[str, list[str]] = {}
    column = None
    for word in words:
        name, equals, value = word.partition("=")
        if equals and name.strip("<> "):
            column = name
        elif column is None:
            raise InputError(f"--where takes COLUMN=VALUE, such as year=2021; got {word!r}.")
        else:
            value = word
        where.setdefault(column, []).append(value)
    return where


def _table_and_censoring(
    table: Path | None, words: list[str] | None
) -> tuple[Path, bool | tuple[int, int]]:
    """--censored may stand just before the table's name, which it then swallows."""
    if table is None and words:
        table, words = Path(words[-1]), words[:-1]
    if table is None:
        raise InputError("Name the table of counts, as in: dmtoolkit fit counts.csv --out results")
    if not words:
        return table, words is not None
    if ends := re.fullmatch(r"(\d+)[ ,-]+(\d+)", " ".join(words)):
        return table, (int(ends[1]), int(ends[2]))
    raise InputError(
        "--censored stands alone, or takes the smallest and the largest hidden count, as in "
        f"--censored 1 9; got {' '.join(words)!r}."
    )


def in_terms_of_flags(message: str) -> str:
    """A message, with the arguments of `dm.read` and the priors that it offers as flags."""
    message = _CALL.sub(_as_prior_flag, message)
    message = re.sub(r"dm\.read(?:'s)? (?=[a-z_]+=)", "", message)
    return _OFFER.sub(_as_flag, message).replace("dm.read", "the command")


def _as_prior_flag(call: re.Match[str]) -> str:
    """Only a space-time prior is sure to be the whole of --prior, and not a part of another."""
    kind = prior_classes().get(call[1])
    if kind is None or not kind.is_over_time:
        return call[0]
    return f"--prior {shlex.quote(call[0].replace('dm.', ''))}"


def _as_flag(offer: re.Match[str]) -> str:
    flag, example = f"--{offer[1].replace('_', '-')}", offer[2]
    try:
        value = ast.literal_eval(example or "True")
    except (SyntaxError, ValueError):  # a blank to fill in, such as […]
        return flag
    if isinstance(value, dict):
        value = [f"{column}={it}" for column in value for it in as_list(value[column])]
    words = [] if value is True else as_list(value)
    return " ".join([flag, *(shlex.quote(str(word)) for word in words)])
