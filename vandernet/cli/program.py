"""The program `vandernet`: its list of commands, and how it ends."""

from __future__ import annotations

import argparse
import os
import sys
import warnings
from collections.abc import Sequence
from typing import NoReturn

from .. import __version__
from ..batch.many import BatchError
from . import batch, cbc, compare, explicit, info, plot, points

# A command is a module: its docstring is its line in the help, `configure` adds its options,
# and `run` does its work.
COMMANDS = explicit, cbc, info, points, batch, compare, plot


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message} (see {self.prog} --help)\n")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="vandernet",
        description="Construct, search for and inspect Vandermonde digital nets.",
        epilog="example:\n  vandernet cbc --q 2 --m 16 --s 10 -o net.json",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"vandernet {__version__}")
    group = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for command in COMMANDS:
        name = command.__name__.rpartition(".")[2]
        examples = "\n".join(f"  vandernet {name} {line}" for line in command.EXAMPLES)
        own = group.add_parser(
            name,
            help=command.__doc__,
            description=command.__doc__,
            epilog=f"examples:\n{examples}",
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )
        own.set_defaults(run=command.run)
        command.configure(own)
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
