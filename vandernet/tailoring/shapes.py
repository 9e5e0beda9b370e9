"""The five shapes of which a model mixes each coordinate's Walsh spectrum.

A shape spreads a total of 1 over the frequencies k >= 1, whose digits count from b = 1.

- Smooth, for each of `KAPPA`: in proportion to the product of kappa 4^-b over the digits
  that are set in k. That is the spectrum of exp(2 sqrt(kappa) x), to first order.
- Jump and kink: the k whose deepest digit is b share equally a total that is proportional
  to 2^-b, or to 8^-b.
"""

from __future__ import annotations

import functools
import math

import numpy as np

from .._base.arrays import Floats, Words

DIGITS = 52  # of a double in [0, 1); no frequency goes deeper
KAPPA = (1.0, 16.0, 128.0)
NAMES = (*(f"smooth {kappa:g}" for kappa in KAPPA), "jump", "kink")
SMOOTH = len(KAPPA)

# Powers of 2 and correctly rounded sums, so that these are the same on every machine.
_b = np.arange(1, DIGITS + 1)
DIGIT_WEIGHTS = np.ldexp(np.array(KAPPA)[:, None], -2 * _b)
SMOOTH_TOTALS = np.array([math.prod(1 + w) - 1 for w in DIGIT_WEIGHTS])
ROUGH_SHARES = np.array([x / math.fsum(x) for x in (np.ldexp(1.0, -_b), np.ldexp(1.0, -3 * _b))])


def smooth_coefficients(mixtures: Floats) -> Floats:
    """c_i, which times the product of the digits' weights is a smooth shape's part of phi."""
    return np.ascontiguousarray(mixtures[:, :SMOOTH] / SMOOTH_TOTALS)


def rough_by_digit(mixtures: Floats) -> Floats:
    """rho_b, the rough shapes' total over the frequencies whose deepest digit is b."""
    return _combination(mixtures[:, SMOOTH:], ROUGH_SHARES)


def smooth_by_digit(mixtures: Floats) -> Floats:
    """The same total for the smooth shapes."""
    earlier = np.cumprod(1 + DIGIT_WEIGHTS, axis=1) / (1 + DIGIT_WEIGHTS)
    return _combination(smooth_coefficients(mixtures), DIGIT_WEIGHTS * earlier)


def _combination(weights: Floats, rows: Floats) -> Floats:
    """weights @ rows, but rounded alike on every CPU."""
    return functools.reduce(np.add, map(np.multiply.outer, weights.T, rows))


@functools.cache
def _by_byte() -> Floats:
    """[shape, i, v]: the product of 1 +- w_b over the digits of byte i, if that byte is v."""
    signs = 1 - 2 * (np.arange(256)[:, None] >> np.arange(7, -1, -1) & 1)
    return (1 + DIGIT_WEIGHTS[:, :32].reshape(SMOOTH, 4, 1, 8) * signs).prod(axis=-1)


def kernels(points: Words) -> Floats:
    """Each shape's Walsh series at points of `DIGITS` digits, along a new first axis."""
    omega = np.ones((len(NAMES), *points.shape))
    for i in range(4):  # later digits are below rounding
        byte = (points >> np.uint64(DIGITS - 8 - 8 * i)).astype(np.uint8)
        omega[:SMOOTH] *= _by_byte()[:, i].take(byte, axis=1)
    for series, total in zip(omega, SMOOTH_TOTALS, strict=False):
        series -= 1
        series /= total
    zeros = DIGITS - np.frexp(points.astype(np.float64))[1]
    shares = np.pad(ROUGH_SHARES, ((0, 0), (0, 1)))
    omega[SMOOTH:] = (shares.cumsum(axis=1) - 2 * shares).take(zeros, axis=1)
    return omega
