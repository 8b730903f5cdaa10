"""The hyperpriors that the Fit app's menus offer, and a small drawing of each one's density."""

import math
from functools import lru_cache
from html import escape

import numpy as np

from dmtoolkit.priors.common.hyperpriors import Hyperprior
from dmtoolkit.priors.common.parameters import Parameter, Simplex, values_of
from dmtoolkit.results.display import significant
from dmtoolkit.sampling.density_tables import DensityTable

_FOR_SCALES = {
    "Half-normal, scale 0.5": "stats.halfnorm(scale=0.5)",
    "Half-Cauchy, scale 1": "stats.halfcauchy()",
    "Penalised complexity: 1% above 1": "dm.pc(1, 0.01)",
    "Penalised complexity: 1% above 0.5": "dm.pc(0.5, 0.01)",
    "Flat": "dm.flat",
    "Gamma(0.5, 0.0005) precision": "dm.on_precision(stats.gamma(0.5, scale=2000))",
    "Uniform variance, up to 100": "dm.on_variance(stats.uniform(0, 100))",
}
_FOR_SHARES = {
    "Beta(2, 2): favours the middle": "stats.beta(2, 2)",
    "Beta(0.5, 0.5): favours the ends": "stats.beta(0.5, 0.5)",
    "Beta(5, 1): favours values near 1": "stats.beta(5, 1)",
}
_FOR_COEFFICIENTS = {
    "Normal, standard deviation 0.5": "stats.norm(0, 0.5)",
    "Normal, standard deviation 3": "stats.norm(0, 3)",
}
_FAMILIES = {
    "stats.halfnorm": "half-normal",
    "stats.uniform": "uniform",
    "stats.expon": "exponential",
    "stats.norm": "normal",
    "dm.flat": "flat",
}
_ABSURD = 1e6
_WIDTH, _HEIGHT, _POINTS = 150, 40, 76


def offered(parameter: Parameter) -> dict[str, str]:
    """The code of each hyperprior that suits this parameter, by its name in the menu."""
    if isinstance(parameter, Simplex):
        return {}
    if parameter.is_scale:
        return _FOR_SCALES
    if parameter.upper == 1:
        return _FOR_SHARES
    if math.isinf(parameter.lower):
        return _FOR_COEFFICIENTS
    typical = values_of(parameter.start)[0] or parameter.slider[1] / 4
    return {
        f"Exponential, mean {typical:g}": f"stats.expon(scale={typical:g})",
        f"Gamma, mean {typical:g}: avoids 0": f"stats.gamma(2, scale={typical / 2:g})",
    }


def in_words(hyperprior: Hyperprior) -> str:
    """The name of a default's family. The drawing beside it gives its size."""
    return _FAMILIES.get(hyperprior.code.partition("(")[0], hyperprior.code)


def _surprise(hyperprior: Hyperprior, parameter: Parameter) -> str:
    """Where a typed distribution may not be the one that was meant."""
    least = max(parameter.lower, 0)
    if not hyperprior.proper or (math.isinf(parameter.lower) and parameter.upper != 1):
        return ""
    if hyperprior.lower > least and math.isinf(hyperprior.upper):
        return (
            f" <b>It rules out all values below {hyperprior.lower:g}.</b> SciPy reads a number "
            "after the shape as a shift. For a rate of 4, type scale=0.25."
        )
    if hyperprior.lower < parameter.lower or hyperprior.upper > parameter.upper:
        return " The part of it that lies outside the parameter's range is cut off."
    return ""


@lru_cache(maxsize=64)
def drawing(hyperprior: Hyperprior, parameter: Parameter) -> str:
    """Its density as SVG and a sentence, as HTML. One parameter's are all drawn on one range."""
    symbol = escape(parameter.symbol)
    table = DensityTable(hyperprior, parameter.lower, parameter.upper, parameter.symbol)
    low = 0.0 if parameter.upper == 1 or parameter.lower == 0 else parameter.slider[0]
    high = 1.0 if parameter.upper == 1 else parameter.slider[1]
    if hyperprior.proper:
        least, median, most = table.value(table.quantiles([0.025, 0.5, 0.975]))
        ends = " and ".join(significant(it, 2).replace("-", "−") for it in (least, most))
        sentence = f"Before the counts are seen, {symbol} is 95% likely to lie between {ends}."
        if most > _ABSURD:  # the table stops short of such a tail, so its quantiles are wrong
            sentence = f"This is so vague that it gives weight to a {symbol} above a million."
        elif not low <= median <= high:
            low, high = min(low, least), max(high, most)
        heights = table.density(np.linspace(low, high, _POINTS + 2)[1:-1])
    else:
        heights = np.ones(_POINTS)
        sentence = f"Every value of {symbol}, however large, is equally likely."
    sentence += _surprise(hyperprior, parameter)
    heights = np.nan_to_num(heights, posinf=0)
    tops = _HEIGHT * (1 - 0.9 * heights / (heights.max() or 1))
    across = np.linspace(0, _WIDTH, _POINTS)
    outline = " ".join(f"{x:.0f},{y:.1f}" for x, y in zip(across, tops, strict=True))
    return (
        f'<svg class="density" viewBox="0 0 {_WIDTH} {_HEIGHT + 14}" role="img" '
        f'aria-label="The density of {symbol}, from {low:.3g} to {high:.3g}">'
        f'<polygon points="0,{_HEIGHT} {outline} {_WIDTH},{_HEIGHT}"/>'
        f'<polyline points="{outline}"/>'
        f'<text y="{_HEIGHT + 12}">{low:.3g}</text>'
        f'<text x="{_WIDTH}" y="{_HEIGHT + 12}" text-anchor="end">{high:.3g}</text></svg>'
        f'<p class="help">{sentence}</p>'
    )
