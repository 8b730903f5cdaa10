"""`dm.fit`: run the sampler, for as long as it needs, and name its draws."""

import math
import secrets
import warnings
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from dmtoolkit.areas import AreaData
from dmtoolkit.areas.remarks import remark
from dmtoolkit.arrays import Floats
from dmtoolkit.errors import ConvergenceWarning
from dmtoolkit.inference import preparation
from dmtoolkit.inference.memory import check_run
from dmtoolkit.inference.progress import reporter
from dmtoolkit.priors import BYM2, Prior
from dmtoolkit.priors.common.charts import Quantity
from dmtoolkit.priors.common.parameters import whole
from dmtoolkit.results import cautions, means
from dmtoolkit.results.covariates import covariates_of
from dmtoolkit.results.diagnostics import MOST_THINNING, diagnose
from dmtoolkit.results.fit import Fit
from dmtoolkit.results.links import to_risk
from dmtoolkit.results.pointwise import counts_of
from dmtoolkit.results.posterior import Posterior, Run, SamplerStates
from dmtoolkit.sampling.chains import Draws, Progress, Sampler
from dmtoolkit.sampling.model import Regression
from dmtoolkit.sampling.pseudo_data.target import Target

_KEPT_DRAWS = 4_000  # over all chains, when the run's length is left open
_COUNTS_FOR_A_MEAN = 3  # each but the first divides the tail of σ's posterior by σ


def fit(
    data: AreaData,
    prior: Prior | None = None,
    covariates: str | Sequence[str] | None = None,
    *,
    chains: int = 4,
    draws: int | None = None,
    seed: int | None = None,
    intercept: Any = None,
    beta: Any = None,
    prior_only: bool = False,
    threads: int | None = None,
    progress: bool | Callable[[Progress], None] = True,
) -> Fit:
    r"""Fit a disease-mapping model by Markov chain Monte Carlo (MCMC).

    Area i has :math:`y_i` cases, where :math:`E_i` were expected, and a relative risk :math:`r_i`:

    .. math:: y_i \sim \text{Poisson}(E_i r_i), \quad \log r_i = \beta_0 + \beta x_i + b_i

    Here :math:`\beta_0` is the intercept, :math:`x_i` holds the covariates, and the random effects
    :math:`b_i` follow `prior`. If the data were read with `trials`, the count is binomial instead,
    :math:`r_i` is a probability, and its logit takes the place of its log.

    An area with a missing count still gets a risk. The first fit on a computer takes longer, while
    the sampler is compiled.

    Parameters
    ----------
    data : AreaData
        The counts and the map, from `read` or `datasets.load`.
    prior : Prior, optional
        The prior of the random effects. By default, `BYM2()`.
    covariates : str or list of str, optional
        Columns of the data. A column of text gets a coefficient for each level but the first.
    chains : int, default 4
        The number of separate runs of the sampler. Their agreement is the check of convergence.
    draws : int, optional
        The number of draws to keep from each chain. By default about 4,000 are kept in all, and
        the run is doubled and thinned until it has converged (see `Fit.converged`), or is 32
        times its first length (64 if it has nearly converged by then).
    seed : int, optional
        Makes the fit repeatable, whatever the number of threads. By default one is chosen at
        random, and kept in `Fit.seed`.
    intercept : scipy.stats.norm, optional
        A normal prior for the intercept, such as `stats.norm(0, 1)`. By default it is flat.
    beta : scipy.stats.norm or list, optional
        A normal prior for all the coefficients, or a list with one for each. The default is very
        wide: its mean is 0, and its standard deviation is 10 divided by the covariate's. Where a
        level of a covariate has no cases, a narrower one is used, with a warning.
    prior_only : bool, default False
        Whether to leave the counts out, to see what the priors alone imply. No prior may then be
        flat, so give `intercept` too.
    threads : int, optional
        How many chains run at once. By default all do, up to the number of processor cores.
    progress : bool or callable, default True
        Whether to show a progress bar. Or give a function, which is called often with an object
        that has `stage`, `done` and `total`, and can cancel the fit by raising an exception.

    Returns
    -------
    Fit
        The posterior draws, with methods that turn them into tables, maps and checks.

    Warns
    -----
    ConvergenceWarning
        If the chains have not converged.
    InputWarning
        For each way in which the results may mislead all the same: see `Fit.cautions`.

    See Also
    --------
    approximate : A much quicker answer, when the prior's parameters are fixed.
    compare : Compares fits of the same data.

    References
    ----------
    Besag, J., York, J. and Mollié, A. (1991). Bayesian image restoration, with two applications in
    spatial statistics. Annals of the Institute of Statistical Mathematics 43, 1–20.
    https://doi.org/10.1007/BF00116466

    Examples
    --------
    Sudden infant deaths in the counties of North Carolina, and the two highest relative risks:

    >>> import dmtoolkit as dm
    >>> data = dm.datasets.load("north_carolina")
    >>> fit = dm.fit(data, dm.BYM2(), seed=1)
    >>> fit.converged
    True
    >>> fit.risks().nlargest(2, "risk")[["name", "observed", "smr", "risk"]].round(1)
                  name  observed  smr  risk
    id
    37007        Anson      15.0  4.7   2.4
    37131  Northampton       9.0  3.1   2.2
    """
    options = chains, draws, seed, intercept, beta, prior_only, threads, progress or False
    result = fit_without_warning(data, prior, covariates, *options)
    for caution in () if prior_only else result.cautions:
        remark(caution)
    if result.warning:
        warnings.warn(result.warning, ConvergenceWarning, stacklevel=2)
    return result


def fit_without_warning(
    data: AreaData,
    prior: Prior | None,
    covariates: str | Sequence[str] | None = None,
    chains: int = 4,
    draws: int | None = None,
    seed: int | None = None,
    intercept: Any = None,
    beta: Any = None,
    prior_only: bool = False,
    threads: int | None = None,
    progress: bool | Callable[[Progress], None] | None = None,
) -> Fit:
    """For callers that pass on the fit's `warning` and `cautions` themselves."""
    prior = BYM2() if prior is None else prior
    preparation.check_types(data, prior)
    chains = whole(chains, "chains", 1)
    seed = secrets.randbelow(2**31) if seed is None else whole(seed, "seed", 0)
    if threads is not None:
        threads = whole(threads, "threads", 1)
    if draws is not None:
        draws = whole(draws, "draws", 4)
    columns = preparation.as_columns(covariates)
    regression, names = preparation.regression_of(data, columns, intercept, beta, prior_only)
    with reporter(progress) as report:
        settings = Settings(columns, chains, draws, seed, bool(prior_only), threads, report)
        beta_prior: cautions.BetaPrior = "default" if beta is None else "given"
        return sample_posterior(data, prior, regression, names, settings, beta_prior)


class Settings(NamedTuple):
    columns: tuple[str, ...]
    chains: int
    draws: int | None
    seed: int
    prior_only: bool = False
    threads: int | None = None
    report: Callable[[Progress], None] = lambda _: None


def sample_posterior(
    data: AreaData,
    prior: Prior,
    regression: Regression,
    names: tuple[str, ...],
    settings: Settings,
    beta_prior: cautions.BetaPrior = "default",
) -> Fit:
    columns, chains, draws, seed, prior_only, threads, report = settings
    length = draws or 2 * max(_KEPT_DRAWS // chains // 2, 250)
    counts, scalars = counts_of(data, prior_only), list(prior.scalars(data))
    preparation.check_proper(counts, regression, scalars, prior_only)
    structure = prior.structure(data)
    target = Target(structure, scalars, counts, regression)
    check_run(target, chains, length)
    summarised, reported = _watched(prior, target, regression, len(names))

    sampler = Sampler(target, chains, seed, report)
    with sampler.running(threads):
        sampler.warm_up(length)
        out, thin = sampler.allocate(length), 1
        sampler.sample(out)
        to_risk(data, out.eta, out.eta)
        while True:
            named = _name_draws(target, out)
            checks = {
                name: diagnose(_columns(named[name]), sampler.map)
                for name in (*summarised, *reported)
            }
            converged = all(check.passes() for check in checks.values())
            # A run that is half way there is worth one last doubling.
            is_near = all(check.passes(share_of_ess=0.5) for check in checks.values())
            longest = 2 * MOST_THINNING if is_near else MOST_THINNING
            if converged or draws is not None or thin >= longest:
                break
            thin *= 2
            sampler.extend(out, thin)
            to_risk(data, out.eta[:, length // 2 :], out.eta[:, length // 2 :])

    found: tuple[str, ...] = ()
    if not prior_only:
        covariates, risk = covariates_of(data, columns, names), named["risk"].mean(axis=(0, 1))
        found = cautions.about_the_model(
            data, prior, covariates, structure.groups, risk, beta_prior
        )
    run = Run(
        seed=seed,
        warm_up=sampler.warm_up_iterations,
        thin=thin,
        prior_only=prior_only,
        priors=_describe_priors(target, regression, names),
        summarised=summarised,
        without_mean=_without_mean(target),
        columns=columns,
        coefficients=tuple(target.model.coefficient_prior.tolist()),
        mean_without_a_count=means.mean_without_a_count(prior, scalars, structure.is_intrinsic),
        cautions=found,
    )
    states = SamplerStates(target, out.snapshots)
    return Fit(Posterior(data, prior, names, named, run, checks, states=states))


def _columns(draws: Floats) -> Floats:
    return draws.reshape(*draws.shape[:2], -1)


def _watched(
    prior: Prior, target: Target, regression: Regression, covariates: int
) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The names in the summary, and the per-area ones: all of them have to converge."""
    intrinsic, names = target.structure.is_intrinsic, []
    drifts = prior.level_can_drift and not intrinsic
    if regression.precision[0] > 0 or not drifts:
        names.append("intercept")
    if regression.precision[0] == 0 and not intrinsic:
        names.append("level")
    names += ["beta"] * bool(covariates)
    names += dict.fromkeys(target.scalars[position].name for position in target.tables)
    per_area = ["risk"]
    for name, shape in target.structure.reported.items():
        if not prior.own_quantities().get(name, Quantity()).is_derived:
            (per_area if shape is None else names).append(name)
    return tuple(names), tuple(per_area)


def _name_draws(target: Target, out: Draws) -> dict[str, Floats]:
    d, p = len(target.start), len(target.model.design)
    named = {
        "risk": out.eta,
        "intercept": out.numbers[..., d],
        "beta": out.numbers[..., d + 1 : d + p],
        "level": out.numbers[..., d + p],
    }
    if target.model.has_noise and target.structure.layers:
        named["spatial_share"] = np.nan_to_num(out.numbers[..., d + p + 1], nan=1.0)
    sizes = Counter(scalar.name for scalar in target.scalars)
    vectors = {name for name, parameter, _ in target.scalars if np.ndim(parameter.start)}
    shapes: dict[str, tuple[int, ...] | None]
    shapes = {name: (size,) if name in vectors else () for name, size in sizes.items()}
    first = d + p + 2
    for name, shape in (shapes | target.structure.reported).items():
        size = target.structure.size_of(shape)
        named[name] = (
            out.numbers[..., first] if shape == () else out.numbers[..., first : first + size]
        )
        first += size
    if "m" in named:
        named["m"] = named["m"].astype(int)
    return named


def _describe_priors(
    target: Target, regression: Regression, covariates: Sequence[str]
) -> dict[str, str]:
    labels = ["intercept", *(f"beta[{name}]" for name in covariates)]
    described = {
        label: f"stats.norm({mean:.4g}, {1 / math.sqrt(precision):.4g})" if precision else "dm.flat"
        for label, mean, precision in zip(
            labels, regression.mean, regression.precision, strict=True
        )
    }
    for position, table in target.tables.items():
        described[target.scalars[position].name] = table.hyperprior.code
    return described | target.structure.described


def _without_mean(target: Target) -> tuple[str, ...]:
    """A few counts bound a standard deviation; other parameters keep their hyperprior's tail."""
    bounded = preparation.telling_counts(target.counts) >= _COUNTS_FOR_A_MEAN
    return tuple(
        target.scalars[position].name
        for position, table in target.tables.items()
        if not table.has_mean and not (bounded and target.scalars[position].parameter.is_scale)
    )
