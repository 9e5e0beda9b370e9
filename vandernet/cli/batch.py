"""Run the searches of a TOML file; a rerun does only what is missing."""

from __future__ import annotations

import contextlib
import errno
import os
import sys
from argparse import ArgumentParser, Namespace
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from .._base import checks, files
from .._base.errors import LimitError
from .._base.progress import progress_bar
from ..batch.many import Task, checked_task, run_tasks
from ..search.job import Job
from ..search.repeats import warn_of_low_rank, warn_of_repeats
from . import cbc, common, jobfile, outputs, report, table

EXAMPLES = [
    "jobs.toml -o nets",
    "jobs.toml --table out.csv",
    "jobs.toml --scheduler tcp://127.0.0.1:8786",
]

_FIGURES = "modulus", "alpha", "t", "merit", "r_q", "discrepancy_bound", "cbc_bound", "seconds"


def configure(parser: ArgumentParser) -> None:
    common.add_output(parser, "save each net in this folder, as NAME.json")
    common.add_json(parser)
    common.add_max_work(parser)
    add = parser.add_argument
    add("file", type=common.path, help="TOML with [[job]] tables and optional [defaults], or -")
    for name, purpose in (
        ("table", "save a row for each net, as .csv, .tsv or .json"),
        ("journal", "what a rerun resumes from (default: FILE.journal)"),
    ):
        add(f"--{name}", type=common.path, metavar="PATH", help=purpose)
    add("--workers", type=common.integer, help="jobs at once on this machine (default: all CPUs)")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler")


def run(options: Namespace) -> None:
    checks.integer("--max-work", options.max_work, 1, 2**62)
    jobs = jobfile.read_jobs(options.file)
    names, tasks = list(jobs), [_task(name, job) for name, job in jobs.items()]
    piped = files.is_stream(options.file)
    journal = options.journal or (None if piped else f"{options.file}.journal")
    paths = _checked_outputs(options, names, journal)
    with _executor(options) as executor:
        batch = run_tasks(tasks, executor, journal, sys.stderr.isatty())
    saves = outputs.Saves()
    for i, net in batch.nets.items() if paths else ():
        saves.attempt(net.save, paths[i])
    facts = {}
    with progress_bar(sys.stderr.isatty(), len(batch.nets), "nets measured", brief=True) as advance:
        for i, net in batch.nets.items():
            figures = report.describe(net, options.max_work) | cbc.merit(net)
            facts[i] = {"name": names[i]} | figures | {"seconds": batch.seconds[i]}
            advance(1)
    rows = [_row(tasks[i].job, jobs[names[i]].get("weights"), x) for i, x in facts.items()]
    if options.table and rows:
        saves.attempt(table.save, options.table, rows)
    for i, net in batch.nets.items():
        warn_of_repeats(tasks[i].job, net, f"{tasks[i].label}: ")
        warn_of_low_rank(tasks[i].job, net, f"{tasks[i].label}: ")
    if options.json or rows:
        text = report.as_json(list(facts.values())) if options.json else _summary(rows)
        saves.attempt(outputs.show, text, options.table)
    saves.raise_failure(rows, journal if batch.journaled else None)
    if batch.failure:
        raise batch.failure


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
        if common.suffix(folder) in ("csv", "tsv") and not os.path.isdir(folder):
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
        except OSError:
            cause = "cannot be made in that folder; choose another place with --journal"
            raise OSError(errno.EACCES, cause, journal) from None
    return paths


def _row(job: Job, weights: Any, facts: dict[str, Any]) -> dict[str, Any]:
    """A line of the table. The weights stand as the job file gave them."""
    pod = weights if isinstance(weights, dict) else {"product": weights}
    return (
        {name: facts[name] for name in ("name", "q", "m", "s", "n")}
        | {"criterion": job.criterion, "tie_break": job.tie_break, "beam": job.beam or 1}
        | {"weights": pod.get("product"), "order_weights": pod.get("order")}
        | {name: getattr(job, name) for name in ("level_variances", "start", "method", "restarts")}
        | {name: facts[name] for name in _FIGURES}
    )


def _summary(rows: list[dict[str, Any]]) -> str:
    return report.as_table(
        [
            {name: row[name] for name in ("name", "q", "m", "s", "modulus")}
            | {"criterion": "/".join(filter(None, (row["criterion"], row["tie_break"])))}
            | {"merit": row["merit"], "t": "too costly" if row["t"] is None else row["t"]}
            for row in rows
        ]
    )


def _executor(options: Namespace) -> Any:
    if options.scheduler is None:
        if options.workers in (None, -1):
            return contextlib.nullcontext()
        return ThreadPoolExecutor(checks.integer("--workers", options.workers, 1))
    if options.workers is not None:
        raise ValueError("--workers is for this machine; a Dask cluster has its own")
    try:
        from distributed import Client
    except ImportError:
        raise ImportError(
            '--scheduler needs Dask: install vandernet with its "dask" extra'
        ) from None
    return Client(options.scheduler, timeout=10)
