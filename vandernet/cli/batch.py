"""Run the searches of a TOML file; a rerun does only what is missing."""

from __future__ import annotations

import contextlib
import errno
import functools
import math
import os
import re
import sys
from argparse import ArgumentParser, Namespace
from concurrent.futures import ProcessPoolExecutor
from typing import Any, NamedTuple

from .._base import checks, files, threads
from .._base.errors import LimitError
from .._base.progress import progress_bar
from ..batch.journal import Finished
from ..batch.many import Task, checked_task, run_tasks, warn
from ..search.algorithm import net_of
from ..search.job import Job
from ..search.repeats import warnings_about
from . import cbc, common, executors, jobfile, outputs, report, table

EXAMPLES = [
    "jobs.toml -o nets",
    "jobs.toml --table out.csv",
    "jobs.toml --scheduler tcp://127.0.0.1:8786",
]

_FIGURES = "modulus", "alpha", "t", "merit", "r_q", "discrepancy_bound", "cbc_bound", "seconds"
_NUMERAL = re.compile(r"\s*\+?[0-9.]+(e[-+]?[0-9]+)?\s*", re.IGNORECASE)
_SECONDS_TO_CHECK = 1e-4  # a job, roughly
_SHORT = 0.2  # seconds; a longer search needs a thread, on which Ctrl-C stops it
_SAVERS = 8  # threads; a file's time goes into waiting for the disk


class _Measured(NamedTuple):
    """What is said about a job's net."""

    facts: dict[str, Any] | None  # for --json
    row: dict[str, Any]
    warnings: list[UserWarning]


def configure(parser: ArgumentParser) -> None:
    common.add_output(parser, "save each net in this folder, as NAME.json")
    common.add_json(parser)
    common.add_max_work(parser)
    add = parser.add_argument
    add("file", type=common.path, help="TOML with [[job]] tables and optional [defaults], or -")
    for name, purpose in (
        ("table", "save a row for each net, as .csv, .tsv, .json, .md or .tex"),
        ("journal", "what a rerun resumes from (default: FILE.journal)"),
    ):
        add(f"--{name}", type=common.path, metavar="PATH", help=purpose)
    add("--workers", type=common.integer, help="jobs at once on this machine (default: all CPUs)")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler")


def run(options: Namespace) -> None:
    checks.integer("--max-work", options.max_work, 1, 2**62)
    workers = executors.worker_count(options)
    jobs = jobfile.read_jobs(options.file)
    piped = files.is_stream(options.file)
    journal = options.journal or (None if piped else f"{options.file}.journal")
    saves = outputs.Saves()
    with executors.processes(workers, len(jobs)) as pool:
        calls = [functools.partial(_task, name, job) for name, job in jobs.items()]
        tasks = executors.results(calls, pool, [_SECONDS_TO_CHECK] * len(calls))
        paths = _checked_outputs(options, list(jobs), journal)
        short = pool if pool and all(task.seconds() <= _SHORT for task in tasks) else None
        with executors.for_searches(options, short) as executor:
            batch = run_tasks(tasks, executor, journal, sys.stderr.isatty())
        if paths:
            _save_nets(tasks, batch.results, paths, saves)
        measured = _measure_all(jobs, tasks, batch.results, options, short)
    rows = [x.row for x in measured]
    if any(task.job.interlacing for task in tasks):  # other tables have no such column
        for row, i in zip(rows, batch.results, strict=True):
            row["interlacing"] = tasks[i].job.interlacing or 1
    if options.table and rows:
        saves.attempt(table.save, options.table, rows)
    for i, x in zip(batch.results, measured, strict=True):
        warn(tasks[i], x.warnings)
    if options.json or rows:
        text = report.as_json([x.facts for x in measured]) if options.json else _summary(rows)
        saves.attempt(outputs.show, text, options.table)
    saves.raise_failure(rows, journal if batch.journaled else None)
    if batch.failure:
        raise batch.failure


def _save_nets(
    tasks: list[Task], results: dict[int, Finished], paths: list[str], saves: outputs.Saves
) -> None:
    indices = list(results)

    def save(start: int, stop: int) -> None:
        for i in indices[start:stop]:
            saves.attempt(net_of(tasks[i].job, results[i].found).save, paths[i])

    threads.for_ranges(save, len(indices), 1, _SAVERS)


def _measure_all(
    jobs: dict[str, dict[str, Any]],
    tasks: list[Task],
    results: dict[int, Finished],
    options: Namespace,
    pool: ProcessPoolExecutor | None,
) -> list[_Measured]:
    given = [(name, job.get("weights")) for name, job in jobs.items()]
    calls = [
        functools.partial(_measure, *given[i], tasks[i].job, result, options.max_work, options.json)
        for i, result in results.items()
    ]
    with progress_bar(sys.stderr.isatty(), len(calls), "nets measured", brief=True) as advance:
        return executors.results(calls, pool, [tasks[i].seconds() for i in results], advance)


def _measure(
    name: str, weights: Any, job: Job, result: Finished, max_work: int, with_facts: bool
) -> _Measured:
    net = net_of(job, result.found)
    facts: dict[str, Any] = {"name": name} | report.describe(net, max_work)
    facts |= cbc.merit(net, facts["r_q"]) | {"seconds": result.seconds}
    row = _row(job, weights, facts)
    return _Measured(facts if with_facts else None, row, warnings_about(job, net))


def _task(name: str, job: dict[str, Any]) -> Task:
    try:
        return checked_task(name.replace("-", " ", 1) if name[:4] == "job-" else f"job {name}", job)
    except LimitError as error:
        commands = "`vandernet explicit` or `vandernet sample`"
        raise LimitError(str(error).replace("explicit() or Vandermonde(d)", commands)) from None


def _checked_outputs(options: Namespace, names: list[str], journal: str | None) -> list[str]:
    """Find out now what cannot be written. Returns the files of the nets, if they are wanted."""
    paths = []
    if (folder := options.output) is not None:
        if files.is_stream(folder) or os.path.isfile(folder):
            raise ValueError(f"-o needs a folder, which {folder} is not; --table writes one file")
        if common.suffix(folder) in ("csv", "tsv", "md", "tex") and not os.path.isdir(folder):
            raise ValueError(f"-o names a folder for the nets; for a table use --table {folder}")
        paths = [os.path.join(folder, f"{name}.json") for name in names]
    if journal is files.STANDARD:
        raise ValueError("--journal needs a file, since a rerun reads it")
    source = None if files.is_stream(options.file) else options.file
    outputs.check_distinct(
        {"the job file": source, "the journal": journal, "the table": options.table}
        | {f"the net {name}": path for name, path in zip(names, paths, strict=False)}
    )
    if folder is not None:
        os.makedirs(folder, exist_ok=True)
    for path in paths:
        common.check_output(path)
    if options.table:
        table.check(options.table)
    if journal and not os.path.exists(journal):
        try:
            files.check_writable(journal)
        except OSError as error:
            if error.errno not in files.DISK_FULL:  # of which the journal warns
                cause = "cannot be made in that folder; choose another place with --journal"
                raise OSError(errno.EACCES, cause, journal) from None
    return paths


def _row(job: Job, weights: Any, facts: dict[str, Any]) -> dict[str, Any]:
    """A line of the table. The weights stand as the job file gave them."""
    parts = weights if isinstance(weights, dict) and "sets" in weights else {"base": weights}
    base = parts.get("base")
    pod = base if isinstance(base, dict) else {"product": base}
    return (
        {"name": facts["name"], "q": job.q, "m": job.m, "s": job.s, "n": facts["n"]}
        | {"criterion": job.criterion, "tie_break": job.tie_break, "beam": job.beam or 1}
        | {"weights": _number(pod.get("product", pod.get("products")))}
        | {"order_weights": _number(pod.get("order"))}
        | {name: getattr(job, name) for name in ("level_variances", "start", "method", "restarts")}
        | {name: facts[name] for name in _FIGURES}
        | {"projection_weights": parts.get("sets")}
    )


def _number(weights: Any) -> Any:
    """Text that is a plain number, as that number."""
    with contextlib.suppress(ValueError):
        if isinstance(weights, str) and _NUMERAL.fullmatch(weights):
            number = int(weights) if weights.strip().isdigit() else float(weights)
            return number if 0 < number < math.inf or not weights.strip(" 0.") else weights
    return weights


def _summary(rows: list[dict[str, Any]]) -> str:
    return report.as_table(
        [
            {name: row[name] for name in ("name", "q", "m", "s", "modulus")}
            | {"criterion": "/".join(filter(None, (row["criterion"], row["tie_break"])))}
            | {"merit": row["merit"], "t": "too costly" if row["t"] is None else row["t"]}
            for row in rows
        ]
    )
