"""Compare Algorithms 1 and 2, with polynomial lattices as the baseline."""

from __future__ import annotations

import csv
import dataclasses
import io
import itertools
import sys
from argparse import ArgumentParser, Namespace

from .. import compare as comparison
from .._base import files
from . import common, report

EXAMPLES = ["--q 2,3 --m 4,6 --s 6,10 --moduli 2", "-o rows.csv --plot comparison.png"]


def configure(parser: ArgumentParser) -> None:
    common.add_output(parser, "save every row: as JSON if the name ends in .json, else as CSV")
    common.add_json(parser)
    add = parser.add_argument
    for name, what in (
        ("q", "primes (default: 2,3,5,7)"),
        ("m", "sizes (default: up to about 2^14 points)"),
        ("s", "dimensions (default: from q + 2 to 20)"),
    ):
        add(f"--{name}", type=common.integers, nargs="+", help=what)
    add("--moduli", type=int, default=8, help="how many at each size (default: 8)")
    add("--plot", metavar="PATH", help="save a picture")


def run(options: Namespace) -> None:
    common.check_output(options.output)
    if options.plot:
        from ..plot import comparison as picture

        common.check_picture(options.plot)
    grid = {
        name: list(itertools.chain(*getattr(options, name)))
        for name in "qms"
        if getattr(options, name)
    }
    rows = comparison.compare(**grid, moduli=options.moduli, progress=sys.stderr.isatty())
    records = [dataclasses.asdict(row) for row in rows]
    if options.output:
        text = io.StringIO()
        if options.output.lower().endswith(".json"):
            print(report.as_json(records), file=text)
        else:
            csv.writer(text).writerows([records[0], *(record.values() for record in records)])
        with files.replacing(options.output) as file:
            file.write(text.getvalue().encode())
    if options.plot:
        common.save_picture(picture(rows), options.plot)
    if options.json:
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
