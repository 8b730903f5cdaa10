"""Spatial moving average risk smoothing."""

import math
from collections.abc import Mapping
from typing import Any, Self

import numpy as np

from dmtoolkit.areas.lookup import Areas, graph_of
from dmtoolkit.arrays import Floats, Integers
from dmtoolkit.errors import InputError
from dmtoolkit.numerics.cholesky import fill
from dmtoolkit.numerics.compiled import hook
from dmtoolkit.priors.base import Prior, prior_class
from dmtoolkit.priors.common.charts import Band, Chances, Chart, Curve, Quantity
from dmtoolkit.priors.common.controls import Control
from dmtoolkit.priors.common.description import EFFECT, Description, in_lines
from dmtoolkit.priors.common.fields import DenseField
from dmtoolkit.priors.common.hyperpriors import Hyperprior, flat
from dmtoolkit.priors.common.parameters import SIGMA, Parameter, Simplex, whole
from dmtoolkit.priors.common.weights import summing_to
from dmtoolkit.priors.family import Draws, too_long_for_a_link
from dmtoolkit.priors.structure import Inputs, Structure, Terms, log_normal_cdf

MOST_DEFAULT_ORDERS = 10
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
    and `Fit.kernel`. The prior is limited to 3,000 areas.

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

    sigma: Any = SIGMA.field()
    omega: Any = _OMEGA.field()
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
        reach = 2 * int(np.flatnonzero(self.omega)[-1])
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
        order = len(self.omega) - 1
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
        kept = list(self.omega[: min(order, len(self.omega) - 1)])
        added = order + 1 - len(kept)
        shared = [sum(self.omega[len(kept) :]) / added] * added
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

    def _rings(self, areas: Areas, last: int) -> Integers:
        """Steps apart, with last + 1 for anything further."""
        self.check_dense_size(areas)
        steps = graph_of(areas).steps()
        return np.where((steps < 0) | (steps > last), last + 1, steps)

    def field(self, areas: Areas) -> DenseField:
        average = np.r_[self.kernel(), 0][self._rings(areas, len(self.omega) - 1)]
        return DenseField(average * (self.sigma / np.linalg.norm(average, axis=1))[:, None])

    def structure(self, areas: Areas) -> Structure:
        self.check_dense_size(areas)
        order, last = self._fixed_order, self.max_order
        if last is None:
            last = max(min(graph_of(areas).diameter, MOST_DEFAULT_ORDERS), order or 0)
        jumps = order is None and last > 0
        sticks = last if jumps else 0 if self.omega else order or 0
        rings = self._rings(areas, last)
        return Structure(
            _terms,
            areas.n,
            ridge=1.0,
            mixing=np.eye(areas.n),
            per_area=np.array([np.sum(rings == d, axis=1) for d in range(last + 1)]),
            matrix=rings.astype(float),
            options=np.r_[jumps, order or 0, self.omega or ()],
            theta=np.r_[np.zeros(sticks), [min(2, (last + 1) / 2)] * jumps],
            reported={"m": (), "omega": (last + 1,), "kernel": (last + 1,)},
            described=({"m": f"∝ 1/m! up to {last}"} if jumps else {})
            | ({"omega": "uniform"} if sticks else {}),
            move="split or merge" if jumps else None,
        )


def true_kernel(truth: object) -> Floats:
    """The kernel of the prior that simulated some data, to draw beside the estimates."""
    if not isinstance(truth, SMARS) or truth.omega is None:
        raise InputError(
            "truth must be a SMARS prior with fixed weights, such as "
            f"dm.SMARS(omega=[0.5, 0.3, 0.2]); got {truth!r}."
        )
    return truth.kernel()


@hook
def _terms(inputs: Inputs, terms: Terms) -> float:
    """ω breaks a stick: each weight takes a share Φ(t) of what is left, and the last takes all.

    Shares beyond m idle under a uniform density, and m is the whole part of θ's last coordinate.
    """
    jumps, given = inputs.options[0] > 0, inputs.options[2:]
    size, n = len(inputs.per_area), len(terms.noise)
    position = terms.theta[-1] if jumps else inputs.options[1]
    if not 0 <= position < size:
        return -math.inf
    m, sticks = int(position), terms.theta[len(inputs.tables.target) : len(terms.theta) - jumps]
    omega, kernel = terms.values[2 : 2 + size], terms.values[2 + size :]
    fill(terms.values[2:], 0.0)
    terms.values[1], log_density, left = m, 0.0, 1.0
    for k in range(len(sticks)):
        log_density -= 0.5 * sticks[k] * sticks[k]
    for k in range(m + 1):
        kernel[k] = omega[k] = left
        if len(given):
            omega[k] = given[k]
        elif k < m:
            omega[k] = left * math.exp(log_normal_cdf(sticks[k]))
            log_density += math.log(left)  # (m, ω) has a constant density: this is the Jacobian
        left -= omega[k]
    for i in range(n):
        squares = 0.0
        for d in range(m + 1):
            squares += inputs.per_area[d, i] * kernel[d] * kernel[d]
        terms.loading[0, i] = terms.values[0] / math.sqrt(squares)
        rings, row = inputs.matrix[i], terms.mixing[i * n : (i + 1) * n]
        for j in range(n):
            row[j] = kernel[np.uint32(rings[j])] if rings[j] <= m else 0.0
    return log_density
