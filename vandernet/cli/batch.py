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
from typing import Any

from .. import bounds
from .._base import checks, files, threads
from .._base.errors import LimitError
from .._base.progress import progress_bar
from ..batch import figures
from ..batch.many import Outcome, run_tasks, warn
from ..batch.tasks import Checker, Task
from ..search.algorithm import net_of, nets_of
from ..search.job import Found, Job
from . import cbc, common, executors, jobfile, outputs, report, table

EXAMPLES = [
    "jobs.toml -o nets",
    "jobs.toml --table out.csv",
    "jobs.toml --scheduler tcp://127.0.0.1:8786",
]

_NOT_GROUPED = {"restarts", "interlacing"}  # as those with POD weights, such jobs run one by one
_NUMERAL = re.compile(r"\s*\+?[0-9.]+(e[-+]?[0-9]+)?\s*", re.IGNORECASE)
_SECONDS_TO_CHECK = 1e-4  # a job, roughly
_SHORT = 0.2  # seconds; a longer search needs a thread, on which Ctrl-C stops it
_SAVERS = 8  # threads; a file's time goes into waiting for the disk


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
    with executors.processes(workers, sum(map(_is_mostly_python, jobs.values()))) as pool:
        checker = Checker()
        calls = [functools.partial(_task, checker, name, job) for name, job in jobs.items()]
        tasks = executors.results(calls, pool, [_SECONDS_TO_CHECK] * len(calls))
        paths = _checked_outputs(options, list(jobs), journal)
        short = pool if pool and all(task.seconds <= _SHORT for task in tasks) else None
        with executors.for_searches(options, short) as executor:
            batch = run_tasks(tasks, executor, journal, sys.stderr.isatty())
        if paths:
            _save_nets(tasks, batch.outcomes, paths, saves)
        facts = _measure_all(tasks, batch.outcomes, options, workers, short)
    given, interlaced = list(jobs.items()), any(task.job.interlacing for task in tasks)
    rows = [
        _row(*given[i], tasks[i].job, outcome, facts[i], interlaced)
        for i, outcome in batch.outcomes.items()
    ]
    if options.table and rows:
        saves.attempt(table.save, options.table, rows)
    for i, outcome in batch.outcomes.items():
        warn(tasks[i], outcome.warnings)
    if options.json:
        said = [
            {"name": given[i][0]} | facts[i] | {"seconds": outcome.seconds}
            for i, outcome in batch.outcomes.items()
        ]
        saves.attempt(outputs.show, report.as_json(said), options.table)
    elif rows:
        saves.attempt(outputs.show, _summary(rows), options.table)
    saves.raise_failure(rows, journal if batch.journaled else None)
    if batch.failure:
        raise batch.failure


def _is_mostly_python(job: dict[str, Any]) -> bool:
    """Whether a small job like this would gain more from a process than from a thread."""
    return isinstance(job.get("weights"), dict) or bool(job.keys() & _NOT_GROUPED)


def _save_nets(
    tasks: list[Task], outcomes: dict[int, Outcome], paths: list[str], saves: outputs.Saves
) -> None:
    indices = list(outcomes)

    def save(start: int, stop: int) -> None:
        for i in indices[start:stop]:
            saves.attempt(net_of(tasks[i].job, outcomes[i].found).save, paths[i])

    threads.for_ranges(save, len(indices), 1, _SAVERS)


def _measure_all(
    tasks: list[Task],
    outcomes: dict[int, Outcome],
    options: Namespace,
    workers: int,
    pool: ProcessPoolExecutor | None,
) -> dict[int, dict[str, Any]]:
    """The figures of each net, and for --json all else that is said about it."""
    searched = {i: (tasks[i].job, outcome.found) for i, outcome in outcomes.items()}
    with progress_bar(sys.stderr.isatty(), len(searched), "nets measured", brief=True) as advance:
        quick = options.max_work >= figures.ENOUGH_WORK
        known = figures.small_figures(searched, workers, advance) if quick else {}
        rest = [i for i in searched if i not in known]
        calls = [functools.partial(_measured, *searched[i], options.max_work) for i in rest]
        measured = executors.results(calls, pool, [tasks[i].seconds for i in rest], advance)
    facts = dict(zip(rest, measured, strict=True))
    if options.json:
        for i, net in zip(known, nets_of([searched[i] for i in known]), strict=True):
            t, r_q, merit = known[i]
            facts[i] = report.describe(net, options.max_work, (t, r_q))
            facts[i] |= {"criterion": searched[i][0].summed, "merit": merit}
    else:
        facts |= {i: _with_bounds(searched[i][0], x) for i, x in known.items()}
    return facts


def _measured(job: Job, found: Found, max_work: int) -> dict[str, Any]:
    net = net_of(job, found)
    facts = report.describe(net, max_work)
    return facts | cbc.merit(net, facts["r_q"])


def _with_bounds(job: Job, known: figures.Figures) -> dict[str, Any]:
    t, r_q, merit = known
    size, prime = (job.q, job.m, job.s), r_q is not None
    return {
        "t": t,
        "merit": merit,
        "r_q": r_q,
        "discrepancy_bound": None if r_q is None else r_q + _bound_less_r(*size),
        "cbc_bound": report.cbc_bound(*size) if prime else None,
    }


@functools.lru_cache(maxsize=1024)
def _bound_less_r(q: int, m: int, s: int) -> float:
    return bounds.discrepancy_from_r(q, m, s, 0.0)


def _task(checker: Checker, name: str, job: dict[str, Any]) -> Task:
    try:
        return checker.task(name.replace("-", " ", 1) if name[:4] == "job-" else f"job {name}", job)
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


def _row(
    name: str,
    arguments: dict[str, Any],
    job: Job,
    outcome: Outcome,
    facts: dict[str, Any],
    with_interlacing: bool,
) -> dict[str, Any]:
    """A line of the table. The weights stand as the job file gave them."""
    weights: Any = arguments.get("weights")
    order = sets = None
    if isinstance(weights, dict) and "sets" in weights:
        weights, sets = weights.get("base"), weights["sets"]
    if isinstance(weights, dict):
        weights, order = weights.get("product", weights.get("products")), weights.get("order")
    row = {
        "name": name,
        "q": job.q,
        "m": job.m,
        "s": job.s,
        "n": job.q**job.m,
        "criterion": job.criterion,
        "tie_break": job.tie_break,
        "beam": job.beam or 1,
        "weights": _number(weights),
        "order_weights": _number(order),
        "level_variances": job.level_variances,
        "start": job.start,
        "method": job.method,
        "restarts": job.restarts,
        "modulus": outcome.found.modulus,
        "alpha": outcome.found.alpha,
        "t": facts["t"],
        "merit": facts["merit"],
        "r_q": facts["r_q"],
        "discrepancy_bound": facts["discrepancy_bound"],
        "cbc_bound": facts["cbc_bound"],
        "seconds": outcome.seconds,
        "projection_weights": sets,
    }
    return row | {"interlacing": job.interlacing or 1} if with_interlacing else row


def _number(weights: Any) -> Any:
    """Text that is a plain number, as that number."""
    if isinstance(weights, str) and _NUMERAL.fullmatch(weights):
        with contextlib.suppress(ValueError):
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
