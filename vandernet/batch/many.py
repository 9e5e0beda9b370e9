"""Batches of searches, checked first and resumable."""

from __future__ import annotations

import contextlib
import inspect
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from .._base import checks
from .._base.errors import ArgumentError
from .._base.progress import progress_bar
from ..nets.vandermonde import VandermondeNet
from ..search import algorithm
from ..search.job import Found, Job
from ..search.repeats import warn_of_repeats
from .executors import check_executor, outcomes
from .journal import Journal

_ARGUMENTS = inspect.signature(algorithm.cbc).parameters


@dataclass(frozen=True)
class Task:
    """A job, and the options that do not change its result."""

    job: Job
    workers: int
    prune: bool

    def __call__(self) -> Found:
        return algorithm.run(self.job, self.workers, self.prune)


class BatchError(RuntimeError):
    """Some jobs of a batch failed; all the others have finished.

    Attributes
    ----------
    results : list
        A net for each job, or None where it failed.
    errors : dict
        The exception of each failed job, by its index.
    """

    def __init__(
        self, message: str, results: list[VandermondeNet | None], errors: dict[int, BaseException]
    ) -> None:
        super().__init__(message)
        self.results, self.errors = results, errors

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        return type(self), (str(self), self.results, self.errors)


def search_many(
    jobs: Iterable[Mapping[str, Any]],
    *,
    executor: Any = None,
    journal: str | os.PathLike[str] | None = None,
    progress: bool = False,
) -> list[VandermondeNet]:
    """Run many searches, and return their nets in order.

    All jobs are checked before any starts. The nets equal those of `cbc`.

    Parameters
    ----------
    jobs : iterable of dict
        The arguments of `cbc` for each search.
    executor : concurrent.futures.Executor or distributed.Client, optional
        By default, one thread for each CPU.
    journal : path, optional
        A file that records each finished job. A rerun does only what is missing from it.
    progress : bool
        Show a progress bar on standard error.

    Raises
    ------
    BatchError
        Once all other jobs are done, if any failed. It holds their results.

    Examples
    --------
    >>> [net.t_value() for net in search_many({"q": 2, "m": m, "s": 5} for m in (6, 8))]
    [2, 3]
    """
    tasks = check_jobs(jobs)
    check_executor(executor)
    results: dict[Job, Found] = {}
    errors: dict[Job, BaseException] = {}
    distinct = {task.job: task for task in tasks}
    with contextlib.ExitStack() as stack:
        log = None if journal is None else stack.enter_context(Journal(journal))
        if log:
            results = {job: known for job in distinct if (known := log.get(job))}
        advance = stack.enter_context(progress_bar(progress, len(distinct), "jobs"))
        advance(len(results))
        missing = [task for job, task in distinct.items() if job not in results]
        finished = outcomes(missing, executor, [task.job.memory() for task in missing])
        for index, outcome in stack.enter_context(contextlib.closing(finished)):
            task = missing[index]
            if isinstance(outcome, BaseException):
                errors[task.job] = outcome
            else:
                results[task.job] = outcome
                if log:
                    log.record(task.job, outcome)
            advance(1)
    nets = {job: algorithm.net_of(job, result) for job, result in results.items()}
    if errors:
        failed = {i: errors[task.job] for i, task in enumerate(tasks) if task.job in errors}
        raise BatchError(
            _report(tasks, failed), [nets.get(task.job) for task in tasks], failed
        ) from next(iter(failed.values()))
    for index, task in enumerate(tasks):
        warn_of_repeats(task.job, nets[task.job], f"job {index}: ")
    return [nets[task.job] for task in tasks]


def check_jobs(jobs: Iterable[Mapping[str, Any]]) -> list[Task]:
    if isinstance(jobs, Mapping | str) or not isinstance(jobs, Iterable):
        raise TypeError("jobs must be a sequence of dicts of cbc's arguments")
    return [_checked(index, job) for index, job in enumerate(jobs)]


def _checked(index: int, arguments: Any) -> Task:
    try:
        if not isinstance(arguments, Mapping):
            raise TypeError(f"expected a dict of cbc's arguments, not {checks.show(arguments)}")
        for name in arguments:
            if name not in _ARGUMENTS:
                raise ArgumentError(f"unknown argument {name!r}; use {', '.join(_ARGUMENTS)}")
        for name in ("q", "m", "s"):
            if name not in arguments:
                raise ArgumentError(f"the argument {name!r} is missing")
        rest = {name: value for name, value in arguments.items() if name != "progress"}
        workers, prune = checks.workers(rest.pop("workers", 1)), bool(rest.pop("prune", True))
        return Task(Job.checked(**rest), workers, prune)
    except (TypeError, ValueError) as error:
        error.args = (f"job {index}: {error}",)
        raise


def _report(tasks: list[Task], failed: dict[int, BaseException]) -> str:
    causes = [
        f"job {i} (q={job.q}, m={job.m}, s={job.s}): {type(error).__name__}: {error}"
        for i, error in list(failed.items())[:5]
        for job in [tasks[i].job]
    ]
    more = "; ..." if len(failed) > 5 else ""
    return f"{len(failed)} of {len(tasks)} jobs failed: {'; '.join(causes)}{more}"
