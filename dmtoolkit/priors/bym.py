"""The convolution prior of Besag, York and Mollié: a spatial term plus an independent one."""

from dmtoolkit.areas.lookup import Areas, graph_of
from dmtoolkit.numerics.compiled import hook
from dmtoolkit.numerics.records import Record
from dmtoolkit.numerics.vectors import fill
from dmtoolkit.priors.base import Prior, prior_class
from dmtoolkit.priors.common.description import EFFECT, Description, percent
from dmtoolkit.priors.common.fields import MarkovField
from dmtoolkit.priors.common.parameters import SIGMA_IID, Setting, value_of
from dmtoolkit.priors.common.textbook.target import SingleSiteTarget, intrinsic
from dmtoolkit.priors.icar import ICAR_PART, SPATIAL_SIGMA, icar_term
from dmtoolkit.sampling.counts.likelihood import Counts
from dmtoolkit.sampling.structure import Regression, Structure
from dmtoolkit.sampling.sweeps.target import SweepTarget
from dmtoolkit.sampling.terms import TermState, independent_term


@prior_class
class BYM(Prior):
    r"""The Besag–York–Mollié (BYM) prior: a spatial effect plus an independent one.

    It assumes that some unmeasured causes of disease are shared by neighbouring areas, and that
    others belong to one area alone. It is also called the convolution prior.

    .. math::

        b_i = u_i + v_i, \quad u \sim \text{ICAR}(\sigma), \quad
        v_i \sim \text{Normal}(0, \sigma_v^2)

    The counts inform only the sum, so the two parts are hard to tell apart. Their scales can't be
    compared either: σ is a conditional standard deviation, and :math:`\sigma_v` a marginal one.

    Give a parameter a number to fix it, or a distribution (or nothing) to have it estimated.
    `Prior` describes the methods that all priors share.

    Parameters
    ----------
    sigma : float or distribution, optional
        σ, the scale of the spatial part, as in `ICAR`. Its default hyperprior is half-normal with
        scale 1.
    sigma_iid : float or distribution, optional
        :math:`\sigma_v`, the standard deviation of the independent part. It may be 0. Its default
        hyperprior is half-normal with scale 1.

    See Also
    --------
    ICAR : The spatial part.
    BYM2 : The same two parts, with parameters that are easier to interpret.

    References
    ----------
    Besag, J., York, J. and Mollié, A. (1991). Bayesian image restoration, with two applications in
    spatial statistics. Annals of the Institute of Statistical Mathematics 43, 1–20.
    https://doi.org/10.1007/BF00116466

    Examples
    --------
    The independent part weakens the correlation between neighbours.

    >>> import dmtoolkit as dm
    >>> line = dm.Graph.line(5)
    >>> dm.BYM(sigma=1, sigma_iid=0).correlation(line, area="0").round(2)
    array([ 1.  ,  0.47, -0.29, -0.71, -0.67])
    >>> dm.BYM(sigma=1, sigma_iid=1).correlation(line, area="0").round(2)
    array([ 1.  ,  0.21, -0.11, -0.32, -0.36])
    """

    sigma: Setting = SPATIAL_SIGMA.field()
    sigma_iid: Setting = SIGMA_IID.field()

    def description(self) -> Description:
        return Description(
            "Besag–York–Mollié prior",
            "Some unmeasured causes of disease are shared by neighbouring areas, and others belong "
            "to one area alone. So each effect is a spatial part plus an independent part.",
            (
                "b_i = u_i + v_i",
                r"u \sim \text{ICAR}($sigma), \quad v_i \sim \text{Normal}(0, $sigma_iid^2)",
            ),
            f"{EFFECT} {ICAR_PART} The v_i are independent.",
        )

    def in_numbers(self, areas: Areas) -> str:
        sigma, sigma_iid = value_of(self.sigma), value_of(self.sigma_iid)
        spatial = sigma**2 * MarkovField(graph_of(areas).laplacian, 1.0).variances().mean()
        share = spatial / (spatial + sigma_iid**2)
        return f"On this map the spatial part makes {percent(share)} of the variance."

    def field(self, areas: Areas) -> MarkovField:
        return MarkovField(
            graph_of(areas).laplacian, value_of(self.sigma), value_of(self.sigma_iid)
        )

    def structure(self, areas: Areas) -> Structure:
        terms = [icar_term("spatial", graph_of(areas)), independent_term("independent", areas.n)]
        return Structure(terms, set_bym_terms, BYMState)

    def textbook_target(self, areas: Areas, counts: Counts, regression: Regression) -> SweepTarget:
        prior = intrinsic(graph_of(areas))
        return SingleSiteTarget(prior, list(self.scalars(areas)), counts, regression)


class BYMState(Record):
    sigma: float
    sigma_iid: float
    spatial: TermState
    independent: TermState


@hook
def set_bym_terms(state: BYMState) -> float:
    fill(state.spatial.loading, state.sigma)
    fill(state.independent.loading, state.sigma_iid)
    return 0.0
