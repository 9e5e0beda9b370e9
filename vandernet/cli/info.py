"""Describe a saved net, or convert it."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from .. import formats
from . import common

EXAMPLES = ["net.json", "net.json --truncate 10 -o net.txt"]


def configure(parser: ArgumentParser) -> None:
    common.add_net_output(parser)
    add = parser.add_argument
    add("file", help="JSON, dnet or LatNet Builder's net format")
    add("--truncate", type=int, metavar="M", help="keep the leading M x M blocks")


def run(options: Namespace) -> None:
    common.check_report(options)
    net = formats.load(options.file)
    common.save_and_report(
        options, net if options.truncate is None else net.truncate(options.truncate)
    )
