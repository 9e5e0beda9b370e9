"""Search for a net, component by component."""

from __future__ import annotations

import sys
from argparse import ArgumentParser, Namespace

from .._base import typed
from ..search.algorithm import cbc
from . import common

EXAMPLES = ["--q 2 --m 16 --s 10", "--m 14 --s 50 --criterion variance --weights 0.5/j -o net.json"]


def configure(parser: ArgumentParser) -> None:
    common.add_size(parser)
    common.add_net_output(parser)
    add = parser.add_argument
    add("--start", type=_start, default="root", help="root (default), explicit, or alphas: 2,33")
    add("--criterion", default="R", help="R (default), P2, variance or t")
    add("--tie-break", help="for the criterion t: R, P2 or variance")
    add("--weights", help="a number, a list such as 1,0.5,0.25, or like 0.5/j, 1/j^2 or 0.9^j")
    add("--method", default="exact", help="exact (default) or screened")
    add("--restarts", type=int, default=1, help="how many moduli to try (default: 1)")
    add("--workers", type=int, default=1, help="threads, or -1 for all CPUs (default: 1)")


def run(options: Namespace) -> None:
    common.check_report(options)
    names = "start", "criterion", "tie_break", "method", "modulus", "restarts", "workers"
    weights = None if options.weights is None else typed.parse_weights(options.weights)
    chosen = {name: getattr(options, name) for name in names}
    net = cbc(
        options.q, options.m, options.s, weights=weights, progress=sys.stderr.isatty(), **chosen
    )
    common.save_and_report(options, net, searched=True)


def _start(text: str) -> str | list[int]:
    return common.integers(text) if text[:1].isdigit() else text
