"""What each command does. A docstring here is the command's line in the help."""

from __future__ import annotations

import contextlib
import csv
import dataclasses
import errno
import functools
import io
import itertools
import os
import sys
from argparse import Namespace
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

from . import _checks, _files, constructions, formats, jobfile, report, search
from . import compare as comparison
from .batch import BatchError, check_jobs, search_many
from .nets import DigitalNet
from .points import checked_range


def _check_output(path: str | None, source: str | None = None) -> None:
    """Fail before the work rather than after it."""
    if path is None:
        return
    target = Path(path)
    if target.is_dir():
        raise OSError(errno.EISDIR, "is a folder; name a file", path)
    if not target.parent.is_dir():
        raise OSError(errno.ENOENT, "its folder does not exist", path)
    if not os.access(target if target.exists() else target.parent, os.W_OK):
        raise OSError(errno.EACCES, "cannot be written", path)
    if source and target.exists() and target.samefile(source):
        raise ValueError(f"{path} is the input file; choose another name for the output")


def _check_report(a: Namespace) -> None:
    _checks.integer("--max-work", a.max_work, 1, 2**62)
    _check_output(a.output, getattr(a, "file", None))


def _save_and_report(a: Namespace, net: DigitalNet, searched: bool = False) -> None:
    if a.output:
        net.save(a.output, a.format)
    facts = report.describe(net, a.max_work) | (report.merit(net) if searched else {})
    print(report.as_json(facts) if a.json else report.as_text(facts))


def explicit(a: Namespace) -> None:
    """Construct the explicit (0, m, s)-net, for s <= q + 1."""
    _check_report(a)
    _save_and_report(a, constructions.explicit(a.q, a.m, a.s, a.modulus))


def cbc(a: Namespace) -> None:
    """Search for a net, component by component."""
    _check_report(a)
    names = "start", "criterion", "tie_break", "method", "modulus", "restarts", "workers"
    weights = None if a.weights is None else jobfile.parse_weights(a.weights)
    options = {name: getattr(a, name) for name in names}
    net = search.cbc(a.q, a.m, a.s, weights=weights, progress=sys.stderr.isatty(), **options)
    _save_and_report(a, net, searched=True)


def info(a: Namespace) -> None:
    """Describe a saved net, or convert it."""
    _check_report(a)
    net = formats.load(a.file)
    _save_and_report(a, net if a.truncate is None else net.truncate(a.truncate))


def points(a: Namespace) -> None:
    """Write a saved net's points as CSV or .npy, in constant memory."""
    _check_output(a.output, a.file)
    net = formats.load(a.file)
    start, stop = checked_range(a.start, net.n if a.stop is None else a.stop, net.n)
    draw: Any = net.points
    if a.scramble:
        from .engine import Vandermonde

        draw = Vandermonde(net.s, net=net, scramble=a.scramble, rng=a.seed).sample
    elif a.seed is not None:
        raise ValueError("--seed has no effect without --scramble")
    draw = functools.partial(draw, dtype=a.dtype)
    draw(start, start)  # any objection comes before the first byte
    binary = a.format == "npy" or (not a.format and str(a.output).lower().endswith(".npy"))
    if binary and not a.output and sys.stdout.isatty():
        raise ValueError("npy is binary; give -o, or redirect the output")
    size = max(1, 2**16 // net.s)
    shown = sys.stderr.isatty() and (bool(a.output) or not sys.stdout.isatty())
    with (
        _files.replacing(a.output)
        if a.output
        else contextlib.nullcontext(sys.stdout.buffer) as file,
        search.progress_bar(shown, stop - start, "points") as advance,
    ):
        if binary:
            shape = stop - start, net.s
            header = {"descr": np.dtype(a.dtype).str, "fortran_order": False, "shape": shape}
            np.lib.format.write_array_header_1_0(file, header)
        for first in range(start, stop, size):
            block = draw(first, min(first + size, stop))
            if binary:
                file.write(block.data)
            else:
                file.write("".join(",".join(map(repr, x)) + "\n" for x in block.tolist()).encode())
            advance(len(block))


def batch(a: Namespace) -> None:
    """Run the searches of a TOML file; a rerun does only what is missing."""
    _checks.integer("--max-work", a.max_work, 1, 2**62)
    jobs = jobfile.read_jobs(a.file)
    check_jobs(jobs.values())
    if a.output:
        Path(a.output).mkdir(parents=True, exist_ok=True)
    failure = None
    with _executor(a) as executor:
        try:
            nets: Any = search_many(
                jobs.values(),
                executor=executor,
                journal=a.journal or f"{a.file}.journal",
                progress=sys.stderr.isatty(),
            )
        except BatchError as error:
            nets, failure = error.results, error
    done = {name: net for name, net in zip(jobs, nets, strict=True) if net is not None}
    for name, net in done.items() if a.output else ():
        net.save(Path(a.output, f"{name}.json"))
    rows = [
        {"name": name} | report.describe(net, a.max_work) | report.merit(net)
        for name, net in done.items()
    ]
    if a.json:
        print(report.as_json(rows))
    elif rows:
        columns = "name", "q", "m", "s", "modulus", "criterion", "merit", "t"
        shown = [row | {"t": "too costly"} if row["t"] is None else row for row in rows]
        print(report.as_table([{name: row[name] for name in columns} for row in shown]))
    if failure:
        raise failure


def _executor(a: Namespace) -> Any:
    if a.scheduler is None:
        return ThreadPoolExecutor(_checks.workers(-1 if a.workers is None else a.workers))
    if a.workers is not None:
        raise ValueError("--workers is for this machine; a Dask cluster has its own")
    try:
        from distributed import Client
    except ImportError:
        raise ImportError(
            '--scheduler needs Dask: install vandernet with its "dask" extra'
        ) from None
    return Client(a.scheduler, timeout=10)


def compare(a: Namespace) -> None:
    """Compare Algorithms 1 and 2, with polynomial lattices as the baseline."""
    _check_output(a.output)
    if a.plot:
        from .plot import comparison as picture

        _check_picture(a.plot)
    grid = {name: list(itertools.chain(*getattr(a, name))) for name in "qms" if getattr(a, name)}
    rows = comparison.compare(**grid, moduli=a.moduli, progress=sys.stderr.isatty())
    records = [dataclasses.asdict(row) for row in rows]
    if a.output:
        text = io.StringIO()
        if a.output.lower().endswith(".json"):
            print(report.as_json(records), file=text)
        else:
            csv.writer(text).writerows([records[0], *(record.values() for record in records)])
        with _files.replacing(a.output) as file:
            file.write(text.getvalue().encode())
    if a.plot:
        _save_picture(picture(rows), a.plot)
    if a.json:
        print(report.as_json(records))
        return
    print("Means over the moduli:")
    print(report.as_table(comparison.summarize(rows)))
    print("\nSettings in which the first is smaller / equal / larger:")
    one, two, lattice = comparison.METHODS
    measures = {"r_q": "r_q_less_origin", "t": "t", "star_discrepancy": "star_discrepancy"}
    counts = [
        {"first": first, "second": second}
        | {
            title: " / ".join(map(str, comparison.verdict(rows, first, second, measure)))
            for title, measure in measures.items()
        }
        for first, second in ((one, two), (one, lattice), (two, lattice))
    ]
    print(report.as_table(counts))


def plot(a: Namespace) -> None:
    """Draw a projection, a map of t-values, or convergence beside Sobol'."""
    from . import plot as plots

    _check_picture(a.output, a.file)
    if (a.kind == "convergence") != (a.file is None):
        raise ValueError(f"--kind {a.kind} takes {'no' if a.file else 'a'} FILE")
    if a.kind == "convergence":
        figure = plots.convergence(d=a.d)
    elif a.kind == "t-map":
        figure = plots.t_map(formats.load(a.file))
    else:
        figure = plots.projection(formats.load(a.file), a.coordinates, boxes=a.boxes)
    _save_picture(figure, a.output)


def _check_picture(path: str, source: str | None = None) -> None:
    from matplotlib.backend_bases import FigureCanvasBase

    _check_output(path, source)
    known = sorted(FigureCanvasBase.get_supported_filetypes().keys() - {"pgf"})  # needs TeX
    _checks.choice("the picture's file type", Path(path).suffix[1:].lower(), known)


def _save_picture(figure: Any, path: str) -> None:
    with _files.replacing(path) as file:
        figure.savefig(file, format=Path(path).suffix[1:].lower(), dpi=130)
