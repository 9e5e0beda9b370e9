"""Saving and loading nets: which format a name or a text stands for."""

from __future__ import annotations

import os
import re
from pathlib import Path

from .._base import checks, files
from .._base.errors import LimitError
from ..nets.digital import DigitalNet
from . import dnet, own_json

_WRITERS = {"json": own_json.dumps, "dnet": dnet.dumps}
_JSON = re.compile(r"(?:\s|#.*\n|//.*\n)*+[{\[]")


def format_for(path: str | os.PathLike[str], format: str | None) -> str:
    if format is None:
        return "dnet" if Path(path).suffix.lower() in (".txt", ".dnet") else "json"
    return checks.choice("format", format, _WRITERS)


def save(net: DigitalNet, path: str | os.PathLike[str], format: str | None = None) -> None:
    data = _WRITERS[format_for(path, format)](net).encode()
    if len(data) > files.MAX_BYTES:
        raise LimitError(
            "the file would pass the limit of 128 MiB that load() reads; save parts of the net "
            "with project()"
        )
    with files.replacing(path) as file:
        file.write(data)


def load(path: str | os.PathLike[str]) -> DigitalNet:
    """Read a net from vandernet's JSON, LDData's dnet or LatNet Builder's net format.

    The format is recognised by the content. A file that is truncated or inconsistent
    raises a ValueError that names the line and the cause.
    """
    text = files.read_text(path)
    try:
        return (own_json if _JSON.match(text) else dnet).loads(text)
    except ValueError as error:
        kind = LimitError if isinstance(error, LimitError) else ValueError
        raise kind(f"{os.fspath(path)}, {error}") from None
