"""The text formats of LDData (dnet) and of LatNet Builder (net)."""

from __future__ import annotations

import io
import itertools
import re
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from .._base import checks
from ..field import primes
from ..nets.digital import DigitalNet

_NUMBER = re.compile(r"[0-9]{1,20}")
_NUMBERS = re.compile(r"[0-9]{1,20}(?:\s+[0-9]{1,20})*+")
_LABEL = re.compile(r"\s*#\s*(dnet|lattice|plattice|sobol|soboljk|shiftmod1|dshift|lmscramble)\s*$")
# A last number that is cut short is still a number, so our own files say where they end.
_PROMISE = "# Written by vandernet. The last line is an end mark."
_END = "# end"


def dumps(net: DigitalNet) -> str:
    header = ["# dnet", _PROMISE, f"{net.q} # base", f"{net.s} # dimensions"]
    header += [f"{net.n} # points", f"{net.rows} # digits in a column"]
    header += ["# One generating matrix a line, as its columns:"]
    matrices = (" ".join(map(str, columns)) for columns in net.columns.tolist())
    return "\n".join([*header, *matrices, _END, ""])


@contextmanager
def _at(line: int) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"line {line}: {error}") from None


def _data_lines(text: str) -> Iterator[tuple[int, list[int]]]:
    for number, line in enumerate(io.StringIO(text), 1):
        data = line.partition("#")[0].strip()
        if not data:
            continue
        if not _NUMBERS.fullmatch(data) or len(data.split(None, 64)) > 64:
            words = data.split(None, 65)[:65]
            odd = next((word for word in words if not _NUMBER.fullmatch(word)), None)
            cause = "more than 64 numbers" if odd is None else checks.show(odd)
            raise ValueError(f"line {number}: expected unsigned 64-bit integers, found {cause}")
        yield number, list(map(int, data.split()))


def _layout(head: list[tuple[int, list[int]]], labelled: bool) -> int:
    """The number of header values, which tells the formats apart.

    dnet has b, s, size and r. LatNet Builder has s, k and r, and after s the
    interlacing factor and the number of matrices if it interlaces.
    """
    if labelled:
        return 4
    singles = next((i for i, (_, values) in enumerate(head) if len(values) > 1), None)
    if singles is None:  # one column, or cut short
        return 3 if head[1][1] == [1] else 4
    return min(max(singles, 3), 5)


def loads(text: str) -> DigitalNet:
    label = _LABEL.match(text[:4096].lstrip().partition("\n")[0].lower())
    if label and label[1] != "dnet":
        raise ValueError(f"line 1: this is LDData's {label[1]} format, and only dnet is read")
    last = text.rstrip().count("\n") + 1
    lines = _data_lines(text)
    head = list(itertools.islice(lines, 6))
    if len(head) < 4:
        raise ValueError(f"line {last}: the file ends before its first matrix, so it is no net")
    length = _layout(head, bool(label))
    for number, values in head[:length]:
        if len(values) != 1:
            raise ValueError(f"line {number}: expected one header value, found {len(values)}")
    header = [(number, values[0]) for number, values in head[:length]]
    dnet = length == 4
    q_line, q = header[0] if dnet else (1, 2)
    (s_line, s), (size_line, size), (rows_line, rows) = header[-3:]
    provenance: dict[str, object] = {"format": "dnet" if dnet else "latnetbuilder"}
    if length == 5:
        provenance["interlacing"] = header[1][1]
        if header[0][1] * header[1][1] != s:
            raise ValueError(
                f"line {s_line}: {s} is not the dimension times the interlacing factor"
            )
    with _at(q_line):
        primes.base(q)
    with _at(s_line):
        checks.limited("the dimension", s, 1, checks.MAX_COORDINATES)
    with _at(rows_line):
        checks.digit_count("r", rows, q)
    matrices: list[np.ndarray] = []
    for number, values in itertools.chain(head[length:], lines):
        with _at(number):
            if len(matrices) == s:
                raise ValueError(f"more matrices than the {s} that line {s_line} announces")
            m = checks.digit_count("m", len(values), q)
            if size not in (m, q**m if dnet else m) or (matrices and m != len(matrices[0])):
                raise ValueError(f"{m} columns do not fit the size {size} on line {size_line}")
            if max(values) >= q**rows:
                raise ValueError(f"{max(values)} has more than r = {rows} digits in base {q}")
        matrices.append(np.array(values, np.uint64))
    if len(matrices) < s:
        raise ValueError(f"line {last}: the file ends after {len(matrices)} of {s} matrices")
    net = DigitalNet.from_columns(q, np.array(matrices), rows)
    with _at(last):
        _check_ending(text, net, dnet)
    return net._found_by({"construction": "file", **provenance})


def _check_ending(text: str, net: DigitalNet, dnet: bool) -> None:
    """Refuse a file that was cut inside its last number, where there is a way to tell."""
    if not text[-1].isdigit() or "#" in text.rpartition("\n")[2]:
        return
    if _PROMISE in text[:4096]:
        raise ValueError(f"the end mark '{_END}' is missing, so the file was cut short")
    # LatNet Builder writes no final newline, but its rows past the k-th are zero.
    padding = 2 ** max(net.rows - net.m, 0)
    *others, final = net.columns.ravel()[-4096:].tolist()
    if not dnet and len(others) > 2 and final % padding and not any(x % padding for x in others):
        raise ValueError(
            f"the last number, {final}, has digits in rows that all other columns "
            "leave zero, so the file was cut short; if not, end it with a newline"
        )
