"""A triangular change of variables, for mass that lies along a curve or in a funnel.

With t the standardised coordinates of z in some order, each

    y_j = sinh(delta_j asinh(u_j) - skew_j),    u_j = (t_j - m_j) exp(-s_j)

is to be standard normal. The shift m_j and the log scale s_j are sums of smooth functions of one
earlier t each. The map is exact, and has a closed form both ways.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._base.arrays import Floats

_TAME = 4.0  # |t|, past which a shift goes on straight; a cubic would explode
_BUMPS = np.linspace(-3, 3, 7)  # their centres
_FARTHEST = 30.0  # asinh(y); q is 0 long before, and its square would overflow
_LOG_SCALES = -12.0, 6.0  # past these, a scale is an accident of the fit


def functions(t: Floats, count: int) -> tuple[Floats, Floats]:
    """Along a last axis: those of which the shifts are sums, and those for the scales.

    They are the orthonormal polynomials of degrees 1 to 3, and 1 to 2. Any more are bumps.
    """
    c = np.clip(t, -_TAME, _TAME)
    second, beyond = (c * c - 1) / 2**0.5, t - c
    third = (c * (c * c - 3) + 3 * (c * c - 1) * beyond) / 6**0.5
    for_shifts = np.stack([t, second + 2**0.5 * c * beyond, third], -1)
    for_scales = np.stack([np.clip(t, -2 * _TAME, 2 * _TAME), second], -1)
    if count == 3:
        return for_shifts, for_scales
    bumps = np.exp(-np.square(t[..., None] - _BUMPS))
    return np.concatenate([for_shifts, bumps], -1), np.concatenate([for_scales, bumps], -1)


class Parts(NamedTuple):
    """Of the map at some points, for each coordinate."""

    s: Floats
    u: Floats
    v: Floats  # y is its sinh
    log_slopes: Floats  # of y_j in t_j


@dataclass(frozen=True, eq=False)
class Triangular:
    order: np.ndarray  # of the axes
    mean: Floats  # t = (z[order] - mean) / deviation
    deviation: Floats
    shifts: Floats  # (terms, d): the coefficients of each m_j, of which the later t have none
    scales: Floats  # the same for each s_j
    skew: Floats
    delta: Floats  # below 1, the tails are heavier than normal

    @classmethod
    def identity(cls, order: np.ndarray, bumps: bool) -> Triangular:
        d, more = len(order), len(_BUMPS) * bumps
        shifts, scales = (np.zeros((1 + (degree + more) * d, d)) for degree in (3, 2))
        return cls(order, np.zeros(d), np.ones(d), shifts, scales, np.zeros(d), np.ones(d))

    @property
    def count(self) -> int:
        """Of the functions of one t in a shift."""
        return (len(self.shifts) - 1) // len(self.order)

    def terms(self, z: Floats) -> tuple[Floats, Floats, Floats]:
        """t, and its functions for the shifts and for the scales as columns, after one of ones."""
        t = (z[:, self.order] - self.mean) / self.deviation
        a, b = (x.reshape(len(t), -1) for x in functions(t, self.count))
        return t, np.column_stack([np.ones(len(t)), a]), np.column_stack([np.ones(len(t)), b])

    def parts(self, t: Floats, for_shifts: Floats, for_scales: Floats) -> Parts:
        s = np.clip(for_scales @ self.scales, *_LOG_SCALES)
        u = (t - for_shifts @ self.shifts) * np.exp(-s)
        v = np.clip(self.delta * np.arcsinh(u) - self.skew, -_FARTHEST, _FARTHEST)
        return Parts(s, u, v, self._log_slopes(s, u, v))

    def _log_slopes(self, s: Floats, u: Floats, v: Floats) -> Floats:
        return np.log(self.delta * np.cosh(v) / np.sqrt(1 + u * u)) - s

    def inverse(self, z: Floats) -> tuple[Floats, Any]:
        parts, y = self.parts(*self.terms(z)), np.empty_like(z)
        y[:, self.order] = np.sinh(parts.v)
        return y, np.log(self.deviation).sum() - parts.log_slopes.sum(axis=1)

    def forward(self, y: Floats) -> tuple[Floats, Any]:
        n, d = y.shape
        v = np.arcsinh(y[:, self.order])
        u, t = np.sinh((v + self.skew) / self.delta), np.empty((n, d))
        m, s = np.tile(self.shifts[0], (n, 1)), np.tile(self.scales[0], (n, 1))
        shifts, scales = self.shifts[1:].reshape(d, -1, d), self.scales[1:].reshape(d, -1, d)
        for j in range(d):
            s[:, j] = np.clip(s[:, j], *_LOG_SCALES)
            t[:, j] = m[:, j] + u[:, j] * np.exp(s[:, j])
            if j + 1 < d:
                for_shifts, for_scales = functions(t[:, j], self.count)
                m += for_shifts @ shifts[j]
                s += for_scales @ scales[j]
        z = np.empty((n, d))
        z[:, self.order] = self.mean + self.deviation * t
        return z, np.log(self.deviation).sum() - self._log_slopes(s, u, v).sum(axis=1)
