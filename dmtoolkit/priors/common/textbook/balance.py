"""How effects that must sum to zero can move one at a time.

WinBUGS moves them freely, and subtracts their mean after each sweep. That is exact only on a
connected map, and under a flat intercept. Here there are two exact ways.

On a connected map, the intercept takes up the slack. Raising one effect by δ, lowering all of them
by δ/n, and raising the intercept by δ/n changes only that one area's risk. The last two changes are
saved up until the sweep ends, but the intercept's prior is told of them at once.

A map in several parts has only one intercept for all its sums. There each step is made up for by a
*partner*: another area of the same part, which takes the opposite step.
"""

import numpy as np
from numpy.random import Generator

from dmtoolkit.arrays import Integers
from dmtoolkit.numerics.compiled import inline, inner
from dmtoolkit.numerics.records import Record
from dmtoolkit.priors.common.textbook.ties import Ties
from dmtoolkit.sampling.sweeps.coefficients import Coefficients
from dmtoolkit.sampling.sweeps.moves import pick

NO_PARTNER = -1


class Balance(Record):
    by_intercept: bool
    rank: int  # the number of areas, less the number of sums
    members: Integers  # the areas, part by part
    first: Integers  # for each area, where its part starts among those
    size: Integers  # and how many areas that part has; 0 if the area needs no partner


def new_balance(groups: Integers) -> Balance:
    """`groups` numbers the sets of areas whose effects sum to zero, with −1 for none."""
    by_intercept = not groups.any()
    members = np.argsort(groups, kind="stable")
    first, stop = (np.searchsorted(groups[members], groups, side) for side in ("left", "right"))
    size = (stop - first) * (groups >= 0) * (not by_intercept)
    return Balance(by_intercept, len(groups) - int(groups.max() + 1), members, first, size)


@inline
def partner_of(balance: Balance, area: int, rng: Generator) -> int:
    if not balance.size[area]:
        return NO_PARTNER
    partner = balance.members[balance.first[area] + pick(balance.size[area] - 1, rng)]
    is_itself = partner == area
    return balance.members[balance.first[area] + balance.size[area] - 1] if is_itself else partner


@inline
def pull_of_intercept(
    balance: Balance, ties: Ties, coefficients: Coefficients
) -> tuple[float, float]:
    """The slope and the precision of the intercept's log prior, in any one effect."""
    if not balance.by_intercept:
        return 0.0, 0.0
    areas, precision = len(ties.effects), coefficients.precision[0]
    gap = coefficients.values[0] + ties.total / areas - coefficients.mean[0]
    return -precision * gap / areas, precision / areas**2


@inner
def settle_with_intercept(balance: Balance, ties: Ties, coefficients: Coefficients) -> None:
    """Make the changes that were saved up. No area's risk changes."""
    if balance.by_intercept:
        mean = ties.effects.mean()
        coefficients.values[0] += mean
        for area in range(len(ties.effects)):
            ties.effects[area] -= mean
            coefficients.offset[area] += mean
        ties.total = 0.0
