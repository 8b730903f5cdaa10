"""How far z's posterior is from the standard normal that the moves are built for.

Along any direction, the curvature of its log density would be 1 if the pseudo-data were perfect.
Where it is far lower a chain crawls, and where it is above 2 the refitting in warm-up runs away.
"""

import numpy as np
from scipy import linalg

from dmtoolkit.arrays import Floats
from dmtoolkit.numerics.compiled import kernel
from dmtoolkit.sampling.pseudo_data.conditioning import evaluate
from dmtoolkit.sampling.pseudo_data.state import Model, Point, SetTerms, Work
from dmtoolkit.sampling.pseudo_data.target import TermsTarget
from dmtoolkit.sampling.pseudo_data.whitening import pull_back, realise

_STEPS = 20  # enough to find the extreme curvatures to a few per cent
_NUDGE = 1e-3
_STEEPEST = 4.0  # the mean square of the slope at z = 0, which should be far below 1


def extreme_curvatures(target: TermsTarget, theta: Floats) -> tuple[float, float]:
    """The least and the greatest at z = 0, by Lanczos's method. NaN if the numbers fail."""
    point = target.new_point(theta)
    work, set_terms = target.new_work(point), target.pointer_to_hook(point)
    z = point.effects.z.whole

    def slope_at(place: Floats, is_first: bool = False) -> Floats:
        z[:] = place
        _find_slope(set_terms, target.model, point, work, is_first)
        return work.gradient.whole.copy()

    at_centre = slope_at(np.zeros(len(z)), is_first=True)
    if not at_centre @ at_centre < _STEEPEST * len(z):  # the posterior is nowhere near z = 0
        return np.nan, np.nan
    directions: list[Floats] = []
    images: list[Floats] = []  # what the excess's curvature makes of each
    rest = np.random.default_rng(0).standard_normal(len(z))
    while len(directions) < min(_STEPS, len(z)) and np.linalg.norm(rest) > 1e-6:
        directions.append(rest / np.linalg.norm(rest))
        images.append((at_centre - slope_at(_NUDGE * directions[-1])) / _NUDGE)
        rest = images[-1]
        for direction in 2 * directions:  # twice, since rounding spoils the first pass
            rest = rest - (direction @ rest) * direction
    within = np.array(directions) @ np.array(images).T
    if not (np.isfinite(within).all() and np.isfinite(point.log_density)):
        return np.nan, np.nan
    curvatures = 1 + linalg.eigvalsh(within + within.T) / 2
    return float(curvatures[0]), float(curvatures[-1])


@kernel
def _find_slope(
    set_terms: SetTerms, model: Model, point: Point, work: Work, is_first: bool
) -> None:
    if is_first:
        evaluate(set_terms, model, point, work)
    realise(model, point, work)
    pull_back(model, point, point.effects.slope_in_terms, work.gradient, work)
