"""The command line: its arguments, and how it ends. The work is in `commands`."""

from __future__ import annotations

import argparse
import os
import re
import sys
import warnings
from collections.abc import Callable, Sequence
from typing import Any, NoReturn

from . import __version__, commands
from .batch import BatchError


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message} (see {self.prog} --help)\n")


def _modulus(text: str) -> int | str:
    return int(text) if re.fullmatch(r"\s*[0-9]{1,30}\s*", text) else text


def _integers(text: str) -> list[int]:
    try:
        return [int(word) for word in text.replace(",", " ").split() or [""]]
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected integers such as 2,3,5, not {text!r}") from None


def _start(text: str) -> str | list[int]:
    return _integers(text) if text[:1].isdigit() else text


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="vandernet",
        description="Construct, search for and inspect Vandermonde digital nets.",
        epilog="example:\n  vandernet cbc --q 2 --m 16 --s 10 -o net.json",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"vandernet {__version__}")
    group = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)

    def command(name: str, run: Callable[[Any], None], output: str, *examples: str) -> Any:
        sub = group.add_parser(
            name,
            help=run.__doc__,
            description=run.__doc__,
            epilog="examples:\n" + "\n".join(f"  vandernet {name} {line}" for line in examples),
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )
        sub.set_defaults(run=run)
        sub.add_argument("-o", "--output", metavar="PATH", help=output, required=name == "plot")
        if name not in ("points", "plot"):
            sub.add_argument("--json", action="store_true", help="print JSON, for scripts")
        if name in ("explicit", "cbc"):
            sub.add_argument("--q", type=int, default=2, help="the base (default: 2)")
            sub.add_argument("--m", type=int, required=True, help="the net has q^m points")
            sub.add_argument("--s", type=int, required=True, help="the dimension")
            sub.add_argument("--modulus", type=_modulus, help="such as 19 or 'x^4 + x + 1'")
        if name in ("explicit", "cbc", "info"):
            sub.add_argument("--format", choices=("json", "dnet"), help="of -o (default: by name)")
        if name in ("explicit", "cbc", "info", "batch"):
            sub.add_argument(
                "--max-work",
                type=int,
                default=10**9,
                metavar="STEPS",
                help="to spend on t, and on R_q (default: 1000000000, a few seconds)",
            )
        return sub.add_argument

    saves = "save the net: as dnet if the name ends in .txt or .dnet, else as JSON"
    command("explicit", commands.explicit, saves, "--q 5 --m 4 --s 6 -o explicit.json")

    add = command(
        "cbc",
        commands.cbc,
        saves,
        "--q 2 --m 16 --s 10",
        "--m 14 --s 50 --criterion variance --weights 0.5/j -o net.json",
    )
    add("--start", type=_start, default="root", help="root (default), explicit, or alphas: 2,33")
    add("--criterion", default="R", help="R (default), P2, variance or t")
    add("--tie-break", help="for the criterion t: R, P2 or variance")
    add("--weights", help="a number, a list such as 1,0.5,0.25, or like 0.5/j, 1/j^2 or 0.9^j")
    add("--method", default="exact", help="exact (default) or screened")
    add("--restarts", type=int, default=1, help="how many moduli to try (default: 1)")
    add("--workers", type=int, default=1, help="threads, or -1 for all CPUs (default: 1)")

    add = command("info", commands.info, saves, "net.json", "net.json --truncate 10 -o net.txt")
    add("file", help="JSON, dnet or LatNet Builder's net format")
    add("--truncate", type=int, metavar="M", help="keep the leading M x M blocks")

    add = command(
        "points",
        commands.points,
        "write to this file and not to standard output",
        "net.json --stop 4",
        "net.json --scramble --seed 1 -o points.npy",
    )
    add("file", help="JSON, dnet or LatNet Builder's net format")
    add("--start", type=int, default=0, help="the first index (default: 0)")
    add("--stop", type=int, help="the index after the last (default: q^m)")
    add("--scramble", nargs="?", const="lms", choices=("lms", "shift", "owen"), help="(alone: lms)")
    add("--seed", type=int, help="of the scramble")
    add("--dtype", choices=("float64", "float32", "uint64"), default="float64")
    add("--format", choices=("csv", "npy"), help="(default: npy if -o ends in .npy, else csv)")

    add = command(
        "batch",
        commands.batch,
        "save each net in this folder, as NAME.json",
        "jobs.toml -o nets",
        "jobs.toml --scheduler tcp://127.0.0.1:8786",
    )
    add("file", help="TOML with a [[job]] table for each search, and optional [defaults]")
    add("--journal", metavar="PATH", help="what a rerun resumes from (default: FILE.journal)")
    add("--workers", type=int, help="jobs at once on this machine (default: all CPUs)")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler")

    add = command(
        "compare",
        commands.compare,
        "save every row: as JSON if the name ends in .json, else as CSV",
        "--q 2,3 --m 4,6 --s 6,10 --moduli 2",
        "-o rows.csv --plot comparison.png",
    )
    for name, what in (
        ("q", "primes (default: 2,3,5,7)"),
        ("m", "sizes (default: up to about 2^14 points)"),
        ("s", "dimensions (default: from q + 2 to 20)"),
    ):
        add(f"--{name}", type=_integers, nargs="+", help=what)
    add("--moduli", type=int, default=8, help="how many at each size (default: 8)")
    add("--plot", metavar="PATH", help="save a picture")

    add = command(
        "plot",
        commands.plot,
        "the picture: .png, .pdf, .svg and so on",
        "net.json --coordinates 0,2 -o projection.png",
        "net.json --kind t-map -o map.png",
        "--kind convergence --d 4 -o convergence.png",
    )
    add("file", nargs="?", help="a net, except for convergence")
    add("--kind", choices=("projection", "t-map", "convergence"), default="projection")
    add("--coordinates", type=_integers, default=[0, 1], help="two, from 0 (default: 0,1)")
    add("--boxes", type=_integers, metavar="A,B", help="draw boxes of q^-A by q^-B")
    add("--d", type=int, default=4, help="the dimension for convergence (default: 4)")
    return parser


def _say(kind: str, message: object) -> None:
    print(f"vandernet: {kind}: {' '.join(str(message).split())}", file=sys.stderr)


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return the exit status."""
    try:
        arguments = _parser().parse_args(argv)
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: _say("warning", message)
            arguments.run(arguments)
        sys.stdout.flush()
    except BrokenPipeError:
        # The reader has what it wanted. Python flushes again on exit, so give it a sink.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except KeyboardInterrupt:
        print("vandernet: interrupted", file=sys.stderr)
        return 130
    except OSError as error:
        _say("error", f"{error.filename}: {error.strerror}" if error.filename else error)
        return 1
    except (ValueError, TypeError, MemoryError, ImportError, BatchError) as error:
        _say("error", str(error) or "out of memory")
        return 1
    return 0
