"""The Fit app's space-time models, and the spatial priors that can go inside them."""

from dmtoolkit.areas import AreaData
from dmtoolkit.areas.cells import areas_of
from dmtoolkit.errors import InputError
from dmtoolkit.priors import IID, Prior
from dmtoolkit.ui import choices


def models(data: AreaData) -> dict[str, Prior]:
    """By label; none if the data have no periods."""
    if data.periods is None:
        return {}
    return {
        label: model
        for label, model in choices.families(data).items()
        if data.has_neighbours or not around(model, IID(), data).needs_neighbours
    }


def spatial_priors(data: AreaData) -> dict[str, Prior]:
    """By label, those that suit these data. With periods, they must also suit a model of them."""
    areas, model = areas_of(data), next(iter(models(data).values()), None)
    return {
        label: prior
        for label, prior in choices.families(areas).items()
        if data.has_neighbours or not prior.needs_neighbours
        if model is None or _can_go_inside(model, prior, data)
    }


def around(model: Prior, spatial: Prior, data: AreaData) -> Prior:
    """Any further spatial prior, such as that of the slopes, stays as it is if the map allows."""
    inner = [name for name, value in vars(model).items() if isinstance(value, Prior)]
    others = {} if data.has_neighbours else dict.fromkeys(inner, IID())
    return model.replace(**others | dict.fromkeys(inner[:1], spatial))


def _can_go_inside(model: Prior, spatial: Prior, data: AreaData) -> bool:
    try:
        around(model, spatial, data)
    except InputError:
        return False
    return True
