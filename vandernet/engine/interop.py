"""Exchanging nets with SciPy's Sobol' and with QMCPy."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from .._base import checks
from ..nets.digital import DigitalNet

MAX_SOBOL_DIMENSION = 21201


def sobol_net(m: int, s: int) -> DigitalNet:
    """The first 2^m points of SciPy's unscrambled Sobol' in s dimensions, in natural order.

    >>> sobol_net(16, 8).t_value()
    8
    """
    from ._scipy import sobol_columns  # scipy.stats takes half a second to import

    m = checks.digit_count("m", m, 2)
    columns = sobol_columns(checks.limited("s", s, 1, MAX_SOBOL_DIMENSION))[:, :m] >> np.uint64(
        64 - m
    )
    return DigitalNet.from_columns(2, columns, m)._found_by({"construction": "sobol"})


def to_qmcpy(net: DigitalNet) -> NDArray[np.uint64]:
    """A base-2 net as the ``generating_matrices`` of QMCPy's ``DigitalNetB2``, for ``msb=True``.

    >>> from vandernet import explicit
    >>> to_qmcpy(explicit(2, 3, 2)).tolist()
    [[4, 2, 1], [6, 3, 7]]
    """
    if not isinstance(net, DigitalNet):
        raise TypeError(f"net must be a DigitalNet, not {type(net).__name__}")
    if net.q != 2:
        raise ValueError(f"QMCPy's DigitalNetB2 takes base 2 only, and this net has q = {net.q}")
    if int(net.columns.max()).bit_length() < net.rows:
        raise ValueError(
            "the first row of every matrix is zero, and QMCPy, which infers the number of "
            "rows from the largest column, would rescale the points"
        )
    largest = int(net.columns.max())
    if largest == 2**64 - 1 or np.ceil(np.log2(np.uint64(largest + 1))) != net.rows:
        raise ValueError(
            f"QMCPy counts rows by a floating-point log2 of the largest column, which fails for "
            f"these {net.rows} rows, so its points would be wrong; use at most 48 rows, as "
            "net.truncate(48) has"
        )
    return np.array(net.columns, order="C")
