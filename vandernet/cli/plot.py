"""Draw a projection, a map of t-values, or convergence beside Sobol'."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from .. import formats
from . import common

EXAMPLES = [
    "net.json --coordinates 0,2 -o projection.png",
    "net.json --kind t-map -o map.png",
    "--kind convergence --d 4 -o convergence.png",
]


def configure(parser: ArgumentParser) -> None:
    common.add_output(parser, "the picture: .png, .pdf, .svg and so on", required=True)
    add = parser.add_argument
    add("file", nargs="?", help="a net, except for convergence")
    add("--kind", choices=("projection", "t-map", "convergence"), default="projection")
    add("--coordinates", type=common.integers, default=[0, 1], help="two, from 0 (default: 0,1)")
    add("--boxes", type=common.integers, metavar="A,B", help="draw boxes of q^-A by q^-B")
    add("--d", type=int, default=4, help="the dimension for convergence (default: 4)")


def run(options: Namespace) -> None:
    from .. import plot as plots

    common.check_picture(options.output, options.file)
    if (options.kind == "convergence") != (options.file is None):
        raise ValueError(f"--kind {options.kind} takes {'no' if options.file else 'a'} FILE")
    if options.kind == "convergence":
        figure = plots.convergence(d=options.d)
    elif options.kind == "t-map":
        figure = plots.t_map(formats.load(options.file))
    else:
        figure = plots.projection(
            formats.load(options.file), options.coordinates, boxes=options.boxes
        )
    common.save_picture(figure, options.output)
