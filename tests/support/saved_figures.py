"""Small tables to draw, and ways to look inside a figure once it is saved."""

from xml.etree import ElementTree

import numpy as np
import pandas as pd
from matplotlib.colors import to_rgb
from PIL import Image

import dmtoolkit as dm
from dmtoolkit.plots.paper.page import draw_page, house_style

TABLE = pd.DataFrame({"one": [1.0, 3, 2], "two": [2.0, 5, 9]}, pd.Index([1, 10, 100], name="size"))
STUDY = pd.DataFrame(
    [(place, prior, k / 3) for place in ("flat", "steep") for prior in "PQ" for k in (1, 2)],
    columns=["scenario", "prior", "rmse"],
)


def svg_of(figure, folder):
    dm.plots.save(figure, folder / "figure.svg")
    return (folder / "figure.svg").read_text("utf-8")


def texts_in(svg):
    return [text.text for text in ElementTree.fromstring(svg).findall(".//{*}text")]


def pixels_of(figure, folder, **size):
    dm.plots.save(figure, folder / "figure.png", dpi=100, **size)
    return np.asarray(Image.open(folder / "figure.png").convert("RGB"))


def where(pixels, colour):
    return (pixels == np.round(255 * np.array(to_rgb(colour)))).all(axis=-1)


def axes_of(figure):
    with house_style(figure):
        return draw_page(figure).axes[0]


def labels_of(axis, minor=False):
    return [label.get_text() for label in axis.get_ticklabels(minor=minor)]
