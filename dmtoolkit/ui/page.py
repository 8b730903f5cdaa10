"""The frame around a served app. Panel's own templates fetch fonts, and a class may be offline."""

import panel as pn

from dmtoolkit.ui.app import App

_PAGES = {
    "priors": ("Priors", "See what a prior assumes: slide up to three, side by side."),
    "smoothing": ("Smoothing", "Watch a prior smooth real counts while you drag its sliders."),
    "fit": ("Fit", "Fit bundled data or your own, compare priors, and download the results."),
}
_STYLE = """
nav { background: #14324a; padding: 8px 20px; font-size: 15px; }
nav a { color: white; margin-right: 24px; text-decoration: none; padding-bottom: 3px; }
nav a[aria-current=page] { border-bottom: 3px solid #56B4E9; }
.cards { display: flex; flex-wrap: wrap; gap: 16px; margin: 8px 20px; }
.cards a { flex: 1 1 260px; padding: 12px 16px; border: 1px solid #c9d4dd; border-radius: 6px;
           color: #222; text-decoration: none; font-size: 14px; }
.cards a:hover, .cards a:focus { background: #eef5fa; }
.cards b { display: block; color: #0072B2; font-size: 17px; }
"""


def page(app: App, name: str) -> None:
    """Serve an app under the navigation bar. The start page also gets a card for each app."""
    titles = {"start": "<b>dmtoolkit</b>"} | {key: title for key, (title, _) in _PAGES.items()}
    links = (
        f'<a href="{key}"{" aria-current=page" * (key == name)}>{title}</a>'
        for key, title in titles.items()
    )
    parts = [
        _html(f"<nav>{''.join(links)}</nav>"),
        pn.Column(app.layout, sizing_mode="stretch_width", margin=(4, 10)),
    ]
    if name == "start":
        cards = (
            f'<a href="{key}"><b>{title} →</b>{line}</a>' for key, (title, line) in _PAGES.items()
        )
        parts.append(_html(f'<div class="cards">{"".join(cards)}</div>'))
    title = "dmtoolkit" if name == "start" else f"{_PAGES[name][0]} · dmtoolkit"
    pn.Column(*parts, sizing_mode="stretch_width", margin=0).servable(title=title)


def _html(markup: str) -> pn.pane.HTML:
    return pn.pane.HTML(markup, stylesheets=[_STYLE], sizing_mode="stretch_width", margin=0)
