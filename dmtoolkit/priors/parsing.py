"""Priors from text such as "BYM2(sigma=stats.halfnorm())". The text is read, never evaluated."""

import ast
from typing import Any

from dmtoolkit import priors
from dmtoolkit.errors import InputError
from dmtoolkit.priors.base import Prior

_EXAMPLE = "such as BYM2 or Leroux(sigma=stats.halfnorm(scale=2), lam=0.9)"
_OTHER_DISTRIBUTIONS = ("dirichlet", "Logistic", "Normal", "Uniform")


def prior_classes() -> dict[str, type[Prior]]:
    found = {name: getattr(priors, name) for name in priors.__all__ if name != "Prior"}
    return {name: it for name, it in found.items() if isinstance(it, type)}


def parse_prior(text: str) -> Prior:
    """A prior's name in any letter case, or the call that makes it."""
    prior = parse_value(text if "(" in text else text.replace("-", "_") + "()")
    if not isinstance(prior, Prior):
        raise InputError(f"{text!r} is not a prior. Give one {_EXAMPLE}.")
    return prior


def parse_value(text: str) -> Any:
    """A literal, a hyperprior or a prior."""
    try:
        return _value(ast.parse(text.strip(), mode="eval").body)
    except InputError:
        raise
    except (
        SyntaxError,
        ValueError,
        TypeError,
        OverflowError,
        RecursionError,
        MemoryError,
    ) as error:
        reason = f": {error}" if isinstance(error, TypeError) else ""
        raise InputError(
            f"Can't read {text!r}{reason}. Write it as in Python, from numbers, scipy.stats "
            f"distributions and priors, {_EXAMPLE}."
        ) from error


def _value(node: ast.expr) -> Any:
    if isinstance(node, ast.Call):
        keywords = {str(keyword.arg): _value(keyword.value) for keyword in node.keywords}
        return _named(node.func)(*map(_value, node.args), **keywords)
    if isinstance(node, ast.Name | ast.Attribute):
        return _named(node)
    return ast.literal_eval(node)


def _named(node: ast.expr) -> Any:
    module, _, name = ast.unparse(node).rpartition(".")
    ours = {key.lower(): getattr(priors, key) for key in priors.__all__ if key != "Prior"}
    for spelling in (name.lower(), name.lower().replace("_", "")):
        if module in ("", "dm") and spelling in ours:
            return ours[spelling]
    if name == "inf":
        return float("inf")
    if module in ("", "stats") and not name.startswith("_"):
        from scipy import stats

        found = getattr(stats, name, None)
        if isinstance(found, stats.rv_continuous) or (found and name in _OTHER_DISTRIBUTIONS):
            return found
    raise InputError(
        f"{ast.unparse(node)!r} is neither a prior nor a continuous scipy.stats distribution. "
        f"The priors are {', '.join(prior_classes())}."
    )
