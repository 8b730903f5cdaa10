"""The frame around a served app. Panel's own templates fetch fonts, and a class may be offline."""

import panel as pn

_HEADER = """
<nav style="background:#14324a;color:white;padding:9px 20px;font-size:15px">
<b style="font-size:18px;margin-right:16px">dmtoolkit</b> Bayesian disease mapping</nav>
"""


def page(app: pn.viewable.Viewer) -> pn.Column:
    header = pn.pane.HTML(_HEADER, sizing_mode="stretch_width", margin=0)
    body = pn.Column(app, sizing_mode="stretch_width", margin=(4, 10))
    return pn.Column(header, body, sizing_mode="stretch_width", margin=0)
