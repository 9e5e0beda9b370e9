"""The product over the chosen coordinates at every point, and its Walsh transform."""

from __future__ import annotations

import functools
import math
from typing import NamedTuple

import numpy as np
import scipy.fft

from . import _threads
from ._checks import Floats, Words
from ._points import Generator
from ._space import Space
from ._walsh import fourier_axes, hadamard_block, hadamard_columns, summarize
from .criteria import Kernel
from .field import Field, digit_ring, primitive_element
from .tvalue import columns_of

CHUNK = 2**16  # fixed, so that sums round the same way for any number of threads


class Summary(NamedTuple):
    low: float
    high: float
    total: float
    squares: float


class Total(NamedTuple):
    """The sum of a product over the points b != 0: 2^exponent * (offset + rest +- noise)."""

    exponent: int
    offset: float
    rest: float
    noise: float

    def below(self, other: Total) -> bool:
        """Whether this sum is the smaller, by more than rounding."""
        top = max(self.exponent, other.exponent)
        mine = (math.ldexp(x, self.exponent - top) for x in self[1:])
        theirs = (-other.offset, -other.rest, other.noise)
        return math.fsum([*mine, *(math.ldexp(x, other.exponent - top) for x in theirs)]) < 0


def summary_of(values: Floats, workers: int) -> Summary:
    """Of all entries but the first, which belongs to the origin."""
    parts = np.empty((-(-(len(values) - 1) // CHUNK), 4))

    def piece(start: int, stop: int) -> None:
        parts[start // CHUNK] = summarize(values[1 + start : 1 + stop])

    _threads.for_ranges(piece, len(values) - 1, CHUNK, workers)
    low, high, total, squares = parts.T.tolist()
    return Summary(min(low), max(high), math.fsum(total), math.fsum(squares))


def multiply_coordinate(
    values: Floats, offset: float, columns: Words, omega: Kernel, weight: float, workers: int = 1
) -> None:
    """Multiply offset + values[b] by 1 + weight * omega at point b of one square matrix."""
    generator = Generator(digit_ring(omega.q), columns, len(columns))
    multiply = omega.multiplier(np.array([weight]))

    def piece(start: int, stop: int) -> None:
        points = np.empty((stop - start, 1), np.uint64)
        generator.fill_uint64(start, points)
        multiply(points, offset, values[start:stop])

    _threads.for_ranges(piece, len(values), CHUNK, workers)


class Product:
    """prod_j (1 + gamma_j omega_j(x_bj)) for the points b != 0 of a growing net over F_p.

    It is kept as 2^exponent * (offset + values[b]). The offset stands for the 1 while
    the product is near 1, where the difference needs the precision, and is added in
    once it is not, where small products do. The origin's product is the same for all
    candidates and would swamp the others, so only its logarithm is kept; values[0]
    holds their mean instead.
    """

    def __init__(self, p: int, n: int, workers: int = 1, floors: bool = True) -> None:
        self.space = Space(p, n)
        self.workers = workers
        self.values = np.zeros(p**n)
        self.offset = 1.0
        self.exponent = 0
        self._steps = 0
        self.log2_origin = 0.0
        self.summary = Summary(0.0, 0.0, 0.0, 0.0)
        # The product as a sum of products of bumps (Kernel.bumps): [k, l] is the weight of
        # those that read k digits in l coordinates. None once a weight is negative.
        # Only `least_sums` needs it.
        self._bumps = np.eye(1, 4 * n * n).reshape(2 * n, 2 * n) if floors else None

    def extend(self, rows: Words, omega: Kernel, weight: float) -> None:
        """Multiply in the coordinate with these n rows."""
        p, n, values = self.space.p, self.space.n, self.values
        columns = columns_of(p, n, rows[None])
        multiply_coordinate(values, self.offset, columns, omega, weight, self.workers)
        self.log2_origin += math.log2(1 + weight * omega.at_origin()[0])
        self._multiply_bumps(omega, weight)
        self.summary = summary_of(values, self.workers)
        if self.offset and max(-self.summary.low, self.summary.high) > self.offset / 2:
            values += self.offset
            self.offset = 0.0
            self.summary = summary_of(values, self.workers)
        _, shift = math.frexp(max(-self.summary.low, self.summary.high))
        if not self.offset and abs(shift) > 64:
            values[0] = 0
            np.ldexp(values, -shift, out=values)
            self.exponent += shift
            if self._bumps is not None:
                self._bumps = np.ldexp(self._bumps, -shift)
            self.summary = summary_of(values, self.workers)
        values[0] = self.summary.total / (len(values) - 1)

    def _multiply_bumps(self, omega: Kernel, weight: float) -> None:
        old = self._bumps
        if old is None:
            return
        self._steps += 1
        factor = weight * omega.bumps()[0]
        factor[0] += 1
        if factor.min() < 0 or old.max() > 1e200:
            self._bumps = None
            return
        self._bumps = factor[0] * old
        for r, c in enumerate(factor[1:], 1):
            self._bumps[r:, 1:] += c * old[:-r, :-1]

    def least_sums(self, mass: float) -> Floats:
        """For each r, a floor on the sum over the points of the values times a bump g_r.

        No value is below the least. And a product of bumps sums to at least its value at
        the origin, and to at least N times the product of their means. For a flat kernel
        a net with t = 0 meets this second floor exactly.
        """
        p, n = float(self.space.p), self.space.n
        others = mass * p ** np.arange(n, -1, -1) - 1
        least = self.summary.low * others
        if self._bumps is not None:
            bumps = self._bumps if mass > 1 else self._bumps.sum(axis=1, keepdims=True)
            k, l = np.indices(bumps.shape)
            counts = np.maximum((others + 1)[:, None, None] * (mass**l / p**k) - 1, 0)
            ideal = (counts * bumps).sum(axis=(1, 2)) * (1 - 2.0**-44 - self._steps * 2.0**-48)
            least = np.maximum(least, ideal - self.offset * others)
        return self.values[0] + least

    def total(self) -> Total:
        n = len(self.values) - 1
        noise = 2.0**-52 * math.sqrt(n * self.summary.squares)
        return Total(self.exponent, n * self.offset, self.summary.total, noise)

    @functools.cached_property
    def _dual(self) -> Floats:
        return np.empty_like(self.values)

    @functools.cached_property
    def orbits(self) -> tuple[np.ndarray, np.ndarray]:
        """The powers c_i of a primitive root, and c_i v for one v on each line through 0."""
        p, n = self.space.p, self.space.n
        scalars = Field(p)
        units = scalars.pow(primitive_element(scalars._ring), np.arange(p - 1)).astype(np.intp)
        lines, below = [], np.zeros((p - 1, 1), np.intp)
        for k in range(n):  # the v with the leading digit 1 in place k
            lines.append(units[:, None] * p**k + below)
            if k + 1 < n:
                digit_multiples = units[:, None] * np.arange(p) % p
                below = (digit_multiples[:, :, None] * p**k + below[:, None]).reshape(p - 1, -1)
        return units, np.concatenate(lines, axis=1)

    def transform(self) -> Floats:
        """The Walsh transform of the values, which is real because they are even."""
        p, values, dual, centre = self.space.p, self.values, self._dual, self.values[0]
        if p == 2:
            block = min(len(values), CHUNK)
            _threads.for_ranges(
                lambda a, b: hadamard_block(values[a:b], centre, dual[a:b]),
                len(values),
                block,
                self.workers,
            )
            grid = dual.reshape(-1, block)
            if len(grid) > 1:
                strip = max(512, CHUNK // len(grid))
                _threads.for_ranges(
                    lambda a, b: hadamard_columns(grid, a, b), block, strip, self.workers
                )
        else:
            _odd_transform(p, self.space.n, values, centre, dual, self.workers)
        dual[0] += centre * len(values)  # taking the mean out first kept the rounding small
        return dual


def _odd_transform(
    p: int, n: int, values: Floats, centre: float, out: Floats, workers: int
) -> None:
    """In two passes over a grid, each in pieces that fit the cache."""
    upper, lower = n // 2, n - n // 2
    grid = values.reshape(p**upper, p**lower)
    work = np.empty(grid.shape, complex)
    result = out.reshape(grid.shape)

    roots = np.exp(-2j * np.pi * np.arange(p) / p)

    def transformed(piece: np.ndarray, axes: int, gap: int) -> np.ndarray:
        piece = np.array(piece, complex, order="C")
        if p <= 7:
            fourier_axes(piece.ravel().view(float), gap, axes, roots.view(float))
            return piece
        cube = piece.reshape(-1, *[p] * axes, gap)
        return scipy.fft.fftn(cube, axes=range(1, axes + 1), overwrite_x=True).reshape(piece.shape)

    def rows(a: int, b: int) -> None:
        work[a:b] = transformed(grid[a:b] - centre, lower, 1)

    def columns(a: int, b: int) -> None:
        result[:, a:b] = transformed(work[:, a:b], upper, b - a).real

    _threads.for_ranges(rows, p**upper, max(1, CHUNK // p**lower), workers)
    _threads.for_ranges(columns, p**lower, max(1, CHUNK // p**upper), workers)
