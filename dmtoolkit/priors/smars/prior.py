"""Spatial moving average risk smoothing (SMARS): its formula, texts, slider for m and results."""

import math
from collections.abc import Mapping, Sequence
from typing import Self

import numpy as np
from scipy import sparse

from dmtoolkit.areas import paths
from dmtoolkit.areas.lookup import Areas, graph_of
from dmtoolkit.arrays import Floats, Integers
from dmtoolkit.errors import InputError
from dmtoolkit.priors.base import Prior, prior_class
from dmtoolkit.priors.common.charts import Band, Chances, Chart, Curve, Quantity
from dmtoolkit.priors.common.controls import Control
from dmtoolkit.priors.common.description import EFFECT, Description, in_lines
from dmtoolkit.priors.common.fields import DenseField, Field, MovingAverageField
from dmtoolkit.priors.common.hyperpriors import Hyperprior, flat
from dmtoolkit.priors.common.parameters import (
    SIGMA,
    Parameter,
    Setting,
    Simplex,
    value_of,
    values_of,
    whole,
)
from dmtoolkit.priors.common.weights import summing_to
from dmtoolkit.priors.family import Draws, too_long_for_a_link
from dmtoolkit.priors.smars.dense import dense_structure
from dmtoolkit.priors.smars.textbook_target import TextbookSMARSTarget
from dmtoolkit.sampling.counts.likelihood import Counts, strength_of
from dmtoolkit.sampling.moving_average.target import MovingAverage, MovingAverageTarget
from dmtoolkit.sampling.structure import Regression, Structure
from dmtoolkit.sampling.sweeps.target import SweepTarget
from dmtoolkit.sampling.target import Target

MOST_DEFAULT_ORDERS = 10
# The most areas for which a fit uses full matrices, by the least strength of the counts. On a small
# map the kernel reaches much of it, so they are the faster. Strong counts can give the kernel
# several modes, which the usual engine crosses far more easily.
MOST_AREAS_IN_DENSE_FIT = {0: 120, 1: 300, 10: 1000}
MOST_AREAS_IN_DENSE_FIELD = 1000
KERNEL_RANGE = (-0.04, 1.05)  # of a figure, with room for whole dots at 0 and at 1
_NEARLY_DETERMINED = 0.05  # a TCV this small, beside the total variance, earns a warning
_ABOUT_THE_KERNEL = "How strongly an area's source of risk is felt at each distance from it."

_OMEGA = Simplex(
    "ω",
    "weight of the disc of radius {k}",
    (0.5, 0.3, 0.2),
    help="Bar k is the weight of the disc of all the areas up to k steps away.",
)


@prior_class
class SMARS(Prior):
    r"""The spatial moving average risk smoothing (SMARS) prior.

    It assumes that every area has its own independent source of risk, which spreads to the areas
    up to m steps away and weakens as it goes. An area's random effect is the weighted sum of all
    that reaches it:

    .. math::

        b_i = \sigma \frac{\sum_j K_{k(i,j)} z_j}{\sqrt{\sum_j K_{k(i,j)}^2}}, \quad
        K_k = \omega_k + \dots + \omega_m

    The :math:`z_j` are independent and standard normal, and k(i, j) is the number of steps from
    area i to area j. The kernel :math:`K_k` is 1 at the area itself, and 0 beyond m steps. So
    every area has variance σ², no correlation is negative, and areas more than 2m steps apart are
    independent. The counts can choose both the reach and the shape of the kernel: see `Fit.orders`
    and `Fit.kernel`.

    Give a parameter a number to fix it, or a distribution (or nothing) to have it estimated.
    `Prior` describes the methods that all priors share.

    Parameters
    ----------
    sigma : float or distribution, optional
        σ, the standard deviation of every area's effect. Its default hyperprior is half-normal
        with scale 1; `as_published` makes it flat.
    omega : list of float, optional
        The weights :math:`\omega_0, \dots, \omega_m`, which are at least 0 and sum to 1. Giving
        them fixes m too. By default they are estimated, and all such lists are equally likely.
    order : int, optional
        Fixes the order m, and leaves the weights to be estimated. By default m is estimated too,
        with prior probabilities in proportion to 1/m!.
    max_order : int, optional
        The largest m to consider. By default it is the graph's diameter, but at most 10.

    References
    ----------
    Botella-Rocamora, P., López-Quílez, A. and Martínez-Beneito, M. A. (2013). Spatial moving
    average risk smoothing. Statistics in Medicine 32, 2595–2612. https://doi.org/10.1002/sim.5704

    Examples
    --------
    With m = 1, the correlation ends after two steps.

    >>> import dmtoolkit as dm
    >>> prior = dm.SMARS(sigma=1, omega=[0.3, 0.7])
    >>> prior.correlation(dm.Graph.line(7), area="3").round(2)
    array([0.  , 0.25, 0.71, 1.  , 0.71, 0.25, 0.  ])
    """

    sigma: Setting = SIGMA.field()
    omega: Sequence[float] | None = _OMEGA.field()
    order: int | None = None
    max_order: int | None = None

    level_can_drift = False

    def __post_init__(self) -> None:
        for name in ("order", "max_order"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, whole(getattr(self, name), f"SMARS's {name}", 0))
        object.__setattr__(self, "omega", _OMEGA.check(self.omega, "SMARS's omega"))
        super().__post_init__()
        if self.omega is not None and self.order not in (None, len(self.omega) - 1):
            raise InputError(
                f"order={self.order} needs {self.order + 1} weights, and omega has "
                f"{len(self.omega)}. omega alone is enough."
            )
        if self.max_order is not None and (self._fixed_order or 0) > self.max_order:
            raise InputError(
                f"The order is {self._fixed_order}, above max_order={self.max_order}. "
                "max_order is only needed where the order is estimated."
            )

    @property
    def _fixed_order(self) -> int | None:
        return self.order if self.omega is None else len(self.omega) - 1

    def parameters(self, areas: Areas | None = None) -> dict[str, Parameter]:
        declared = super().parameters()
        order = self._fixed_order if self._fixed_order is not None else self.max_order
        if order is not None and (self._fixed_order is not None or order < 2):
            declared["omega"] = _OMEGA.but(start=(1 / (order + 1),) * (order + 1))
        return declared

    def kernel(self) -> Floats:
        r"""Work out the kernel: the weight given to an area 0, 1, …, m steps away.

        .. math:: K_k = \omega_k + \dots + \omega_m

        This needs `omega` fixed. For a kernel estimated from counts, see `Fit.kernel`.

        Returns
        -------
        numpy.ndarray
            The m + 1 weights, of which the first is 1.

        Examples
        --------
        >>> import dmtoolkit as dm
        >>> dm.SMARS(omega=[0.5, 0.3, 0.2]).kernel()
        array([1. , 0.5, 0.2])
        """
        if self.omega is None:
            raise InputError("The kernel needs omega fixed. For a fit's, use fit.kernel().")
        return np.cumsum(self.omega[::-1])[::-1]

    def description(self) -> Description:
        formula = [r"b_i = $sigma \times \frac{\sum_j K_{ij} z_j}{\sqrt{\sum_j K_{ij}^2}}"]
        kernel = {}
        if self.omega is None:
            formula.append(r"K_k = \omega_k + \dots + \omega_m")
        else:
            kernel = {f"K_{k}": height for k, height in enumerate(self.kernel().round(3).tolist())}
            formula += in_lines([f"K_{{{k}}} = $K_{k}" for k in range(len(kernel))])
        return Description(
            "Spatial moving average risk smoothing",
            "Every area has its own source of risk, which spreads up to m steps and weakens as it "
            "goes. Two areas are alike only as far as the same sources reach them both.",
            tuple(formula),
            f"{EFFECT} The sources z_j are independent and standard normal. The kernel K_ij is K_k "
            "if areas i and j are k steps apart, and 0 beyond m steps. K_k adds up the weights "
            "from ω_k to ω_m.",
            kernel,
        )

    def in_numbers(self, areas: Areas) -> str:
        reach = 2 * int(np.flatnonzero(values_of(self.omega))[-1])
        if not reach:
            return "No source reaches another area, so the areas are independent."
        return f"Areas more than {reach} steps apart share no source, and are independent."

    def own_curves(self, areas: Areas, origin: int) -> list[Curve]:
        kernel = np.r_[self.kernel(), 0]
        return [
            Curve(
                "SMARS kernel",
                "steps apart",
                "kernel",
                _ABOUT_THE_KERNEL,
                f"a source has {kernel[1]:.0%} of its strength one step away, and none from "
                f"step {np.argmax(kernel == 0)} on.",
                np.arange(len(kernel)),
                kernel,
            )
        ]

    def published_hyperpriors(self) -> Mapping[str, Hyperprior | None]:
        return {"sigma": flat, "omega": None}

    def at_estimates(self, estimates: Mapping[str, Floats]) -> Self:
        omega = self.omega or estimates["omega"]
        return self.replace(sigma=estimates["sigma"], omega=omega, order=None)

    def tcv_warning(self, tcv: float, total_variance: float) -> str:
        if tcv < _NEARLY_DETERMINED * total_variance:
            return "the other areas fix each effect almost exactly, so TCV is tiny on a rough map"
        return ""

    def own_controls(self) -> list[Control[Self]]:
        order = len(self.kernel()) - 1
        return [
            Control(
                "m",
                "order",
                "How many steps each area's source of risk reaches. At 0 the areas are "
                "independent.",
                value=order,
                most=max(self.max_order or MOST_DEFAULT_ORDERS, order),
                before="omega",
                turn=self._with_order,
            )
        ]

    def _with_order(self, order: int) -> Self:
        """Merge the weights beyond the order into the last, or share the last among new ones."""
        omega = values_of(self.omega)
        kept = list(omega[: min(order, len(omega) - 1)])
        added = order + 1 - len(kept)
        shared = [sum(omega[len(kept) :]) / added] * added
        return self.replace(omega=summing_to(1, np.array(kept + shared)).tolist(), order=None)

    def for_link(self, most: int) -> Self:
        if (self.order or 0) >= most:
            raise too_long_for_a_link(most)
        return super().for_link(most).replace(max_order=None)

    def own_quantities(self) -> dict[str, Quantity]:
        return {
            "m": Quantity("m, order", is_whole=True),
            "omega": Quantity(axis="order"),
            "kernel": Quantity(axis="steps", is_derived=True),
        }

    def own_charts(self, draws: Draws, areas: Areas) -> dict[str, Chart]:
        orders = draws["kernel"].shape[-1]
        visits = np.bincount(draws["m"].ravel().astype(int), minlength=orders)
        prior = np.array([1 / math.factorial(m) for m in range(orders)])
        was_estimated = self._fixed_order is None and orders > 1
        return {
            "m": Chances(
                "Order of the moving average",
                "m",
                "probability",
                "How many steps each area's source of risk reaches, after and before the counts.",
                posterior=visits / visits.sum(),
                prior=prior / prior.sum() if was_estimated else None,
                prior_label="prior, ∝ 1/m!",
            ),
            "kernel": Band(
                "Kernel, with its 95% band",
                "steps apart",
                "kernel",
                _ABOUT_THE_KERNEL,
                draws["kernel"],
                y_range=KERNEL_RANGE,
            ),
        }

    def _orders(self, areas: Areas) -> tuple[range, int]:
        """The orders that it may have, and the one up to which its weights are reported."""
        order, largest = self._fixed_order, self.max_order
        if largest is None:
            largest = max(min(graph_of(areas).diameter, MOST_DEFAULT_ORDERS), order or 0)
        return range(largest + 1) if order is None else range(order, order + 1), largest

    def _moving_average(self, areas: Areas) -> MovingAverage:
        orders, largest = self._orders(areas)
        rings = paths.rings(graph_of(areas).adjacency, orders[-1])
        never_reached = [sparse.csr_array((areas.n, areas.n))] * (largest - orders[-1])
        return MovingAverage(rings + never_reached, orders, self.omega or ())

    def _steps(self, areas: Areas, last: int) -> Integers:
        """Between every two areas, with last + 1 for anything further."""
        self.check_dense_size(areas)
        steps = graph_of(areas).steps()
        return np.where((steps < 0) | (steps > last), last + 1, steps)

    def field(self, areas: Areas) -> Field:
        if areas.n > MOST_AREAS_IN_DENSE_FIELD:
            return MovingAverageField(self._moving_average(areas), value_of(self.sigma))
        kernel = self.kernel()
        mixing = np.r_[kernel, 0][self._steps(areas, len(kernel) - 1)]
        loading = value_of(self.sigma) / np.linalg.norm(mixing, axis=1)
        return DenseField(mixing * loading[:, None])

    def target(self, areas: Areas, counts: Counts, regression: Regression) -> Target:
        """A small map goes to the usual engine, and any other to one whose steps factor nothing."""
        is_inherited = type(self).structure is SMARS.structure  # a user's subclass may have its own
        strength = strength_of(counts)
        is_small = any(
            strength >= least and areas.n <= most for least, most in MOST_AREAS_IN_DENSE_FIT.items()
        )
        if is_small or not is_inherited:
            return super().target(areas, counts, regression)
        scalars = list(self.scalars(areas))
        return MovingAverageTarget(self._moving_average(areas), scalars, counts, regression)

    def textbook_target(self, areas: Areas, counts: Counts, regression: Regression) -> SweepTarget:
        scalars = list(self.scalars(areas))
        return TextbookSMARSTarget(self._moving_average(areas), scalars, counts, regression)

    def structure(self, areas: Areas) -> Structure:
        average = self._moving_average(areas)
        return dense_structure(average, self._steps(areas, len(average.rings) - 1))


def true_kernel(truth: object) -> Floats:
    """The kernel of the prior that simulated some data, to draw beside the estimates."""
    if not isinstance(truth, SMARS) or truth.omega is None:
        raise InputError(
            "truth must be a SMARS prior with fixed weights, such as "
            f"dm.SMARS(omega=[0.5, 0.3, 0.2]); got {truth!r}."
        )
    return truth.kernel()
