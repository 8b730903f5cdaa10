"""Independent effects: the simplest prior, and the one to read first."""

from scipy import sparse

from dmtoolkit.areas.lookup import Areas
from dmtoolkit.numerics.compiled import hook
from dmtoolkit.numerics.records import Record
from dmtoolkit.numerics.vectors import fill
from dmtoolkit.priors.base import Prior, prior_class
from dmtoolkit.priors.common.description import EFFECT, Description, likely_risks
from dmtoolkit.priors.common.fields import MarkovField
from dmtoolkit.priors.common.parameters import SIGMA, Setting, value_of
from dmtoolkit.priors.common.textbook.target import MarkovPrior, SingleSiteTarget
from dmtoolkit.priors.common.textbook.ties import identity
from dmtoolkit.sampling.counts.likelihood import Counts
from dmtoolkit.sampling.structure import Regression, Structure
from dmtoolkit.sampling.sweeps.target import SweepTarget
from dmtoolkit.sampling.terms import TermState, independent_term


@prior_class
class IID(Prior):
    r"""The prior of independent and identically distributed (IID) random effects.

    It assumes that areas differ, but that an area is no more like its neighbours than like any
    other area. Each estimate is shrunk towards the overall level, and most where the expected count
    is small. This allows for overdispersion, and needs no map.

    .. math:: b_i \sim \text{Normal}(0, \sigma^2)

    Give a parameter a number to fix it, or a distribution (or nothing) to have it estimated.
    `Prior` describes the methods that all priors share.

    Parameters
    ----------
    sigma : float or distribution, optional
        σ, the standard deviation of the log relative risks that the covariates leave
        unexplained. Its default hyperprior is half-normal with scale 1.

    See Also
    --------
    BYM2 : Adds a spatial part.
    poisson_gamma : Shrinks in much the same way, without sampling.

    References
    ----------
    Clayton, D. and Kaldor, J. (1987). Empirical Bayes estimates of age-standardized relative risks
    for use in disease mapping. Biometrics 43, 671–681. https://doi.org/10.2307/2532003

    Examples
    --------
    No two areas are correlated.

    >>> import dmtoolkit as dm
    >>> dm.IID(sigma=0.5).covariance(dm.Graph.line(3))
    array([[0.25, 0.  , 0.  ],
           [0.  , 0.25, 0.  ],
           [0.  , 0.  , 0.25]])
    """

    sigma: Setting = SIGMA.field()

    level_can_drift = False

    @property
    def needs_neighbours(self) -> bool:
        return False

    def description(self) -> Description:
        return Description(
            "Independent and identically distributed effects",
            "Areas differ in risk, but an area is no more like its neighbours than like any other. "
            "Each estimate is shrunk towards the overall level, and most where cases are few.",
            (r"b_i \sim \text{Normal}(0, $sigma^2)",),
            EFFECT,
        )

    def in_numbers(self, areas: Areas) -> str:
        return f"It expects 95% of the relative risks to lie {likely_risks(value_of(self.sigma))}."

    def field(self, areas: Areas) -> MarkovField:
        return MarkovField(sparse.eye_array(areas.n), value_of(self.sigma))

    def structure(self, areas: Areas) -> Structure:
        return Structure([independent_term("independent", areas.n)], _set_terms, _State)

    def textbook_target(self, areas: Areas, counts: Counts, regression: Regression) -> SweepTarget:
        prior = MarkovPrior(identity(areas.n))
        return SingleSiteTarget(prior, list(self.scalars(areas)), counts, regression)


class _State(Record):
    sigma: float
    independent: TermState


@hook
def _set_terms(state: _State) -> float:
    fill(state.independent.loading, state.sigma)
    return 0.0
