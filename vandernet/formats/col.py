"""The Magic Point Shop's .col: a binary matrix a line, with row 0 as the lowest bit."""

from __future__ import annotations

import array

import numpy as np

from .._base import checks
from ..nets.digital import DigitalNet
from . import lines


def loads(text: str) -> DigitalNet:
    flat = array.array("Q")
    m = 0
    for s, (number, values) in enumerate(lines.data(text), 1):
        m = m or len(values)
        with lines.at(number):
            checks.limited("the dimension", s, 1, checks.MAX_COORDINATES)
            if len(values) != m:
                raise ValueError(f"{len(values)} columns, but the first matrix has {m}")
            checks.digit_count("rows", max(values).bit_length(), 2, 0)
        flat.extend(values)
    if not m:
        raise ValueError(f"line {lines.last(text)}: the file ends before its first matrix")
    stored = np.frombuffer(flat, np.uint64).reshape(-1, m)
    rows = max(m, int(stored.max()).bit_length())
    columns, one = np.zeros_like(stored), np.uint64(1)
    for row in range(rows):
        columns <<= one
        columns |= stored >> np.uint64(row) & one
    net = DigitalNet.from_columns(2, columns, rows)
    return net._found_by({"construction": "file", "format": "col"})
