"""A prior's formula and assumptions, in its own words."""

from html import escape

from dmtoolkit.priors import Prior
from dmtoolkit.ui.parts.formulas import formula, with_subscripts

TEMPLATE = """
<div class="about inset">
  <p data-text="assumes"></p>
  <div class="formula" data-text="formula"></div>
  <p class="reading" data-text="in_numbers"></p>
  <details>
    <summary data-text="summary"></summary>
    <div class="formula" data-text="symbols"></div>
    <p class="help" data-text="notation"></p>
  </details>
</div>
"""
NAME = '<h2 class="name inset" data-text="name"></h2>'


def texts(prior: Prior | None) -> dict[str, str]:
    """The words for `TEMPLATE` and `NAME`, but for the sentence that depends on the map."""
    if prior is None:
        names = ("name", "assumes", "formula", "in_numbers", "summary", "symbols", "notation")
        return dict.fromkeys(names, "")
    description = prior._description()
    with_numbers, symbols = formula(prior), formula(prior, with_numbers=False)
    return {
        "name": escape(description.name),
        "assumes": escape(description.assumes),
        "formula": with_numbers,
        "summary": "What the symbols mean" if description.formula else "",
        "symbols": "" if symbols == with_numbers else symbols,
        "notation": with_subscripts(description.notation),
    }
