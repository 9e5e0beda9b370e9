"""The options and the steps that several commands share."""

from __future__ import annotations

import errno
import os
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeVar

from .._base import checks, files, typed
from ..nets.digital import DigitalNet
from . import report

_Value = TypeVar("_Value")


def _option_type(read: Callable[[str], _Value]) -> Callable[[str], _Value]:
    """`read` as a `type` for argparse, which would drop the message of a ValueError."""

    def convert(text: str) -> _Value:
        try:
            return read(text)
        except ValueError as error:
            raise ArgumentTypeError(str(error)) from None

    return convert


integer = _option_type(typed.integer)
integers = _option_type(typed.integers)


def name(*allowed: str) -> Callable[[str], str]:
    """The `type` of an option that takes one of some names, in any case."""
    return _option_type(lambda text: typed.name("the value", text, allowed))


def _modulus(text: str) -> int | str:
    try:
        return typed.integer(text)
    except ValueError:
        return text


def add_output(parser: ArgumentParser, purpose: str, required: bool = False) -> None:
    parser.add_argument("-o", "--output", metavar="PATH", help=purpose, required=required)


def add_json(parser: ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON, for scripts")


def add_max_work(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--max-work",
        type=integer,
        default=10**9,
        metavar="STEPS",
        help="to spend on t, and on R_q (default: 1000000000, a few seconds)",
    )


def add_size(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--q", type=integer, default=2, help="the base (default: 2)")
    add("--m", type=integer, required=True, help="the net has q^m points")
    add("--s", type=integer, required=True, help="the dimension")
    add("--modulus", type=_modulus, help="such as 19 or 'x^4 + x + 1'")


def add_net_output(parser: ArgumentParser) -> None:
    """The options of `check_report` and `save_and_report`."""
    add_output(parser, "save the net: as dnet if the name ends in .txt or .dnet, else as JSON")
    parser.add_argument("--format", choices=("json", "dnet"), help="of -o (default: by name)")
    add_json(parser)
    add_max_work(parser)


def check_output(path: str | None, source: str | None = None) -> None:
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


def check_report(options: Namespace) -> None:
    checks.integer("--max-work", options.max_work, 1, 2**62)
    check_output(options.output, getattr(options, "file", None))


def save_and_report(
    options: Namespace,
    net: DigitalNet,
    extra_facts: Mapping[str, Any] | None = None,
    *,
    searched: bool = False,
) -> None:
    if options.output:
        net.save(options.output, options.format)
    facts = report.describe(net, options.max_work) | (report.merit(net) if searched else {})
    facts |= extra_facts or {}
    print(report.as_json(facts) if options.json else report.as_text(facts))


def check_picture(path: str, source: str | None = None) -> None:
    from matplotlib.backend_bases import FigureCanvasBase

    check_output(path, source)
    known = sorted(FigureCanvasBase.get_supported_filetypes().keys() - {"pgf"})  # needs TeX
    checks.choice("the picture's file type", Path(path).suffix[1:].lower(), known)


def save_picture(figure: Any, path: str) -> None:
    with files.replacing(path) as file:
        figure.savefig(file, format=Path(path).suffix[1:].lower(), dpi=130)
