"""Construct the explicit (0, m, s)-net, for s <= q + 1."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from ..nets import constructions
from . import common

EXAMPLES = ["--q 5 --m 4 --s 6 -o explicit.json"]


def configure(parser: ArgumentParser) -> None:
    common.add_size(parser)
    common.add_net_output(parser)


def run(options: Namespace) -> None:
    common.check_report(options)
    common.save_and_report(
        options, constructions.explicit(options.q, options.m, options.s, options.modulus)
    )
