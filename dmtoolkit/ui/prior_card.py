"""A prior's formula and assumptions, in its own words."""

from html import escape

from dmtoolkit.priors import Prior
from dmtoolkit.priors.time_portraits import nested_in
from dmtoolkit.ui.parts.formulas import formula, formula_in_symbols, with_subscripts

TEMPLATE = """
<div class="about inset">
  <p data-text="assumes"></p>
  <div class="formula" data-text="formula"></div>
  <p class="help" data-text="effect"></p>
  <p class="reading" data-text="in_numbers"></p>
  <details>
    <summary data-text="summary"></summary>
    <div class="formula" data-text="symbols"></div>
    <p class="help" data-text="notation"></p>
  </details>
</div>
"""
_EFFECT = (
    "An area's <i>effect</i>, b, is added to its log relative risk: 0 is average, and 0.7 doubles "
    "the risk."
)
_MODEL = (
    "The rest of the model is that each area's count is Poisson, with a mean of its expected count "
    "times its relative risk. For counts out of trials it is binomial, and b adds to the log odds."
)
WITHIN = {"space": "Spatial prior", "slope": "Prior of the slopes"}
NAME = '<h2 class="name inset" data-text="name"></h2>'


def texts(prior: Prior | None) -> dict[str, str]:
    """The words for `TEMPLATE` and `NAME`, but for the sentence that depends on the map."""
    if prior is None:
        names = (
            "name",
            "assumes",
            "formula",
            "effect",
            "in_numbers",
            "summary",
            "symbols",
            "notation",
        )
        return dict.fromkeys(names, "")
    description = prior.description()
    notation = description.notation
    with_numbers, symbols = formula(prior), formula_in_symbols(prior)
    for argument, nested in nested_in(prior).items():
        role = escape(f"{WITHIN.get(argument, argument)}: {nested.variant_name()}")
        heading = f'<p class="help">{role}. In its own letters, for one map b:</p>'
        with_numbers += heading + formula(nested)
        symbols += heading + formula_in_symbols(nested)
        if (own := nested.description().notation) not in notation:
            notation += f" Now for {nested.variant_name()}. {own}"
    return {
        "name": escape(description.name),
        "assumes": escape(description.assumes),
        "formula": with_numbers,
        "effect": _EFFECT,
        "summary": "What the symbols mean" if description.formula else "",
        "symbols": "" if symbols == with_numbers else symbols,
        "notation": with_subscripts(f"{notation} {_MODEL}"),
    }
