"""vandernet's own JSON format."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from .._base import checks
from .._base.errors import LimitError
from ..field import primes
from ..field.moduli import checked_modulus
from ..nets.digital import DigitalNet
from ..nets.vandermonde import VandermondeNet
from .recognition import FORMATS, REPORT

VERSION = 1

_NAME = "vandernet"
_MAX_DEPTH = 32
_STRING_OR_COMMENT = re.compile(r'("(?:[^"\\\n]|\\.)*+"?)|(?:#|//).*')


def dumps(net: DigitalNet) -> str:
    fields: dict[str, Any] = {"format": _NAME, "version": VERSION}
    fields |= {"q": net.q, "m": net.m, "s": net.s, "rows": net.rows}
    if isinstance(net, VandermondeNet):
        fields |= {"modulus": net.modulus, "alpha": net.alpha}
    fields["provenance"] = net.provenance
    lines = [f'  "{name}": {json.dumps(value)},' for name, value in fields.items()]
    matrices = ",\n".join(f"    {columns}" for columns in net.columns.tolist())
    return "\n".join(["{", *lines, '  "columns": [', matrices, "  ]", "}", ""])


def loads(text: str) -> DigitalNet:
    if "#" in text or "//" in text:
        text = _STRING_OR_COMMENT.sub(lambda match: match[1] or "", text)
    fields = _parse(text)

    @contextmanager
    def field(name: str) -> Iterator[Any]:
        """A field's value; errors about it get its line."""
        if name not in fields:
            raise ValueError(f'line 1: the field "{name}" is missing, so this is no whole net')
        try:
            yield fields[name]
        except (TypeError, ValueError) as error:
            key = re.search(rf'"{name}"\s*:', text)
            line = text.count("\n", 0, key.start() if key else 0) + 1
            kind = LimitError if isinstance(error, LimitError) else ValueError
            raise kind(f"line {line}: {error}") from None

    with field("format") as name:
        checks.choice("format", name, [_NAME])
    with field("version") as version:
        if checks.integer("version", version, 1) > VERSION:
            raise ValueError(
                f"format version {checks.show(version)} is newer than this release's "
                f"{VERSION}; upgrade vandernet"
            )
    with field("q") as q:
        primes.base(q)
    with field("m") as m:
        checks.digit_count("m", m, q)
    with field("rows") as rows:
        checks.digit_count("rows", rows, q)
    with field("s") as s:
        checks.limited("s", s, 1, checks.MAX_COORDINATES)
    with field("columns") as columns:
        for matrix in _list("columns", columns, s):
            _integers("a matrix in columns", matrix, m)
        net = DigitalNet.from_columns(q, columns, rows)
    if "alpha" in fields or "modulus" in fields:
        with field("modulus") as modulus:
            checked_modulus(q, m, checks.integer("modulus", modulus))
        with field("alpha") as alpha:
            stated, net = net, VandermondeNet(q, m, _integers("alpha", alpha, s), modulus)
            if net != stated:
                raise ValueError("alpha and the modulus do not give the matrices in columns")
    fields.setdefault("provenance", {})
    with field("provenance") as provenance:
        return net._found_by(checked_provenance(provenance))


def checked_provenance(provenance: Any) -> dict[str, Any]:
    if not isinstance(provenance, dict) or _too_deep(provenance):
        raise ValueError(f"provenance must be an object, nested at most {_MAX_DEPTH} deep")
    return provenance


def _parse(text: str) -> dict[str, Any]:
    try:
        fields = json.loads(text, object_pairs_hook=_unique)
    except json.JSONDecodeError as error:
        cause = "the file ends too early" if error.pos >= len(text.rstrip()) else error.msg
        raise ValueError(f"line {error.lineno}: not valid JSON: {cause}") from None
    except _Repeated as error:
        *_, last = 0, *(key.start() for key in re.finditer(re.escape(f'"{error}"'), text))
        line = text.count("\n", 0, last) + 1
        raise ValueError(f"line {line}: the field {checks.show(str(error))} occurs twice") from None
    except (RecursionError, ValueError):
        raise ValueError("line 1: the JSON is nested too deeply, or has a huge number") from None
    first = fields[0] if isinstance(fields, list) and fields else fields
    if isinstance(first, dict) and "format" not in first and {"notes", "r_q"} <= first.keys():
        raise ValueError(f"line 1: {REPORT}")
    if not isinstance(fields, dict) or not fields.keys() & {"format", "columns"}:
        raise ValueError(f"line 1: this JSON holds no net; {FORMATS}")
    return fields


class _Repeated(Exception):
    pass


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for name, value in pairs:
        if name in fields:
            raise _Repeated(name)
        fields[name] = value
    return fields


def _too_deep(value: Any, depth: int = 0) -> bool:
    if not isinstance(value, dict | list):
        return False
    items = value.values() if isinstance(value, dict) else value
    return depth >= _MAX_DEPTH or any(_too_deep(item, depth + 1) for item in items)


def _list(name: str, value: Any, length: int) -> list[Any]:
    if not isinstance(value, list) or len(value) != length:
        found = f"{len(value)}" if isinstance(value, list) else checks.show(value)
        raise ValueError(f"{name} must be a list of {length} entries, not {found}")
    return value


def _integers(name: str, value: Any, length: int) -> list[int]:
    if set(map(type, _list(name, value, length))) != {int}:
        raise ValueError(f"{name} must hold integers only")
    return value
