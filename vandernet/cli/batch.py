"""Run the searches of a TOML file; a rerun does only what is missing."""

from __future__ import annotations

import sys
from argparse import ArgumentParser, Namespace
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from .._base import checks
from ..batch.many import BatchError, check_jobs, search_many
from . import common, jobfile, report

EXAMPLES = ["jobs.toml -o nets", "jobs.toml --scheduler tcp://127.0.0.1:8786"]


def configure(parser: ArgumentParser) -> None:
    common.add_output(parser, "save each net in this folder, as NAME.json")
    common.add_json(parser)
    common.add_max_work(parser)
    add = parser.add_argument
    add("file", help="TOML with a [[job]] table for each search, and optional [defaults]")
    add("--journal", metavar="PATH", help="what a rerun resumes from (default: FILE.journal)")
    add("--workers", type=int, help="jobs at once on this machine (default: all CPUs)")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler")


def run(options: Namespace) -> None:
    checks.integer("--max-work", options.max_work, 1, 2**62)
    jobs = jobfile.read_jobs(options.file)
    check_jobs(jobs.values())
    if options.output:
        Path(options.output).mkdir(parents=True, exist_ok=True)
    failure = None
    with _executor(options) as executor:
        try:
            nets: Any = search_many(
                jobs.values(),
                executor=executor,
                journal=options.journal or f"{options.file}.journal",
                progress=sys.stderr.isatty(),
            )
        except BatchError as error:
            nets, failure = error.results, error
    done = {name: net for name, net in zip(jobs, nets, strict=True) if net is not None}
    for name, net in done.items() if options.output else ():
        net.save(Path(options.output, f"{name}.json"))
    rows = [
        {"name": name} | report.describe(net, options.max_work) | report.merit(net)
        for name, net in done.items()
    ]
    if options.json:
        print(report.as_json(rows))
    elif rows:
        columns = "name", "q", "m", "s", "modulus", "criterion", "merit", "t"
        shown = [row | {"t": "too costly"} if row["t"] is None else row for row in rows]
        print(report.as_table([{name: row[name] for name in columns} for row in shown]))
    if failure:
        raise failure


def _executor(options: Namespace) -> Any:
    if options.scheduler is None:
        return ThreadPoolExecutor(
            checks.workers(-1 if options.workers is None else options.workers)
        )
    if options.workers is not None:
        raise ValueError("--workers is for this machine; a Dask cluster has its own")
    try:
        from distributed import Client
    except ImportError:
        raise ImportError(
            '--scheduler needs Dask: install vandernet with its "dask" extra'
        ) from None
    return Client(options.scheduler, timeout=10)
