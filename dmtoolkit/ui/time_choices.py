"""The periods that the Priors app offers, and what becomes of a prior when they come or go."""

import dataclasses
from functools import lru_cache

from dmtoolkit.areas import AreaData
from dmtoolkit.areas.lookup import Areas
from dmtoolkit.errors import InputError
from dmtoolkit.priors import AR1, Prior
from dmtoolkit.priors.time_portraits import nested_in, over_time, periods_of
from dmtoolkit.ui import choices

_USUAL_COUNTS = (3, 5, 8, 12, 16, 24)
# TCV factorises a matrix as large as the map for each period, and a link must not tie up a server.
_MOST_CELLS = 3_400


def offered_periods(areas: int, wanted: int) -> tuple[list[int], int]:
    """The numbers of periods for a map of this size, and the nearest to `wanted`. 0 is for none."""
    most = min(max(_MOST_CELLS // areas, _USUAL_COUNTS[0]), _USUAL_COUNTS[-1])
    nearest = min(wanted, most) if wanted > 1 else 0
    return sorted({0, nearest, *(it for it in _USUAL_COUNTS if it <= most)}), nearest


@lru_cache(maxsize=16)  # so that visitors share one object, and with it the curves of TCV
def with_periods(areas: Areas, periods: int) -> AreaData:
    return over_time(areas, periods)


def nestable_families(one_map: Areas) -> dict[str, Prior]:
    """The spatial priors that can go inside a space-time one, by their labels."""
    return {label: it for label, it in choices.families(one_map).items() if _inside_ar1(it)}


def _inside_ar1(prior: Prior) -> Prior | None:
    try:
        return AR1(prior)
    except InputError:
        return None


def suited_to(prior: Prior, areas: Areas) -> Prior:
    """A spatial prior goes inside AR1 when the map gains periods, and comes out when they go."""
    if prior.is_over_time == bool(periods_of(areas)):
        return prior
    return nested_in(prior)["space"] if prior.is_over_time else _inside_ar1(prior) or AR1()


def check_single_map(page: str, data: AreaData | None, prior: Prior | None) -> None:
    """For the pages that know nothing of time."""
    if data is not None and periods_of(data):
        raise InputError(
            f"The {page} app works on a single map, and these data have periods. Read the table "
            "again without time=: where= keeps one period, and strata= adds them all up. Or fit "
            "all the periods in dm.ui.FitApp(data)."
        )
    if isinstance(prior, Prior) and prior.is_over_time:
        raise InputError(
            f"The {page} app takes only spatial priors, and {type(prior).__name__} is for space "
            "and time. Look at it with dm.explore(prior), or fit it in dm.ui.FitApp(data)."
        )


def with_settings_of(old: Prior, new: Prior) -> Prior:
    """Another space-time model keeps the spatial prior, and the parameters that the two share."""
    before, after = ({field.name for field in dataclasses.fields(it)} for it in (old, new))
    shared = before & after & {*new.parameters(), *nested_in(new)}
    return new.replace(**{name: getattr(old, name) for name in shared})
