"""Saving and loading nets; docs/formats.md describes the formats."""

from __future__ import annotations

import os
import re
from pathlib import Path

from . import _checks, _files, format_json, format_text
from .nets import DigitalNet

_WRITERS = {"json": format_json.dumps, "dnet": format_text.dumps}
_JSON = re.compile(r"(?:\s|#.*\n|//.*\n)*+[{\[]")


def format_for(path: str | os.PathLike[str], format: str | None) -> str:
    if format is None:
        return "dnet" if Path(path).suffix.lower() in (".txt", ".dnet") else "json"
    return _checks.choice("format", format, _WRITERS)


def save(net: DigitalNet, path: str | os.PathLike[str], format: str | None = None) -> None:
    data = _WRITERS[format_for(path, format)](net).encode()
    if len(data) > _files.MAX_BYTES:
        raise _checks.LimitError(
            "the file would pass the limit of 128 MiB that load() reads; save parts of the net "
            "with project()"
        )
    with _files.replacing(path) as file:
        file.write(data)


def load(path: str | os.PathLike[str]) -> DigitalNet:
    """Read a net from vandernet's JSON, LDData's dnet or LatNet Builder's net format.

    The format is recognised by the content. A file that is truncated or inconsistent
    raises a ValueError that names the line and the cause.
    """
    text = _files.read_text(path)
    try:
        return (format_json if _JSON.match(text) else format_text).loads(text)
    except ValueError as error:
        kind = _checks.LimitError if isinstance(error, _checks.LimitError) else ValueError
        raise kind(f"{os.fspath(path)}, {error}") from None
