"""Kernels and their products as combinations of boxes; see "Pruning" in docs/method.md.

The *box* g_r is a function of a coordinate's first r digits that is 1 at the origin.
Neither it nor its Walsh transform is negative anywhere. For a flat kernel it is the
indicator that those digits are zero. Its mean is `volume` * p^-r, and `volume` is 1
for an indicator.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._base.arrays import Floats
from ..nets.criteria import Kernel


class BoxExpansion(NamedTuple):
    """omega = c_0 + sum_r c_r g_r. Unless omega is flat, the sum is short by -c_0 at 0."""

    c: Floats
    volume: float


def as_boxes(omega: Kernel) -> BoxExpansion:
    """The expansion of one coordinate's kernel."""
    (levels,), p = omega.levels, omega.q
    if omega.shape is not None:  # all levels are equal
        depth = -float(omega.shape.min())  # how far below 0 the shape reaches
        return BoxExpansion(np.append(-depth * levels[0], levels), depth * (p - 1))
    here, following = p * np.append(0, levels), np.append(levels, 0)
    # Inside a digit of a prime power base the two are equal but for rounding.
    change = np.where(abs(here - following) > 2.0**-50 * here, here - following, 0)
    return BoxExpansion(change / (p - 1), 1.0)


class BoxMixture:
    """The product over the chosen coordinates as a positive combination of products of boxes.

    `shares[k, l]` is the total coefficient of those that read k digits in l coordinates.
    """

    def __init__(self, p: int, n: int) -> None:
        self.p, self.n = p, n
        self.shares = np.eye(1, 4 * n * n).reshape(2 * n, 2 * n)
        self.coordinates = 0

    def extend(self, omega: Kernel, weight: float) -> bool:
        """Multiply by 1 + weight * omega; False if the result is no such combination."""
        old, factor = self.shares, weight * as_boxes(omega).c
        factor[0] += 1
        if factor.min() < 0 or old.max() > 1e200:
            return False
        self.coordinates += 1
        self.shares = factor[0] * old
        for r, c in enumerate(factor[1:], 1):
            self.shares[r:, 1:] += c * old[:-r, :-1]
        return True

    def rescale(self, exponent: int) -> None:
        self.shares = np.ldexp(self.shares, exponent)

    def ideal_sums(self, volume: float) -> Floats:
        """Floor 3: for each r, the least sum of the product times g_r over the points b != 0.

        A product of boxes sums to at least its value at the origin, and to at least N times
        the product of their means. For a flat kernel a net with t = 0 meets that exactly.
        """
        p = float(self.p)
        shares = self.shares if volume > 1 else self.shares.sum(axis=1, keepdims=True)
        k, l = np.indices(shares.shape)
        in_new_box = volume * p ** np.arange(self.n, -1, -1)
        counts = np.maximum(in_new_box[:, None, None] * (volume**l / p**k) - 1, 0)
        rounding = 2.0**-44 + self.coordinates * 2.0**-48
        return (counts * shares).sum(axis=(1, 2)) * (1 - rounding)
