"""The result of `dm.fit`."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from types import MappingProxyType
from typing import Any

import numpy as np
import pandas as pd

from dmtoolkit.areas import AreaData
from dmtoolkit.arrays import Floats
from dmtoolkit.errors import InputError
from dmtoolkit.priors import NeighbourhoodMixture, Prior
from dmtoolkit.results import checks, criteria, display, inference_data, means, smoothing
from dmtoolkit.results import cpo as ordinates
from dmtoolkit.results.cautions import about_medians
from dmtoolkit.results.diagnostics import Diagnostics, effective_size
from dmtoolkit.results.effects import effect_table
from dmtoolkit.results.pointwise import draw_counts
from dmtoolkit.results.rates import PER, rate_table
from dmtoolkit.results.risks import risk_table
from dmtoolkit.results.tables import describe_draws
from dmtoolkit.sampling.target import Target


@dataclass(frozen=True)
class Run:
    """How a fit was made."""

    seed: int
    warm_up: int  # iterations of each chain
    thin: int
    prior_only: bool
    priors: dict[str, str]  # of everything estimated, defaults included
    summarised: tuple[str, ...]
    without_mean: tuple[str, ...]
    columns: tuple[str, ...]  # the covariates as they were asked for
    coefficients: tuple[list[float], ...]  # the means, and the precisions, of their priors
    mean_without_a_count: means.Mean
    cautions: tuple[str, ...] = ()


class Fit:
    """Posterior draws, with the data and the prior that gave them.

    Attributes:
        draws: arrays whose first two axes are chain and draw. "risk" has the areas last and
            "beta" the covariates; there are also "intercept", "level" (the intercept plus the
            mean effect), and each of the prior's parameters.
        covariates: the names of beta's entries.
    """

    def __init__(
        self,
        data: AreaData,
        prior: Prior,
        covariates: tuple[str, ...],
        draws: dict[str, Floats],
        run: Run,
        diagnosed: dict[str, Diagnostics],
    ) -> None:
        self.data, self.prior, self.covariates = data, prior, covariates
        self._draws, self._run, self._checks = draws, run, diagnosed
        # The sampler's own states serve the default CPO, and are let go once that is known.
        self._sampled: tuple[Target, Floats] | None = None
        self._cpo: dict[str, Floats] = {}
        for array in draws.values():
            array.flags.writeable = False

    @property
    def draws(self) -> Mapping[str, Floats]:
        return MappingProxyType(self._draws)

    @property
    def seed(self) -> int:
        """The seed that repeats this fit."""
        return self._run.seed

    @property
    def hyperpriors(self) -> dict[str, str]:
        """The prior of everything that was estimated, defaults included."""
        return dict(self._run.priors)

    @property
    def converged(self) -> bool:
        """Whether R-hat ≤ 1.01, and bulk and tail ESS ≥ 400, for every parameter and area."""
        return all(check.passes() for check in self._checks.values())

    @property
    def warning(self) -> str | None:
        """In plain words, why the run can't be trusted; None if it can."""
        return None if self.converged else display.warning(self)

    @cached_property
    def cautions(self) -> tuple[str, ...]:
        """In plain words, each way in which the results may mislead although the chains agree."""
        exposed = means.unrestrained(self.data, self._run.prior_only)
        by_median = means.needs_median(self._draws["risk"], exposed, self._run.mean_without_a_count)
        return (*self._run.cautions, *about_medians(self.data, by_median))

    def summary(self, level: float = 0.95, hpd: bool = False) -> pd.DataFrame:
        """A row for each estimated parameter.

        `lower` and `upper` bound an equal-tailed interval, or with `hpd` the shortest one. `mcse`
        is the Monte Carlo error of the mean; where no mean exists it is blank, with `mean` and
        `sd`: read the median. Where the intercept can trade places with the mean effect, their
        sum `level` stands in for it. `ess` and `ess_tail` are the effective sample sizes for the
        middle of the posterior and for the ends of its intervals.
        """
        names = self._run.summarised
        draws = np.concatenate([np.atleast_3d(self._draws[name]) for name in names], axis=-1)
        labels = [label for name in names for label in self._labels(name)]
        table = pd.DataFrame(describe_draws(draws, level, hpd), pd.Index(labels, name="parameter"))
        table["mcse"] = table.sd / np.sqrt(effective_size(draws))
        for name in self._run.without_mean:
            table.loc[self._labels(name), ["mean", "sd", "mcse"]] = np.nan
        for column in ("ess", "r_hat", "ess_tail"):
            table[column] = np.concatenate([getattr(self._checks[it], column) for it in names])
        return table[np.ptp(draws, axis=(0, 1)) > 0]

    def risks(
        self,
        level: float = 0.95,
        threshold: float | None = None,
        hpd: bool = False,
        adjusted: bool = False,
    ) -> pd.DataFrame:
        """A row for each area, indexed by id.

        `risk` is the posterior mean: a relative risk, or for binomial counts a probability, and
        `mcse` is its Monte Carlo error. Where no mean exists or can be estimated, `risk` is the
        median, `sd` is blank, and a column `is_median` says so. `p_above` is P(risk > threshold);
        the threshold is by default 1, or for binomial counts the overall rate. A prior with a
        parameter for each area adds its posterior mean, and the per-area t adds P(ψ < 1).
        Binomial counts add `raw_risk`, to compare with `risk`, and `relative_risk`, with `smr`.

        With `adjusted`, these are the risks that are left after the covariates: those that the
        areas would have if all had the same covariates, and the map as many cases as before.
        """
        return risk_table(self, level, threshold, hpd, bool(adjusted))

    def rates(self, per: float = PER, level: float = 0.95, hpd: bool = False) -> pd.DataFrame:
        """Each area's cases for every `per` people, over the period that the counts cover.

        `raw_rate` comes from the area's own count and `rate` from the model; `sd`, `median`,
        `lower` and `upper` describe `rate`. The data need a population or trials.

        With strata both are indirectly standardised: the SMR, or the relative risk, times the
        overall rate, so that areas of different age structure can be compared. `raw_crude_rate`
        and `crude_rate` then give the observed and the fitted cases over the area's population.
        """
        return rate_table(self.data, self.risks(level, hpd=hpd), per)

    def effects(
        self, per: Mapping[str, float] | None = None, level: float = 0.95, hpd: bool = False
    ) -> pd.DataFrame:
        """Each covariate's relative risk, or for binomial counts its odds ratio.

        `ratio` is exp(β × per): the factor by which the risk, or the odds, is multiplied when the
        covariate rises by `per` units, as in per={"pm10": 10}; by default, by one unit. Each level
        of a text covariate is compared with the first. `ratio` is the posterior mean, or the
        median where `is_median` says so, and `p_above` is the probability that it is above 1.
        """
        return effect_table(self, per, level, hpd)

    def diagnostics(self) -> pd.DataFrame:
        """R-hat, bulk ESS and tail ESS of everything that has to converge, each area included."""
        labels = [label for name in self._checks for label in self._labels(name)]
        numbers = np.hstack([np.array(check) for check in self._checks.values()])
        return pd.DataFrame(numbers.T, labels, list(Diagnostics._fields))

    def estimated_prior(self) -> Prior:
        """The prior fixed at its parameters' posterior means, or medians where there is none."""
        estimates = {
            name: (np.median if name in self._run.without_mean else np.mean)(draws, axis=(0, 1))
            for name, draws in self._draws.items()
            if name != "risk"
        }
        return self.prior._at(estimates)

    def orders(self) -> pd.Series:
        """SMARS's P(m | y)."""
        m = self._of_some_priors("m", "SMARS").ravel()
        chances = np.bincount(m, minlength=self._draws["kernel"].shape[-1]) / len(m)
        return pd.Series(chances, name="probability").rename_axis("m")

    def kernel(self, level: float = 0.95, hpd: bool = False) -> pd.DataFrame:
        """SMARS's kernel at each number of steps, with its band."""
        columns = describe_draws(self._of_some_priors("kernel", "SMARS"), level, hpd)
        return pd.DataFrame(columns).rename_axis("steps")

    def spatial_share(self, level: float = 0.95, hpd: bool = False) -> pd.Series:
        """V/(V + σ_iid²), where V is the spatial part's variance over areas in each draw."""
        draws = self._of_some_priors("spatial_share", "a prior with two parts, such as BYM2,")
        columns = describe_draws(draws[..., None], level, hpd)
        return pd.DataFrame(columns).iloc[0].rename("spatial share")

    def criteria(self, cpo: str = "quadrature") -> pd.Series:
        """dbar, pd, dic, bic, gelfand_ghosh, waic, p_waic, elpd_loo and log_score.

        Lower is better, except for elpd_loo. `cpo` is the log score's method: "quadrature", which
        agrees with refits; "importance" or "resampling", the papers' unstable ones; or "refit",
        which fits again, once or more, for each area.
        """
        return criteria.totals(self.pointwise(cpo))

    def pointwise(self, cpo: str = "quadrature") -> pd.DataFrame:
        """Each counted area's part of the criteria, and how well the other areas predict it.

        `log_cpo` is the log probability of its count given all the others, with its Monte Carlo
        error beside it. `loo_pit` is the chance, given the others, of a smaller count plus half
        that of the same one: near 0 or 1, the count is far lower or higher than they predict.
        """
        self._need_counts()
        if cpo not in self._cpo:
            if cpo == "quadrature" and self._sampled is not None:
                self._cpo[cpo] = ordinates.by_quadrature(self, *self._sampled)
                self._sampled = None
            else:
                self._cpo[cpo] = ordinates.by_method(self, cpo)
        return self._by_area.assign(**ordinates.as_columns(self, self._cpo[cpo]))

    def smoothing(self) -> pd.Series:
        """How far the fit has moved from the raw rates, and the TCV of `estimated_prior()`."""
        self._need_counts()
        return smoothing.of_fit(self)

    def predict(self, seed: int | None = None) -> Floats:
        """New counts, one set for each draw."""
        rng = np.random.default_rng(self.seed if seed is None else seed)
        return draw_counts(self.data, self._draws["risk"], rng)

    def predictive_check(self, seed: int | None = None) -> pd.DataFrame:
        """Statistics of the counts beside those of new ones. A p-value near 0 or 1 shows misfit."""
        self._need_counts()
        return checks.predictive_check(self, seed)

    def residuals(self) -> pd.Series:
        """Pearson residuals about the posterior mean."""
        self._need_counts()
        return checks.residuals(self)

    def morans_i(self, seed: int | None = None) -> pd.Series:
        """Moran's I of the residuals, and a permutation p-value for clustering left in them."""
        self._need_counts()
        return checks.morans_i(self, seed)

    def to_arviz(self) -> Any:
        """InferenceData, with the log likelihood and new counts."""
        return inference_data.to_arviz(self)

    def plot_map(
        self, column: str = "risk", *, adjusted: bool = False, per: float = PER, **options: Any
    ) -> Any:
        """A Bokeh map of a column of `risks()`, such as "risk", "smr", "p_above" or "sd".

        "rate" and "raw_rate" map those of `rates(per)`, on one colour scale.
        """
        from dmtoolkit.plots.maps import plot_estimate

        risks = self.risks(adjusted=adjusted)
        adjusted = adjusted and bool(self.covariates)
        return plot_estimate(self.data, risks, column, adjusted=adjusted, per=per, **options)

    def plot(self) -> Any:
        """The figures that belong to this prior, such as SMARS's order and kernel."""
        from dmtoolkit.plots.by_prior import plot_fit

        return plot_fit(self)

    def export(self, path: str | PathLike[str]) -> None:
        """Write results, by the name's ending: .csv, .xlsx, .gpkg, .geojson, or an .html report."""
        from dmtoolkit.output.export import export

        export(self, path)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the whole fit, data and prior included, to one file for `dm.load`."""
        from dmtoolkit.output.saving import save

        save(self, path)

    def __getstate__(self) -> dict[str, Any]:
        """For the journey back from a worker process. The sampler's states stay behind."""
        if not self._run.prior_only:
            self.pointwise()
        return vars(self) | {"_sampled": None}

    def __repr__(self) -> str:
        return display.as_text(self)

    def _repr_html_(self) -> str:
        return display.as_html(self)

    @cached_property
    def _by_area(self) -> pd.DataFrame:
        return criteria.by_area(self)

    def _need_counts(self) -> None:
        if self._run.prior_only:
            raise InputError("This needs a fit to the counts. Fit again without prior_only.")

    def _of_some_priors(self, name: str, owners: str) -> Floats:
        if name not in self._draws:
            raise InputError(f"Only a fit of {owners} has this; this one is of {self.prior!r}.")
        return self._draws[name]

    def _entries(self, name: str) -> list[Any]:
        """The names along a vector's last axis."""
        if name not in self._run.summarised and name != "kernel":
            return list(self.data.ids)
        if name == "weights" and isinstance(self.prior, NeighbourhoodMixture):
            return self.prior.component_names(self.data)
        return list(self.covariates if name == "beta" else range(self._draws[name].shape[-1]))

    def _labels(self, name: str) -> list[str]:
        if self._draws[name].ndim == 2:
            return [name]
        return [f"{name}[{entry}]" for entry in self._entries(name)]
