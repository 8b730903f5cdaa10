"""Pictures of space-time priors, with areas along one axis and periods along the other."""

from collections.abc import Mapping, Sequence

from bokeh.models import GridBox
from bokeh.plotting import figure

from dmtoolkit.areas.lookup import Areas, position_of
from dmtoolkit.errors import InputError
from dmtoolkit.plots import scales
from dmtoolkit.plots.curves import check_choice, check_over_time, labelled_priors, middle_of
from dmtoolkit.plots.inputs import check_areas
from dmtoolkit.plots.style import in_grid
from dmtoolkit.plots.tiles import TilePicture, correlation_tiles, draw_tiles, draws_scale
from dmtoolkit.priors import Prior
from dmtoolkit.priors.common.parameters import whole
from dmtoolkit.priors.time_portraits import PARTS, chosen_period, over_time, time_portrait

_MOST_ACROSS = 4
_PART_TITLES = {"whole": "whole effect", "interaction": "interaction"}
_BAR = 0.11  # the share of a row's width that its colour bar takes


def space_time(
    priors: Prior | Sequence[Prior] | Mapping[str, Prior],
    areas: Areas,
    periods: int | None = None,
    *,
    show: str = "draw",
    part: str = "both",
    area: str | None = None,
    period: int | str | None = None,
    seed: int = 0,
    **options: object,
) -> figure | GridBox:
    r"""Draw what a space-time prior assumes, with the areas across and the periods up the page.

    Upright stripes are effects that last, level bands are effects that neighbours share, and broad
    patches are both. A lasting map and a common trend make stripes and bands of their own, which
    can hide the rest. So a second picture has only the *interaction*, which is what is left once
    each area's mean and each period's mean have been taken out:

    .. math:: b_{it} - \bar b_{i \cdot} - \bar b_{\cdot t} + \bar b

    That sums to zero in every area and every period, so some of its correlations must be negative.

    A line of areas, such as `dm.Graph.line(30)`, is the easiest to read. On any other map a draw is
    shown along one path of neighbours across it. The correlation is then shown by steps apart and
    periods apart, as its mean over the areas that are so many steps from the chosen one.

    Parameters
    ----------
    priors : Prior, list of Prior or dict of str to Prior
        An `AR1`, `Interaction` or `LinearTrend` whose parameters are fixed at numbers, a list of
        them, or a dictionary from titles to them. They stand side by side, on one colour scale.
    areas : AreaData or Graph
        The map, or data with periods.
    periods : int, optional
        The number of periods, if `areas` has none. By default there are 12.
    show : {"draw", "correlation"}, default "draw"
        Whether to show effects drawn at random, or the correlation with one area in one period,
        which a ring marks. A correlation is grey where an effect can't vary.
    part : {"both", "whole", "interaction"}, default "both"
        Whether to show the whole effects, only their interaction, or both.
    area : str, optional
        The id of the chosen area. By default it is the one nearest the middle of the map.
    period : int or str, optional
        The chosen period. By default it is a third of the way through. On a map, the periods are
        numbered from 1.
    seed : int, default 0
        Chooses the draw, which is the one that the prior's `sample` gives with this seed.
    **options
        Further keywords for Bokeh's `figure`, such as `height=300`.

    Returns
    -------
    bokeh.plotting.figure or bokeh.models.GridBox
        One figure for one part of one prior, and otherwise a grid. `save` writes either to a file.

    See Also
    --------
    correlation : The same correlations as curves, over steps or over periods.

    Examples
    --------
    >>> import dmtoolkit as dm
    >>> line = dm.Graph.line(30)
    >>> kinds = {kind: dm.Interaction(kind=kind).fixed() for kind in ("I", "II", "III", "IV")}
    >>> draws = dm.plots.space_time(kinds, line, periods=20)
    >>> memories = {f"ρ = {rho}": dm.AR1(rho_time=rho).fixed() for rho in (0, 0.7, 0.95)}
    >>> reach = dm.plots.space_time(memories, line, show="correlation", part="whole")
    """
    labelled = _titled(priors)
    check_areas(areas)
    check_choice(show, "show", ("draw", "correlation"))
    check_choice(part, "part", ("both", *PARTS))
    if show == "draw" and (area, period) != (None, None):
        raise InputError('A draw has no chosen area or period. For those, add show="correlation".')
    data, seed = over_time(areas, periods), whole(seed, "seed", 0)
    cell = (
        middle_of(data) if area is None else position_of(data, area),
        chosen_period(data, period),
    )
    parts = PARTS if part == "both" else (part,)
    across = min(len(labelled), _MOST_ACROSS)
    rows: list[list[figure]] = []
    for shown in parts:
        portraits = [time_portrait(it, data, *cell, seed, shown) for it in labelled.values()]
        scale = draws_scale(portraits) if show == "draw" else scales.CORRELATION
        for k, (label, portrait) in enumerate(zip(labelled, portraits, strict=True)):
            if show == "draw":
                tiles = draw_tiles(data, portrait.draw)
            else:
                tiles = correlation_tiles(data, portrait.correlation, *cell)
            if k % across == 0:
                rows.append([])
            else:
                tiles = tiles._replace(up=tiles.up._replace(title=""))
            ends_row = k % across == across - 1 or k == len(labelled) - 1
            title = _title(str(label), shown, len(parts), across)
            picture = TilePicture(ends_row, **{"title": title} | options).show(tiles, scale)
            rows[-1].append(picture.figure)
    return _arranged(rows)


def _titled(priors: Prior | Sequence[Prior] | Mapping[str, Prior]) -> Mapping[str, Prior]:
    """A prior's code is too long for a title, so its name serves, with a number if need be."""
    labelled = labelled_priors(priors)
    check_over_time(labelled, "dm.plots.space_time")
    if isinstance(priors, Mapping):
        return labelled
    names = [prior.variant_name() for prior in labelled.values()]
    if len(set(names)) < len(names):
        names = [f"{k}: {name}" for k, name in enumerate(names, start=1)]
    return dict(zip(names, labelled.values(), strict=True))


def _title(label: str, part: str, parts: int, across: int) -> str:
    if part == "whole" and parts == 1:
        return label
    return label + ("\n" if across > 2 else ": ") + _PART_TITLES[part]


def _arranged(rows: list[list[figure]]) -> figure | GridBox:
    across = len(rows[0])
    if across == 1:
        return in_grid([row[0] for row in rows]) if len(rows) > 1 else rows[0][0]
    grid = in_grid(rows[0], across)
    grid.children = [(plot, j, k) for j, row in enumerate(rows) for k, plot in enumerate(row)]
    grid.cols = ["1fr"] * (across - 1) + [f"{1 + _BAR * across:.2f}fr"]
    return grid
