"""Naming an engine's draws as users know them, and telling the driver whether there are enough."""

from concurrent.futures import Executor

import numpy as np

from dmtoolkit.areas import AreaData
from dmtoolkit.priors import Prior
from dmtoolkit.results.diagnostics import Diagnostics, diagnose
from dmtoolkit.results.links import to_risk
from dmtoolkit.sampling.driver import Draws, Verdict
from dmtoolkit.sampling.structure import PerArea
from dmtoolkit.sampling.target import Target

_NEARLY = 0.5  # the share of the wanted effective draws, from which one doubling should do


class ConvergenceJudge:
    """The driver calls it after each stretch of sampling.

    Attributes:
        summarised: the names of the draws that belong in a fit's summary.
        named: the draws that it saw last.
        checks: their diagnostics, for those names and for all that each area has.
    """

    named: Draws
    checks: dict[str, Diagnostics]

    def __init__(self, data: AreaData, prior: Prior, target: Target, may_extend: bool) -> None:
        self._data, self._target, self._may_extend = data, target, may_extend
        self._quantities = prior.own_quantities()
        derived = {name for name, quantity in self._quantities.items() if quantity.is_derived}
        reported = {name: it for name, it in target.reported.items() if name not in derived}
        self._per_area = [name for name, shape in reported.items() if isinstance(shape, PerArea)]
        estimated = dict.fromkeys(target.scalars[position].name for position in target.tables)
        self.summarised = (
            *_regression_names(prior, target),
            *estimated,
            *filter(None, target.own_coefficients),
            *(name for name in reported if name not in self._per_area),
        )

    def __call__(self, draws: Draws, first_new: int, threads: Executor) -> Verdict:
        new = draws["eta"][:, first_new:]
        to_risk(self._data, new, out=new)  # in place, since this is by far the largest array
        self.named = self._name(draws)
        self.checks = {
            name: diagnose(np.atleast_3d(self.named[name]), threads.map)
            for name in (*self.summarised, "risk", *self._per_area)
        }
        if not self._may_extend or all(check.passes() for check in self.checks.values()):
            return Verdict.ENOUGH
        is_near = all(check.passes(share_of_ess=_NEARLY) for check in self.checks.values())
        return Verdict.NEARLY if is_near else Verdict.TOO_FEW

    def _name(self, draws: Draws) -> Draws:
        own = self._target.own_coefficients
        first_own = draws["coefficients"].shape[-1] - len(own)
        named = {
            "risk": draws["eta"],
            "intercept": draws["coefficients"][..., 0],
            "beta": draws["coefficients"][..., 1:first_own],
            "level": draws["level"],
        }
        for k, name in enumerate(own, start=first_own):
            if name:
                named[name] = draws["coefficients"][..., k]
        if self._target.has_spatial_share:
            named["spatial_share"] = np.nan_to_num(draws["spatial_share"], nan=1.0)
        named |= self._target.named_values(draws["values"])
        for name, quantity in self._quantities.items():
            if quantity.is_whole:
                named[name] = named[name].astype(int)
        return named


def _regression_names(prior: Prior, target: Target) -> list[str]:
    """Beside a flat intercept, a proper prior's mean effect is hardly known: only their sum is."""
    precisions = target.regression.precision
    is_flat, is_intrinsic = precisions[0] == 0, target.is_intrinsic
    names = []
    if not is_flat or is_intrinsic or not prior.level_can_drift:
        names.append("intercept")
    if is_flat and not is_intrinsic:
        names.append("level")
    if len(precisions) > 1 + len(target.own_coefficients):
        names.append("beta")
    return names
