"""A net's points under one of many independent digital shifts, without an engine."""

from __future__ import annotations

import numpy as np

from .._base.arrays import Floats
from ..field.moduli import digit_ring
from . import _scramble, points
from ._points import Generator
from .digital import DigitalNet


def shifted_points(net: DigitalNet, key: int, replicate: int, start: int, stop: int) -> Floats:
    """For a base-2 net: the points that an engine with this key has in that replicate."""
    ring = digit_ring(2)
    shift = _scramble.random_shift(ring, _scramble.coordinate_keys(key, replicate, net.s), 64)
    out = np.empty((stop - start, net.s))
    points.fill(Generator(ring, net._with_rows(64), 64, shift, scrambled=True), start, out)
    return out
