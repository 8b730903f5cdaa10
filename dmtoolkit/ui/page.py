"""The page around a served app. Panel's own templates fetch fonts, and a class may be offline."""

from dmtoolkit.ui.app import App
from dmtoolkit.ui.parts.sheet import Sheet
from dmtoolkit.ui.sending import served_document

_TITLES = {
    "start": "dmtoolkit",
    "priors": "Priors",
    "smoothing": "Smoothing",
    "fit": "Fit",
    "sampler": "Sampler",
}
_ONWARD = """
<h2 class="inset">Where to go next</h2>
<div class="cards inset">
  <a href="priors"><b>Priors →</b>See what each prior assumes, compare up to three, and test
    yourself with a challenge.</a>
  <a href="smoothing"><b>Smoothing →</b>Watch any prior smooth real counts while you drag its
    sliders.</a>
  <a href="fit"><b>Fit →</b>Fit models to bundled data or your own files, compare them, and
    download the results.</a>
  <a href="sampler"><b>Sampler →</b>Step or play a chain, and see where a fit's draws come
    from.</a>
</div>
"""
# Without this, a phone lays the page out 980 pixels wide and then shrinks it.
_FOR_PHONES = """{% block postamble %}
<meta name="viewport" content="width=device-width, initial-scale=1">
{% endblock %}"""
_STYLE = """
nav { display: flex; flex-wrap: wrap; gap: 0 24px; padding: 2px 20px; background: #14324a; }
nav a { color: white; font-size: 15px; text-decoration: none; padding: 6px 0 3px; }
nav a:first-child { font-weight: bold; }
nav a[aria-current=page] { border-bottom: 3px solid #56B4E9; }
nav :focus-visible { outline-color: white; }
.cards { display: flex; flex-wrap: wrap; gap: 16px; }
.cards a { flex: 1 1 260px; padding: 12px 16px; border: 1px solid #c9d4dd; border-radius: 6px;
           color: inherit; text-decoration: none; }
.cards a:hover, .cards a:focus { background: #eef5fa; }
.cards b { display: block; color: #005a8d; font-size: 17px; }
main { max-width: 1700px; margin: 4px auto 24px; padding: 0 min(10px, 1vw); }
"""


def page(app: App, name: str) -> None:
    """Serve an app under the navigation bar. The start page also gets a card for each app."""
    links = "".join(
        f'<a href="{key}"{" aria-current=page" if key == name else ""}>{title}</a>'
        for key, title in _TITLES.items()
    )
    onward = _ONWARD if name == "start" else ""
    template = (
        f'<nav aria-label="Apps">{links}</nav><main><div data-part="app"></div>{onward}</main>'
    )
    sheet = Sheet(template, stylesheets=[_STYLE])
    sheet.put(app=app.layout)
    if document := served_document():
        document.template = _FOR_PHONES
    sheet.servable(title="dmtoolkit" if name == "start" else f"{_TITLES[name]} · dmtoolkit")
