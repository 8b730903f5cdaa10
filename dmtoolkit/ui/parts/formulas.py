"""A prior's formula as MathML, which browsers draw with no script and no network."""

import re
from functools import lru_cache
from html import escape
from string import Template

import numpy as np
from latex2mathml.converter import convert

from dmtoolkit.priors import Prior
from dmtoolkit.priors.description import Quantity
from dmtoolkit.priors.parameters import Vector

_SUBSCRIPT = re.compile(r"(?<=\w)_(−?\w+)")
_NUMBER = re.compile(r"<mtext>@(\w+)@</mtext>")


def with_subscripts(words: str) -> str:
    """Plain words as HTML, in which b_i becomes b with the subscript i."""
    return _SUBSCRIPT.sub(r"<sub>\1</sub>", escape(words))


def formula(prior: Prior, with_numbers: bool = True) -> str:
    """The formula's lines, with a marked number or a symbol in the place of each parameter."""
    description = prior._description()
    quantities = _parameters_of(prior) | dict(description.derived)
    numbers = {
        name: it.value for name, it in quantities.items() if with_numbers and it.value is not None
    }
    # The TeX has only a mark for each number, so that it is converted once for a whole drag.
    in_tex = {
        name: rf"\text{{@{name}@}}" if name in numbers else f"{{{it.tex}}}"
        for name, it in quantities.items()
    }
    lines = (_mathml(Template(line).substitute(in_tex)) for line in description.formula)
    return _NUMBER.sub(lambda mark: _number(numbers[mark[1]]), "".join(lines))


def _parameters_of(prior: Prior) -> dict[str, Quantity]:
    found = {}
    for name, parameter in prior.parameters().items():
        symbol, value = parameter.tex or parameter.symbol, getattr(prior, name)
        found[name] = Quantity(symbol, value if isinstance(value, float) else None)
        is_fixed = isinstance(value, float | tuple)
        if isinstance(value, tuple) or isinstance(parameter, Vector):
            for k, entry in enumerate(np.atleast_1d(value if is_fixed else parameter.start)):
                found[f"{name}_{k}"] = Quantity(f"{symbol}_{{{k}}}", entry if is_fixed else None)
    return found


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
