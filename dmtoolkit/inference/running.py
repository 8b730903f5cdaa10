"""What an atlas and a study share: seeds, names on disk, and running tasks that may fail."""

import contextlib
import hashlib
import json
import warnings
from collections.abc import Callable, Generator, Mapping, Sequence
from concurrent.futures import Executor, as_completed
from functools import partial
from pathlib import Path
from typing import Any, Generic, NamedTuple, TypedDict, TypeVar

import numpy as np

from dmtoolkit.areas import AreaData
from dmtoolkit.areas.data import provenance_of
from dmtoolkit.areas.ids import listing, plural
from dmtoolkit.areas.remarks import remark
from dmtoolkit.areas.second_names import second_name_of_factor
from dmtoolkit.atomic import FilePath
from dmtoolkit.errors import ConvergenceWarning, InputError, InputWarning
from dmtoolkit.inference.fingerprints import describe, to_record
from dmtoolkit.inference.fitting import fit_without_warning
from dmtoolkit.inference.preparation import check_name_of_sampler
from dmtoolkit.inference.progress import new_bar
from dmtoolkit.numerics.machine_code.notices import telling
from dmtoolkit.priors import Prior
from dmtoolkit.priors.common.hyperpriors import Distribution
from dmtoolkit.priors.common.pickling import pack, unpack
from dmtoolkit.results.fit import Fit
from dmtoolkit.results.posterior import Sampler

Key = TypeVar("Key")  # what names a task, such as (outcome, prior)
Result = TypeVar("Result")

_MOST_CAUTIONS = 10
# Not the package's version: change this only when results that are on disk must be made again.
_RESULTS_VERSION = "0.1.0"


class FitOptions(TypedDict, total=False):
    """The keywords of `fit` that an atlas and a study pass on."""

    covariates: str | Sequence[str] | None
    chains: int
    draws: int | None
    intercept: Distribution | None
    beta: Distribution | Sequence[Distribution] | None
    threads: int | None
    sampler: Sampler


class Task(NamedTuple, Generic[Key]):
    key: Key
    data: AreaData
    prior: Prior
    options: dict[str, Any]  # the seed among them

    def __reduce__(self) -> tuple[Callable[..., "Task[Key]"], tuple[object, ...]]:
        """Unaided, intercept=stats.Normal(mu=1, sigma=2) would reach a worker as N(0, 1)."""
        return _unpacked_task, (self.key, self.data, self.prior, pack(self.options))

    def fit(self) -> Fit:
        return fit_without_warning(self.data, self.prior, **self.options)

    def file_name(self) -> str:
        """From all that decides the result, so that a changed study never reuses a stale one."""
        data, graph = self.data, self.data.graph
        options = {key: describe(it) for key, it in self.options.items() if key != "threads"}
        if self.options.get("sampler") == "default":  # which is the same as not saying so
            del options["sampler"]
        texts = [_RESULTS_VERSION, to_record(self.prior), options, data.family, data.ids]
        digest = hashlib.sha256(json.dumps(texts, sort_keys=True).encode())
        # Without the bundled factor's second name, so that names from before it had one still hold.
        digest.update(
            data.table.drop(columns=second_name_of_factor(data.table) or []).to_csv().encode()
        )
        numbers = data.observed, data.below, data.exposure, data.truth, graph.coords
        for array in (*numbers, graph.adjacency.indptr, graph.adjacency.indices):
            digest.update(np.asarray(np.nan if array is None else array, float).tobytes())
        if data.at_least.any():  # so that names from before counts had lower bounds still hold
            digest.update(data.at_least.tobytes())
        digest.update(provenance_of(data).weights.logs.tobytes())
        return digest.hexdigest()[:24]


def _unpacked_task(
    key: Key, data: AreaData, prior: Prior, options: Mapping[str, object]
) -> Task[Key]:
    return Task(key, data, prior, unpack(options))


class Store(NamedTuple, Generic[Key, Result]):
    """How one kind of result is made, and kept."""

    work: Callable[[Task[Key]], Result]
    suffix: str
    write: Callable[[Result, Path], None]
    read: Callable[[Path], Result]


def seed_for(*parts: object) -> int:
    """From names alone, so that neither the order of work nor other entries matter."""
    return int.from_bytes(hashlib.sha256(repr(tuple(map(str, parts))).encode()).digest()[:4])


def check_named(name: str, given: object, kind: type | tuple[type, ...], example: str) -> None:
    if not (
        isinstance(given, Mapping) and given and all(isinstance(it, kind) for it in given.values())
    ):
        raise InputError(f"{name} must be a dictionary by name, such as {example}.")


def fit_options(given: FitOptions, executor: Executor | None) -> dict[str, object]:
    known = list(FitOptions.__annotations__)
    if unknown := given.keys() - set(known):
        raise InputError(f"Unknown option {listing(unknown)}. dm.fit's {listing(known)} apply.")
    check_name_of_sampler(given.get("sampler", "default"))
    return dict(given) if executor is None else {"threads": 1, **given}


def run(
    tasks: Sequence[Task[Key]],
    store: Store[Key, Result],
    folder: FilePath | None,
    executor: Executor | None,
    progress: bool,
) -> tuple[dict[Key, Result], dict[Key, str]]:
    """The results and the failures, by key and in the tasks' order.

    This process does the writing, so workers need no shared disk.
    """
    paths, results, failures = {}, {}, {}
    if folder is not None:
        Path(folder).mkdir(parents=True, exist_ok=True)
        paths = {task.key: Path(folder) / (task.file_name() + store.suffix) for task in tasks}
    for key, path in paths.items():
        with contextlib.suppress(ValueError, OSError):  # absent or damaged: work it out again
            results[key] = store.read(path)
    work = store.work if progress else partial(_quietly, store.work)
    outcomes = _outcomes([it for it in tasks if it.key not in results], work, executor)
    with contextlib.closing(outcomes), new_bar(len(tasks), len(results), "fits", progress) as bar:
        for key, outcome in outcomes:
            try:
                results[key] = outcome()
            except Exception as error:
                failures[key] = str(error) if isinstance(error, InputError) else repr(error)
            else:
                if paths:
                    store.write(results[key], paths[key])
            bar.update()
    order = [task.key for task in tasks]
    return (
        {key: results[key] for key in order if key in results},
        {key: failures[key] for key in order if key in failures},
    )


def _quietly(work: Callable[[Task[Key]], Result], task: Task[Key]) -> Result:
    with telling(lambda: None):
        return work(task)


def _outcomes(
    tasks: Sequence[Task[Key]], work: Callable[[Task[Key]], Result], executor: Executor | None
) -> Generator[tuple[Key, Callable[[], Result]], None, None]:
    if executor is None:
        yield from ((task.key, partial(work, task)) for task in tasks)
        return
    futures = {executor.submit(work, task): task.key for task in tasks}
    try:
        for future in as_completed(futures):
            yield futures[future], future.result
    finally:
        for future in futures:
            future.cancel()


def warn(failures: Mapping[Key, str], unconverged: Sequence[Key]) -> None:
    if failures:
        key, reason = next(iter(failures.items()))
        message = f"{len(failures)} of the fits failed, and the others are kept. {key}: {reason}"
        warnings.warn(message, InputWarning, stacklevel=3)
    if unconverged:
        message = f"{len(unconverged)} of the fits have not converged: {listing(unconverged, 4)}."
        warnings.warn(message, ConvergenceWarning, stacklevel=3)


def pass_on(cautions: Mapping[str, Sequence[str]]) -> None:
    """Give each caution once, with the fits that it concerns."""
    concerned: dict[str, list[str]] = {}
    for key, messages in cautions.items():
        for message in messages:
            concerned.setdefault(message, []).append(key)
    for message, keys in list(concerned.items())[:_MOST_CAUTIONS]:
        remark(f"About {plural(len(keys), 'fit')} ({listing(keys, 4)}): {message}")
    if len(concerned) > _MOST_CAUTIONS:
        more = plural(len(concerned) - _MOST_CAUTIONS, "more caution")
        remark(f"The fits have {more}. Each fit lists its own in `cautions`.")
