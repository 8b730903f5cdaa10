"""Borders and cells are drawn where they are."""

import numpy as np
import pytest
from maps import archipelago_data

import dmtoolkit as dm
from dmtoolkit.areas.lookup import edges_of
from dmtoolkit.plots.outlines import WIGGLE, outlines
from dmtoolkit.plots.overlays import border_pieces, draw_cells
from dmtoolkit.priors.common.charts import Cells


def test_a_border_lies_half_way_between_two_squares_or_is_a_stroke_there():
    graph = dm.Graph.grid(3, 4)
    pairs = np.c_[edges_of(graph.adjacency)[0], [0, 3]]  # the last two don't touch
    pieces, centres = border_pieces(graph, pairs), outlines(graph).centres
    lengths = np.linalg.norm(np.diff(pieces.ends, axis=1)[:, 0], axis=1)
    side = centres[1, 0] - centres[0, 0]
    for border, pair in enumerate(pairs.T):
        own = pieces.border == border
        middle = np.average(pieces.ends[own].mean(axis=1), axis=0, weights=lengths[own])
        np.testing.assert_allclose(middle, centres[pair].mean(axis=0), atol=side / 50)


@pytest.mark.parametrize("name", ["north_carolina", "tokyo"])
def test_every_border_of_a_real_map_is_drawn(name):
    data = dm.datasets.load(name)
    pairs = edges_of(data.graph.adjacency)[0]
    assert set(border_pieces(data, pairs).border) == set(range(pairs.shape[1]))


@pytest.mark.parametrize("areas", [dm.datasets.load("north_carolina"), dm.Graph.line(9)])
def test_a_cell_about_an_areas_centre_is_drawn_about_it(areas):
    centres = getattr(areas, "graph", areas).coords[[2, 7]]
    plot = draw_cells(Cells("", "", "", "", centres, 1.0, np.ones((1, 1, 2))), areas)
    drawn = plot.renderers[0].data_source.data
    corners = np.stack([np.reshape(drawn[axis], (2, 4)) for axis in ("xs", "ys")], axis=-1)
    np.testing.assert_allclose(corners.mean(axis=1), outlines(areas).centres[[2, 7]], atol=WIGGLE)
    width, height = np.ptp(corners[0], axis=0)
    assert width == pytest.approx(height, rel=0.02)


def test_the_maps_show_the_fits_own_numbers_and_go_on_paper(tmp_path):
    data = archipelago_data()
    potts = dm.fit(data, dm.Potts(max_levels=3), seed=1, progress=False)
    gamma = dm.fit(data, dm.GammaMovingAverage(cells=4), seed=1, progress=False)
    borders, sources = dm.plots.borders(potts), dm.plots.sources(gamma)
    lines, likeliest = borders.renderers[-1].data_source.data, potts.borders().iloc[0]
    assert lines["chance"][-1] == pytest.approx(likeliest.probability)
    assert set(lines["chance"]) == set(potts.borders().probability.astype(np.float32))
    np.testing.assert_allclose(
        sources.renderers[0].data_source.data["value"], gamma.sources()["mean"], rtol=1e-6
    )
    dm.plots.save(dm.plots.in_grid([borders, sources]), tmp_path / "both.svg")
    assert "Strength of the sources" in (tmp_path / "both.svg").read_text("utf-8")
