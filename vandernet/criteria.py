"""Criteria of the form -1 + (1/N) sum_n prod_j (1 + gamma_j omega(x_nj)).

Every omega here is a sum over the digit positions r = 1, 2, ... up to and including
the first nonzero digit, of levels[r] * shape(digit). The shape is 1 at the digit 0 and
has mean 0. The point 0 gets `beyond` as well, for the levels past the last digit.
"""

from __future__ import annotations

import functools
import itertools
import math
import numbers
from collections.abc import Callable, Iterable, Mapping, Sequence, Set
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.fft
from numpy.typing import ArrayLike

from . import _checks
from ._checks import Floats, Words
from ._points import Generator
from ._walsh import Digits
from .field import digit_ring
from .points import integer_blocks

Weights = float | Sequence[float] | np.ndarray | Callable[[int], float] | None

SUMS = ("R", "P2", "variance")
MAX_WEIGHT = 1e50
MAX_TERMS = 2**36


@dataclass(frozen=True)
class Kernel:
    """The functions omega of s coordinates with `levels.shape[1]` base-q digits."""

    q: int
    levels: Floats  # (s, digits)
    beyond: Floats  # (s,)
    shape: Floats | None = None  # by digit; None if all nonzero digits are alike

    def at_origin(self) -> Floats:
        """omega(0) for each coordinate."""
        return np.cumsum(self.levels, axis=1)[:, -1] + self.beyond

    def coordinate(self, j: int) -> Kernel:
        return Kernel(self.q, self.levels[j : j + 1], self.beyond[j : j + 1], self.shape)

    def bumps(self) -> tuple[Floats, float]:
        """Write one coordinate's omega as c_0 + sum_r c_r g_r; returns c and `mass`.

        g_r reads r digits, is 1 at the origin and has the mean mass * q^-r. Neither it
        nor its Walsh transform is negative anywhere. For a flat kernel it is the
        indicator that r digits are zero, and mass is 1. Otherwise all levels are equal,
        and the sum falls short by -c_0 at the point 0.
        """
        (levels,) = self.levels
        if self.shape is not None:
            lift = -float(self.shape.min())
            return np.append(-lift * levels[0], levels), lift * (self.q - 1)
        here, following = self.q * np.append(0, levels), np.append(levels, 0)
        # Inside a digit of a prime power base the two are equal but for rounding.
        change = np.where(abs(here - following) > 2.0**-50 * here, here - following, 0)
        return change / (self.q - 1), 1.0

    def over_prime_field(self) -> Kernel:
        """The same functions, reading each base-q digit as e base-p digits."""
        p, e = _checks.prime_power(self.q)
        if e == 1:
            return self
        shares = (p - 1) * p ** np.arange(e) / (self.q - 1)
        return Kernel(
            p, (self.levels[..., None] * shares).reshape(len(self.levels), -1), self.beyond
        )

    def multiplier(self, weights: Floats) -> Callable[[Words, float, Floats], None]:
        """A function that multiplies offset + excess by the factors of integer points."""
        s, digits = self.levels.shape
        step = np.zeros((s, digits + 1))
        step[:, :-1] = weights[:, None] * self.levels
        by_zeros = np.zeros_like(step)
        np.cumsum(step[:, :-1], axis=1, out=by_zeros[:, 1:])
        by_zeros[:, -1] += weights * self.beyond
        if self.shape is None:
            by_zeros -= step / (self.q - 1)
        reader = _digit_reader(self.q, digits)
        return lambda x, offset, excess: reader.multiply(
            x, by_zeros, step, self.shape, offset, excess
        )


_digit_reader = functools.lru_cache(maxsize=64)(Digits)


def check_criterion(criterion: Any, q: int, level_variances: Any) -> str:
    _checks.choice("criterion", criterion, SUMS)
    if criterion == "R":
        _checks.prime(q, "R_q", '; use the criterion "P2" or "variance"')
    if level_variances is not None and criterion != "variance":
        raise ValueError(f'level_variances belongs to the criterion "variance", not {criterion!r}')
    return criterion


def kernel(criterion: str, q: int, s: int, digits: int, variances: Floats | None = None) -> Kernel:
    """The kernel of a checked criterion."""
    shape = None
    if criterion == "R":
        c = digit_values(q)
        levels, beyond = np.full(digits, c[0]), np.zeros(1)
        shape = c / c[0] if q > 3 else None
    elif criterion == "P2":
        levels = np.array([(q - 1) / q**r for r in range(digits)])
        beyond = np.array([q / q**digits])
    elif variances is None:
        # In base 2: 1/3, 1/3, 1/6, 1/12, ..., since symmetric factors rest on the second digit.
        levels = np.array(
            [(q - 1) / (q + 1)] + [(q - 1) * 2 / (q + 1) / q**r for r in range(1, digits)]
        )
        beyond = np.array([2 / (q + 1) / q ** (digits - 1)])
    else:
        levels = np.zeros((len(variances), digits))
        levels[:, : variances.shape[1]] = variances[:, :digits]
        beyond = variances[:, digits:].sum(axis=1)
    return Kernel(q, np.broadcast_to(levels, (s, digits)), np.broadcast_to(beyond, (s,)), shape)


def digit_values(q: int) -> Floats:
    """c(a) = (1/q) sum_k cos(2 pi k a / q) / sin(pi k / q), the transform of rho_q (Section 3)."""
    k = np.arange(1, q)
    cosecants = 1 / np.sin(np.pi * np.minimum(k, q - k) / q)
    return scipy.fft.fft(np.concatenate([[0.0], cosecants])).real / q


def checked_weights(weights: Any, s: int) -> Floats:
    """The product weights gamma_1, ..., gamma_s."""
    if weights is None:
        return np.ones(s)
    if isinstance(weights, np.ndarray):
        weights = weights.tolist()
    if callable(weights):
        values = [weights(j) for j in range(1, s + 1)]
    elif isinstance(weights, numbers.Real):
        values = [weights] * max(s, 1)
    elif isinstance(weights, Iterable) and not isinstance(weights, str | bytes | Mapping | Set):
        values = list(itertools.islice(weights, s))
        if len(values) < s:
            raise ValueError(f"too few weights: {len(values)} for {s} coordinates")
    else:
        raise TypeError(
            "weights must be a number, a sequence or a function of j = 1, 2, ..., "
            f"not {_checks.show(weights)}"
        )
    for j, value in enumerate(values, 1):
        if not isinstance(value, numbers.Real) or isinstance(value, bool):
            raise TypeError(f"weights must be real numbers; weight {j} is {_checks.show(value)}")
        if not 0 <= (value if isinstance(value, int) else float(value)) <= MAX_WEIGHT:
            raise ValueError(
                "weights must be finite, not negative and at most 1e50; "
                f"weight {j} is {_checks.show(value)}"
            )
    return np.array(values[:s], dtype=np.float64)


def checked_variances(level_variances: ArrayLike | None, s: int) -> Floats | None:
    """Level variances of shape (1, levels) or (s, levels); short rows are padded with 0."""
    if level_variances is None:
        return None
    try:
        rows = [np.asarray(row) for row in level_variances]  # type: ignore[union-attr]
    except (TypeError, ValueError):
        rows = [np.array("")]
    if any(row.dtype.kind not in "iuf" for row in rows):
        raise TypeError("level_variances must be a sequence of numbers, or one for each coordinate")
    if all(row.ndim == 0 for row in rows):
        rows = [np.array(rows)]
    elif len(rows) < s:
        raise ValueError(f"too few rows of level_variances: {len(rows)} for {s} coordinates")
    if any(row.ndim != 1 or row.size == 0 for row in rows):
        raise ValueError("level_variances must have the shape (levels,) or (s, levels)")
    table = np.zeros((min(s, len(rows)), max(map(len, rows))))
    for target, row in zip(table, rows, strict=False):
        target[: len(row)] = row
    if not ((table >= 0) & (table <= MAX_WEIGHT)).all():
        raise ValueError("level_variances must be finite, not negative and at most 1e50")
    return table


def check_terms(q: int, m: int, s: int) -> None:
    if q**m * s > MAX_TERMS:
        raise _checks.LimitError(
            f"a criterion sums over {q}**{m} points and {s} coordinates, past the limit of "
            "2**36 terms; use truncate() or project()"
        )


def evaluate(omega: Kernel, weights: Floats, columns: Words) -> tuple[float, float]:
    """A criterion in two parts: the origin's term, and that of all other points.

    Each point carries its product less 1, over N, so that neither a criterion of 1e-18
    nor one of 1e300 is lost. Past the range of a float the origin's term is inf.
    """
    q, digits = omega.q, omega.levels.shape[1]
    n = q ** len(columns)
    multiply = omega.multiplier(weights)
    sums: list[float] = []
    for block in integer_blocks(Generator(digit_ring(q), columns, digits), n):
        excess = np.zeros(len(block))
        multiply(block, 1 / n, excess)
        if not sums:
            sums.append(float(excess[0]))
            excess = excess[1:]
        with np.errstate(over="ignore", invalid="ignore"):
            sums.append(float(excess.sum()))
    if not math.isfinite(sum(sums)):
        return math.inf, sum(sums[1:]) if math.isfinite(sum(sums[1:])) else math.inf
    return sums[0], math.fsum(sums[1:])
