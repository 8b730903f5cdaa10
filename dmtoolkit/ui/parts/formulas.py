"""A prior's formula as MathML, which browsers draw with no script and no network."""

import re
from functools import lru_cache
from html import escape
from string import Template

from latex2mathml.converter import convert

from dmtoolkit.priors import Prior
from dmtoolkit.priors.common.parameters import Vector, values_of

_SUBSCRIPT = re.compile(r"(?<=\w)_(−?\w+)")
_NUMBER = re.compile(r"<mtext>@(\w+)@</mtext>")


def with_subscripts(words: str) -> str:
    """Plain words as HTML, in which b_i becomes b with the subscript i."""
    return _SUBSCRIPT.sub(r"<sub>\1</sub>", escape(words))


def formula(prior: Prior) -> str:
    """The formula's lines. A fixed parameter is a marked number, and any other is its symbol."""
    description = prior.description()
    symbols, numbers = _parameters_of(prior)
    numbers |= description.derived
    # The TeX has only a mark for each number, so that it is converted once for a whole drag.
    in_tex = symbols | {name: rf"\text{{@{name}@}}" for name in numbers}
    lines = (_mathml(Template(line).substitute(in_tex)) for line in description.formula)
    return _NUMBER.sub(lambda mark: _number(numbers[mark[1]]), "".join(lines))


def formula_in_symbols(prior: Prior) -> str:
    return formula(prior.replace(**dict.fromkeys(prior.parameters())))


def _parameters_of(prior: Prior) -> tuple[dict[str, str], dict[str, float]]:
    """By the names that a formula can use: all their symbols, and the numbers of the fixed ones."""
    symbols: dict[str, str] = {}
    numbers: dict[str, float] = {}
    for name, parameter in prior.parameters().items():
        symbol, value = parameter.tex or parameter.symbol, getattr(prior, name)
        symbols[name] = f"{{{symbol}}}"
        if isinstance(parameter, Vector):
            symbols |= {
                f"{name}_{k}": f"{symbol}_{{{k}}}" for k in range(len(values_of(parameter.start)))
            }
        if isinstance(value, float):
            numbers |= {name: value, f"{name}_0": value}
        elif isinstance(value, tuple):
            numbers |= {f"{name}_{k}": entry for k, entry in enumerate(value)}
    return symbols, numbers


@lru_cache(maxsize=512)
def _mathml(tex: str) -> str:
    markup = convert(tex, display="block")
    # The converter takes \sim for a letter. It is a sign, with no space round it under a sum.
    markup = markup.replace("</mi><mi>&#x0007E;</mi><mi>", "</mi><mi>∼</mi><mi>")
    markup = markup.replace("<mi>&#x0007E;</mi>", "<mo>∼</mo>")
    return markup.replace(' xmlns="http://www.w3.org/1998/Math/MathML"', "")


def _number(value: float) -> str:
    digits = f"{abs(value):.6g}"
    return f'<mn class="set">{f"(−{digits})" if value < 0 else digits}</mn>'
