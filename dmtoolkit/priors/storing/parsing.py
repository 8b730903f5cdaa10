"""Priors from text such as "BYM2(sigma=stats.halfnorm())". The text is read, never evaluated."""

import ast
import operator
from functools import partial
from typing import Any

from dmtoolkit import priors
from dmtoolkit.errors import InputError
from dmtoolkit.priors.base import Prior
from dmtoolkit.priors.common.spelling import TRANSFORMS, VARIABLES, is_random_variable

_EXAMPLE = "such as BYM2 or Leroux(sigma=stats.halfnorm(scale=2), lam=0.9)"
_OTHERS_IN_STATS = ("dirichlet", "make_distribution", "Mixture", *VARIABLES, *TRANSFORMS)
_OPERATORS = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
}
_DEEPEST = 10  # each abs() within another doubles the time that a density takes


def prior_classes() -> dict[str, type[Prior]]:
    found = {name: getattr(priors, name) for name in priors.__all__ if name != "Prior"}
    return {name: it for name, it in found.items() if isinstance(it, type)}


def parse_prior(text: str) -> Prior:
    """A prior's name in any letter case, or the call that makes it."""
    prior = parse_value(text if "(" in text else text.replace("-", "_") + "()")
    if not isinstance(prior, Prior):
        raise InputError(f"{text!r} is not a prior. Give one {_EXAMPLE}.")
    return prior


def parse_value(text: str) -> object:
    """A literal, a hyperprior or a prior."""
    try:
        return _value(ast.parse(text.strip(), mode="eval").body)
    except InputError:
        raise
    except Exception as error:  # SciPy's functions raise many kinds, on arguments that they reject
        explains = isinstance(error, TypeError | NotImplementedError)
        reason = f": {str(error).rstrip('.')}" if explains else ""
        raise InputError(
            f"Can't read {text!r}{reason}. Write it as in Python, from numbers, scipy.stats "
            f"distributions and priors, {_EXAMPLE}."
        ) from error


def _value(node: ast.expr, depth: int = 0) -> Any:
    if depth > _DEEPEST:
        raise ValueError("nested too deeply")
    inner = partial(_value, depth=depth + 1)
    match node:
        case ast.Call(func=ast.Name(id="float"), args=[ast.Constant(value="inf" | "-inf" as text)]):
            return float(text)
        case ast.Call():
            keywords = {str(keyword.arg): inner(keyword.value) for keyword in node.keywords}
            return _function(node.func, depth)(*map(inner, node.args), **keywords)
        case ast.Name() | ast.Attribute():
            return _named(node)
        case ast.List() | ast.Tuple():
            items = [inner(item) for item in node.elts]
            return items if isinstance(node, ast.List) else tuple(items)
        case ast.UnaryOp(op=ast.USub()):
            return -inner(node.operand)
        case ast.BinOp() if type(node.op) in _OPERATORS:
            return _arithmetic(node.op, inner(node.left), inner(node.right))
    return ast.literal_eval(node)


def _function(node: ast.expr, depth: int) -> Any:
    """What is called: a name, or a family such as stats.make_distribution(stats.gamma)."""
    return _value(node, depth + 1) if isinstance(node, ast.Call) else _named(node)


def _arithmetic(sign: ast.operator, left: object, right: object) -> object:
    """Only of a random variable with a number, since 9**9**9 would never be worked out."""
    variable, number = (left, right) if is_random_variable(left) else (right, left)
    if not (is_random_variable(variable) and isinstance(number, int | float)):
        raise ValueError("not a random variable with a number")
    return _OPERATORS[type(sign)](left, right)


def _named(node: ast.expr) -> object:
    module, _, name = ast.unparse(node).rpartition(".")
    ours = {key.lower(): getattr(priors, key) for key in priors.__all__ if key != "Prior"}
    for spelling in (name.lower(), name.lower().replace("_", "")):
        if module in ("", "dm") and spelling in ours:
            return ours[spelling]
    if name == "inf":  # also np.inf and math.inf
        return float("inf")
    if module in ("", "stats") and not name.startswith("_"):
        from scipy import stats

        found = getattr(stats, name, None)
        if isinstance(found, stats.rv_continuous) or (found and name in _OTHERS_IN_STATS):
            return found
    raise InputError(
        f"{ast.unparse(node)!r} is neither a prior nor a continuous scipy.stats distribution. "
        f"The priors are {', '.join(prior_classes())}."
    )
