"""The result of `dm.fit`."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from html import escape
from types import MappingProxyType
from typing import Any

import numpy as np
import pandas as pd

from dmtoolkit.areas import AreaData
from dmtoolkit.arrays import Floats
from dmtoolkit.priors import Prior
from dmtoolkit.results.diagnostics import MAX_R_HAT, MIN_ESS, Diagnostics, effective_size
from dmtoolkit.results.tables import area_table, describe_draws, threshold_for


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
        checks: dict[str, Diagnostics],
    ) -> None:
        self.data, self.prior, self.covariates = data, prior, covariates
        self._draws, self._run, self._checks = draws, run, checks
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
        """Whether R-hat ≤ 1.01 and ESS ≥ 400 for every parameter and every area."""
        return all(check.passes() for check in self._checks.values())

    @cached_property
    def warning(self) -> str | None:
        """In plain words, why the run can't be trusted; None if it can."""
        if self.converged:
            return None
        table, faults = self.diagnostics(), []
        if table.r_hat.max() > MAX_R_HAT:
            faults.append(
                f"the chains disagree about {table.r_hat.idxmax()} "
                f"(R-hat {table.r_hat.max():.3f}, where at most {MAX_R_HAT} is wanted)"
            )
        if table.ess.min() < MIN_ESS:
            faults.append(
                f"the draws of {table.ess.idxmin()} are worth only {table.ess.min():.0f} "
                f"independent ones (at least {MIN_ESS} are wanted)"
            )
        advice = "Leave the number of draws unset, so that the run goes on until this is cured."
        if self._run.thin > 1:
            advice = "The run was as long as it may be. Try tighter hyperpriors or a simpler prior."
        return f"Don't trust this fit yet: {', and '.join(faults)}. {advice}"

    def summary(self, level: float = 0.95, hpd: bool = False) -> pd.DataFrame:
        """A row for each estimated parameter.

        `lower` and `upper` bound an equal-tailed interval, or with `hpd` the shortest one. `mcse`
        is the Monte Carlo error of the mean; where no mean exists it is blank, with `mean` and
        `sd`: read the median. Where the intercept can trade places with the mean effect, their
        sum `level` stands in for it.
        """
        names = self._run.summarised
        draws = np.concatenate([np.atleast_3d(self._draws[name]) for name in names], axis=-1)
        labels = [label for name in names for label in self._labels(name)]
        table = pd.DataFrame(describe_draws(draws, level, hpd), pd.Index(labels, name="parameter"))
        table["mcse"] = table.sd / np.sqrt(effective_size(draws))
        for name in self._run.without_mean:
            table.loc[self._labels(name), ["mean", "sd", "mcse"]] = np.nan
        table["ess"] = np.concatenate([self._checks[name].ess for name in names])
        table["r_hat"] = np.concatenate([self._checks[name].r_hat for name in names])
        return table

    def risks(
        self, level: float = 0.95, threshold: float | None = None, hpd: bool = False
    ) -> pd.DataFrame:
        """A row for each area, indexed by id.

        `risk` is the posterior mean: a relative risk, or for binomial counts a probability. Where
        no mean exists it is the median, and `sd` is blank. `p_above` is P(risk > threshold); the
        threshold is by default 1, or for binomial counts the overall rate.
        """
        draws, threshold = self._draws["risk"], threshold_for(self.data, threshold)
        columns = describe_draws(draws, level, hpd)
        no_mean = self.prior._risks_without_mean(self.data, self._run.prior_only)
        risk = np.where(no_mean, columns["median"], columns.pop("mean"))
        columns["sd"][no_mean] = np.nan
        above = np.mean([np.mean(chain > threshold, axis=0) for chain in draws], axis=0)
        ess, r_hat = self._checks["risk"].ess, self._checks["risk"].r_hat
        return area_table(self.data, risk=risk, **columns, p_above=above, ess=ess, r_hat=r_hat)

    def plot_map(self, column: str = "risk", **options: Any) -> Any:
        """A Bokeh map of a column of `risks()`, such as "risk", "smr", "p_above" or "sd"."""
        from dmtoolkit.plots.maps import plot_estimate

        return plot_estimate(self.data, self.risks(), column, **options)

    def __repr__(self) -> str:
        table = self.summary().to_string(float_format="{:.3f}".format, formatters=_ESS_FORMAT)
        return "\n".join([*self._heading(), table, self._verdict()])

    def _repr_html_(self) -> str:
        title, *lines = map(escape, self._heading())
        table = self.summary().to_html(
            float_format="{:.3f}".format, formatters=_ESS_FORMAT, border=0
        )
        verdict = escape(self._verdict())
        if not self.converged:
            verdict = f"<strong>⚠ {verdict}</strong>"
        return f"<p><strong>{title}</strong><br>{'<br>'.join(lines)}</p>{table}<p>{verdict}</p>"

    def _heading(self) -> list[str]:
        chains, draws, areas = self._draws["risk"].shape
        counts = "likelihood off" if self._run.prior_only else f"{self.data.family.title()} counts"
        thinned = f" (one in {self._run.thin})" if self._run.thin > 1 else ""
        return [
            f"Fit of {self.prior!r} to {areas:,} areas, {counts}",
            f"{chains} chain{'s' * (chains > 1)} of {draws:,} draws{thinned}, seed {self.seed}",
            "Priors: " + ", ".join(f"{name} ~ {code}" for name, code in self._run.priors.items()),
        ]

    def _verdict(self) -> str:
        table = self.diagnostics()
        return self.warning or (
            f"The chains agree (R-hat at most {table.r_hat.max():.3f}), and every estimate rests "
            f"on {table.ess.min():,.0f} or more effective draws."
        )

    def _labels(self, name: str) -> list[str]:
        draws = self._draws[name]
        if draws.ndim == 2:
            return [name]
        entries: Any = self.covariates if name == "beta" else range(draws.shape[-1])
        if name not in self._run.summarised:
            entries = self.data.ids
        return [f"{name}[{entry}]" for entry in entries]

    def diagnostics(self) -> pd.DataFrame:
        """R-hat and bulk ESS of everything that has to converge, each area included."""
        labels = [label for name in self._checks for label in self._labels(name)]
        numbers = np.hstack([np.array(check) for check in self._checks.values()])
        return pd.DataFrame(numbers.T, labels, list(Diagnostics._fields))


_ESS_FORMAT: Any = {"ess": "{:.0f}".format}
