"""How long a slider's update takes on the server, beside one dense pseudo-inverse.

usage: python benchmarks/sliders.py

An update is the computing, the changes to the figures, and the message that carries them. The TCV
curve is left out: it is drawn once, in the background, when another slider is taken up.
"""

import time

import numpy as np
from bokeh.document import Document
from bokeh.protocol import Protocol
from common import hardware, median_seconds

import dmtoolkit as dm
from dmtoolkit.ui import choices

MOVES = 25


def update_seconds(app, controls):
    """The median over moves of the prior's last slider."""
    document = Document()
    document.add_root(app.layout.get_root(document))
    events, times = [], []
    document.on_change(events.append)
    slider = list(controls.sliders.values())[-1]
    for value in np.linspace(slider.start, slider.end, MOVES + 2)[1:-1]:
        events.clear()
        began = time.perf_counter()
        slider.value = float(value)
        assert Protocol().create("PATCH-DOC", events).content_json
        times.append(time.perf_counter() - began)
        assert "alert" not in app.notice.pane.object, app.notice.words
    return np.median(times)


def in_priors_app(prior, areas):
    app = dm.explore([prior, dm.ICAR(1), dm.Leroux(1, 0.5)], areas)
    return update_seconds(app, app.controls[0])


def in_smoothing_app(prior, areas):
    data = areas if areas.informative.any() else dm.simulate(areas, dm.ICAR(0.3), seed=1)
    app = dm.ui.SmoothingApp(data, prior)
    return update_seconds(app, app.controls)


def main():
    maps = [choices.toy("line", 51), *map(choices.bundled, ("north_carolina", "germany"))]
    offered = [choices.families(areas, for_sliders=True) for areas in maps]
    print(hardware(), "\nMilliseconds in the priors app / the smoothing app")
    print("| Prior | Line of 51 | North Carolina | Germany |\n|---|---|---|---|")
    for label in offered[0]:
        cells = [
            " / ".join(
                f"{1000 * measure(families[label], areas):.0f}"
                for measure in (in_priors_app, in_smoothing_app)
            )
            if label in families
            else "no factor"
            for areas, families in zip(maps, offered, strict=True)
        ]
        print(f"| {label} |", " | ".join(cells), "|", flush=True)
    inverses = [median_seconds(np.linalg.pinv, it.graph.laplacian.toarray()) for it in maps]
    print("| One dense pseudo-inverse |", " | ".join(f"{1000 * it:.1f}" for it in inverses), "|")


if __name__ == "__main__":
    main()
