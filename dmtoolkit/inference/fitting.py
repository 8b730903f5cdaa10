"""`dm.fit`: run the sampler, for as long as it needs, and make a `Fit` of its draws."""

import math
import secrets
import warnings
from collections.abc import Callable, Sequence

from dmtoolkit.areas import AreaData
from dmtoolkit.areas.cells import cells_of
from dmtoolkit.areas.remarks import remark
from dmtoolkit.errors import ConvergenceWarning
from dmtoolkit.inference import preparation
from dmtoolkit.inference.judging import ConvergenceJudge
from dmtoolkit.inference.memory import check_run
from dmtoolkit.inference.progress import reporter
from dmtoolkit.priors import Prior
from dmtoolkit.priors.common.hyperpriors import Distribution
from dmtoolkit.priors.common.parameters import whole
from dmtoolkit.results import cautions, means
from dmtoolkit.results.covariates import covariates_of
from dmtoolkit.results.fit import Fit
from dmtoolkit.results.pointwise import counts_of
from dmtoolkit.results.posterior import Posterior, Run, Sampler, SamplerStates
from dmtoolkit.sampling.driver import Plan, Progress, run_chains, run_stretches
from dmtoolkit.sampling.engines import engine_for
from dmtoolkit.sampling.structure import Regression
from dmtoolkit.sampling.target import Target

_KEPT_DRAWS = 4_000  # over all chains, when the run's length is left open
_LEAST_DRAWS = 500  # of each chain then, however many chains there are
_COUNTS_FOR_A_MEAN = 3  # each but the first divides the tail of σ's posterior by σ


def fit(
    data: AreaData,
    prior: Prior | None = None,
    covariates: str | Sequence[str] | None = None,
    *,
    chains: int = 4,
    draws: int | None = None,
    seed: int | None = None,
    intercept: Distribution | None = None,
    beta: Distribution | Sequence[Distribution] | None = None,
    prior_only: bool = False,
    threads: int | None = None,
    progress: bool | Callable[[Progress], None] = True,
    sampler: Sampler = "default",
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
        The prior of the random effects. By default, `BYM2()`. Data with periods need `AR1`,
        `Interaction` or `LinearTrend`, and their default is `AR1(BYM2())`.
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
        A normal prior for the intercept, such as `stats.norm(0, 1)`. By default it is flat,
        except that `Potts` and `GammaMovingAverage` set the level themselves, and hold it fixed.
    beta : scipy.stats.norm or list, optional
        A normal prior for all the coefficients, or a list with one for each. The default is very
        wide: its mean is 0, and its standard deviation is 10 divided by the covariate's. Where a
        level of a covariate has no cases, a narrower one is used, with a warning.
    prior_only : bool, default False
        Whether to leave the counts out, to see what the priors alone imply. No prior may then be
        flat, so give `intercept` too if it would be.
    threads : int, optional
        How many chains run at once. By default all do, up to the number of processor cores.
    progress : bool or callable, default True
        Whether to show a progress bar. Or give a function, which is called often with an object
        that has `stage`, `done` and `total`, and can cancel the fit by raising an exception.
    sampler : "default" or "textbook"
        `"textbook"` runs the plain algorithm of the prior's paper, or the one that WinBUGS users
        know, which changes one number at a time. It has the same posterior, and is there to learn
        from: it is far slower, and often ends with a warning that it has not converged. See
        `Fit.acceptance` for how its moves fared. The priors that have one are `IID`, `ICAR`,
        `BYM`, `ProperCAR`, `Leroux`, `NeighbourhoodMixture`, `SMARS`, `StudentT`, `Slash` and
        `Partition`.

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
    result = fit_without_warning(
        data,
        prior,
        covariates,
        chains=chains,
        draws=draws,
        seed=seed,
        intercept=intercept,
        beta=beta,
        prior_only=prior_only,
        threads=threads,
        progress=progress or False,
        sampler=sampler,
    )
    for caution in () if prior_only else result.cautions:
        remark(caution)
    if warning := result.warning:
        warnings.warn(warning, ConvergenceWarning, stacklevel=2)
    return result


def fit_without_warning(
    data: AreaData,
    prior: Prior | None,
    covariates: str | Sequence[str] | None = None,
    chains: int = 4,
    draws: int | None = None,
    seed: int | None = None,
    intercept: Distribution | None = None,
    beta: Distribution | Sequence[Distribution] | None = None,
    prior_only: bool = False,
    threads: int | None = None,
    progress: bool | Callable[[Progress], None] | None = None,
    sampler: Sampler = "default",
) -> Fit:
    """For callers that pass on the fit's `warning` and `cautions` themselves."""
    prior = preparation.default_prior(data) if prior is None else prior
    preparation.check_types(data, prior)
    data = cells_of(data)
    chains = whole(chains, "chains", 1)
    seed = secrets.randbelow(2**31) if seed is None else whole(seed, "seed", 0)
    if threads is not None:
        threads = whole(threads, "threads", 1)
    if draws is not None:
        draws = whole(draws, "draws", 4)
    columns = preparation.as_columns(covariates)
    regression, names = preparation.regression_of(data, columns, intercept, beta, prior_only)
    length = draws or 2 * max(_KEPT_DRAWS // chains // 2, _LEAST_DRAWS // 2)

    with reporter(progress) as report:
        counts = counts_of(data, bool(prior_only))
        target = preparation.target_of(data, prior, counts, regression, prior_only, sampler)
        check_run(target, chains, length)
        plan = Plan(chains, length, seed, threads, report)
        run_stretches(target.preparation(chains), plan)
        engine = engine_for(target)
        judge = ConvergenceJudge(data, prior, target, may_extend=draws is None)
        sample = run_chains(engine, plan, judge)

    found: tuple[str, ...] = ()
    if not prior_only:
        found = cautions.about_the_model(
            data,
            prior,
            covariates_of(data, columns, names),
            target.groups,
            judge.named["risk"].mean(axis=(0, 1)),
            "default" if beta is None else "given",
        )
        found += prior.own_cautions(judge.named)
    run = Run(
        seed=seed,
        warm_up=engine.warm_up_iterations,
        thin=sample.thin,
        prior_only=bool(prior_only),
        priors=_describe_priors(target, regression, names),
        summarised=judge.summarised,
        without_mean=_without_mean(target),
        columns=columns,
        coefficients=(regression.mean.tolist(), regression.precision.tolist()),
        mean_without_a_count=means.mean_without_a_count(prior, target.scalars, target.is_intrinsic),
        cautions=(*found, *target.cautions()),
        sampler=sampler,
        acceptance=engine.acceptance(),
    )
    states = None if engine.snapshots is None else SamplerStates(engine.target, engine.snapshots)
    return Fit(Posterior(data, prior, names, judge.named, run, judge.checks, states=states))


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
        described[target.scalars[position].name] = str(table.hyperprior)
    return described | dict(target.hyperpriors)


def _without_mean(target: Target) -> tuple[str, ...]:
    """A few counts bound a standard deviation; other parameters keep their hyperprior's tail."""
    bounded = preparation.telling_counts(target.counts) >= _COUNTS_FOR_A_MEAN
    bounded = bounded and target.counts_bound_scales
    return tuple(
        target.scalars[position].name
        for position, table in target.tables.items()
        if not table.has_mean and not (bounded and target.scalars[position].is_scale)
    )
