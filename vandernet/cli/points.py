"""Write a saved net's points as CSV or .npy, in constant memory."""

from __future__ import annotations

import contextlib
import functools
import sys
from argparse import ArgumentParser, Namespace
from typing import Any

import numpy as np

from .. import formats
from .._base import files
from .._base.progress import progress_bar
from ..nets.points import checked_range
from . import common

EXAMPLES = ["net.json --stop 4", "net.json --scramble --seed 1 -o points.npy"]


def configure(parser: ArgumentParser) -> None:
    common.add_output(parser, "write to this file and not to standard output")
    add = parser.add_argument
    add("file", help="JSON, dnet or LatNet Builder's net format")
    add("--start", type=int, default=0, help="the first index (default: 0)")
    add("--stop", type=int, help="the index after the last (default: q^m)")
    add("--scramble", nargs="?", const="lms", choices=("lms", "shift", "owen"), help="(alone: lms)")
    add("--seed", type=int, help="of the scramble")
    add("--dtype", choices=("float64", "float32", "uint64"), default="float64")
    add("--format", choices=("csv", "npy"), help="(default: npy if -o ends in .npy, else csv)")


def run(options: Namespace) -> None:
    common.check_output(options.output, options.file)
    net = formats.load(options.file)
    start, stop = checked_range(
        options.start, net.n if options.stop is None else options.stop, net.n
    )
    draw: Any = net.points
    if options.scramble:
        from ..engine import Vandermonde

        draw = Vandermonde(net.s, net=net, scramble=options.scramble, rng=options.seed).sample
    elif options.seed is not None:
        raise ValueError("--seed has no effect without --scramble")
    draw = functools.partial(draw, dtype=options.dtype)
    draw(start, start)  # any objection comes before the first byte
    binary = options.format == "npy" or (
        not options.format and str(options.output).lower().endswith(".npy")
    )
    if binary and not options.output and sys.stdout.isatty():
        raise ValueError("npy is binary; give -o, or redirect the output")
    size = max(1, 2**16 // net.s)
    shown = sys.stderr.isatty() and (bool(options.output) or not sys.stdout.isatty())
    with (
        files.replacing(options.output)
        if options.output
        else contextlib.nullcontext(sys.stdout.buffer) as file,
        progress_bar(shown, stop - start, "points") as advance,
    ):
        if binary:
            shape = stop - start, net.s
            header = {"descr": np.dtype(options.dtype).str, "fortran_order": False, "shape": shape}
            np.lib.format.write_array_header_1_0(file, header)
        for first in range(start, stop, size):
            block = draw(first, min(first + size, stop))
            if binary:
                file.write(block.data)
            else:
                file.write("".join(",".join(map(repr, x)) + "\n" for x in block.tolist()).encode())
            advance(len(block))
