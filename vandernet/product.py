"""The product over the chosen coordinates at every point, and the tables made from it."""

from __future__ import annotations

import functools
import math
from typing import NamedTuple

import numpy as np
import scipy.fft

from . import _threads
from ._cbc import Scorer, Space
from ._checks import Floats, Words
from ._points import Generator
from ._walsh import hadamard_block, hadamard_columns, summarize
from .criteria import Kernel
from .field import Field, digit_ring, primitive_element
from .tvalue import columns_of

_CHUNK = 2**16  # fixed, so that sums round the same way for any number of threads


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


def _summary(values: Floats, workers: int) -> Summary:
    """Of all entries but the first, which belongs to the origin."""
    parts = np.empty((-(-(len(values) - 1) // _CHUNK), 4))

    def piece(start: int, stop: int) -> None:
        parts[start // _CHUNK] = summarize(values[1 + start : 1 + stop])

    _threads.for_ranges(piece, len(values) - 1, _CHUNK, workers)
    low, high, total, squares = parts.T.tolist()
    return Summary(min(low), max(high), math.fsum(total), math.fsum(squares))


class Product:
    """prod_j (1 + gamma_j omega_j(x_bj)) for the points b != 0 of a growing net over F_p.

    It is kept as 2^exponent * (offset + values[b]). The offset stands for the 1 while
    the product is near 1, where the difference needs the precision, and is added in
    once it is not, where small products do. The origin's product is the same for all
    candidates and would swamp the others, so only its logarithm is kept; values[0]
    holds their mean instead.
    """

    def __init__(self, p: int, n: int, workers: int = 1) -> None:
        self.space = Space(p, n)
        self.workers = workers
        self.values = np.zeros(p**n)
        self.offset = 1.0
        self.exponent = 0
        self.log2_origin = 0.0
        self.summary = Summary(0.0, 0.0, 0.0, 0.0)

    def extend(self, rows: Words, omega: Kernel, weight: float) -> None:
        """Multiply in the coordinate with these n rows."""
        p, n, values = self.space.p, self.space.n, self.values
        generator = Generator(digit_ring(p), columns_of(p, n, rows[None]), n)
        multiply = omega.multiplier(np.array([weight]))

        def piece(start: int, stop: int) -> None:
            points = np.empty((stop - start, 1), np.uint64)
            generator.fill_uint64(start, points)
            multiply(points, self.offset, values[start:stop])

        _threads.for_ranges(piece, len(values), _CHUNK, self.workers)
        self.log2_origin += math.log2(1 + weight * omega.at_origin()[0])
        self.summary = _summary(values, self.workers)
        if self.offset and max(-self.summary.low, self.summary.high) > self.offset / 2:
            values += self.offset
            self.offset = 0.0
            self.summary = _summary(values, self.workers)
        _, shift = math.frexp(max(-self.summary.low, self.summary.high))
        if not self.offset and abs(shift) > 64:
            values[0] = 0
            np.ldexp(values, -shift, out=values)
            self.exponent += shift
            self.summary = _summary(values, self.workers)
        values[0] = self.summary.total / (len(values) - 1)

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
            block = min(len(values), _CHUNK)
            _threads.for_ranges(
                lambda a, b: hadamard_block(values[a:b], centre, dual[a:b]),
                len(values),
                block,
                self.workers,
            )
            grid = dual.reshape(-1, block)
            if len(grid) > 1:
                strip = max(512, _CHUNK // len(grid))
                _threads.for_ranges(
                    lambda a, b: hadamard_columns(grid, a, b), block, strip, self.workers
                )
        else:
            _odd_transform(p, self.space.n, values, centre, dual, self.workers)
        dual[0] += centre * len(values)  # taking the mean out first kept the rounding small
        return dual


def _odd_transform(p: int, n: int, values: Floats, centre: float, out: Floats, workers: int) -> None:
    """In two passes over a grid, each in pieces that fit the cache."""
    upper, lower = n // 2, n - n // 2
    grid = values.reshape(p**upper, p**lower)
    work = np.empty(grid.shape, complex)
    result = out.reshape(grid.shape)

    def rows(a: int, b: int) -> None:
        piece = (grid[a:b] - centre).reshape(-1, *[p] * lower)
        work[a:b] = scipy.fft.fftn(piece, axes=range(1, lower + 1)).reshape(b - a, -1)

    def columns(a: int, b: int) -> None:
        piece = work[:, a:b].reshape(*[p] * upper, -1)
        result[:, a:b] = scipy.fft.fftn(piece, axes=range(upper)).real.reshape(-1, b - a)

    _threads.for_ranges(rows, p**upper, max(1, _CHUNK // p**lower), workers)
    _threads.for_ranges(columns, p**lower, max(1, _CHUNK // p**upper), workers)


class Tables:
    """A `Scorer` for one step, and the lower bounds that let it drop candidates early.

    A score is N times the criterion's increase over the weight, in the units of the
    product's values, and up to a constant. The tables are valid until the product is
    next extended or transformed.
    """

    def __init__(self, product: Product, omega: Kernel) -> None:
        self._product, self._omega = product, omega
        levels, (beyond,) = omega.levels[0], omega.beyond
        dual, primal = product.transform()[:, None], product.values[:, None]
        if omega.shape is not None:
            spectrum = scipy.fft.fft(omega.shape).real / omega.q
            dual = _fold(product, dual, spectrum)
            primal = _fold(product, primal, -omega.shape)
        self._dual = dual
        self._span_of_nothing = float(dual[0, 0])
        # Past the empty span only dependent rows reach index 0, and the offset is all there.
        dual[0] += product.offset * len(dual)
        noise = math.sqrt(product.summary.squares) * float(omega.at_origin()[0])
        self.scorer = Scorer(
            product.space,
            dual,
            primal,
            levels,
            beyond,
            product.offset,
            self._span_of_nothing,
            2.0**-45 * noise,
        )

    def meets_average(self, score: float, m: int) -> bool:
        """Whether a score is within the bound on the mean score in the proof of Theorem 5.

        That bound on the increase is m times the origin's share of it.
        """
        product, omega = self._product, self._omega
        others = score - (product.values[0] + product.offset) * omega.levels.sum()
        share = (m - 1) * float(omega.at_origin()[0])
        return others <= self.scorer.tolerance or (
            share > 0 and math.log2(others / share) + product.exponent <= product.log2_origin
        )

    def bounds(self) -> Floats:
        """(a, c) for each level k, such that the later levels add at least a * span + c.

        The levels up to some j are at least the least entry of the dual table. Those
        after j are a sum over the annihilator, of the product times a kernel that is at
        least `floor`: it is floor times the plain sum, which `span` and the levels up to
        j determine, plus terms in which the product may be replaced by its least value.
        """
        product, omega = self._product, self._omega
        p, n, half = product.space.p, product.space.n, product.space.half
        levels = omega.levels[0]
        least_digit = -1 / (p - 1) if omega.shape is None else float(omega.shape.min())
        floor, origin = np.zeros(n + 1), np.zeros(n + 1)
        for j in reversed(range(n)):
            floor[j] = min(levels[j] * least_digit, levels[j] + floor[j + 1])
            origin[j] = levels[j] + origin[j + 1]
        size = float(p) ** np.arange(n + 1)
        late = product.values[0] * (origin - floor) - product.summary.low * (
            origin + floor * (size[::-1] - 1)
        )
        # plain[j, r] is the weight of level r's plain mean, when the split is after level j.
        slope = floor / size
        plain = slope[:, None] * (p - 1) * size[:-1]
        if omega.shape is None:
            dual = _summary(self._dual[:, 0], product.workers)
            terms = np.minimum((levels + plain) * dual.low, (levels + plain) * dual.high)
        else:
            terms = levels * self._dual[1:, 1].min() + plain * self._dual[1:, 0].max()
        terms = np.tril(terms, -1)
        result = np.empty((half, 2))
        for k in range(1, half + 1):
            constant = terms[k:, k:].sum(axis=1) + late[k:]
            j = np.argmax(constant + slope[k:] * self._span_of_nothing)
            rounding = 2.0**-44 * (abs(constant[j]) + abs(slope[k + j] * self._span_of_nothing))
            result[k - 1] = slope[k + j], constant[j] - rounding - self.scorer.tolerance
        return result


def _fold(product: Product, table: Floats, weights: Floats) -> Floats:
    """Average table[c v] over the nonzero c in F_p: plainly, and with weights[c].

    Ordered by the powers of a primitive root, that is a cyclic correlation. Table and
    weights are even, so half of the cycle is enough.
    """
    p = product.space.p
    units, orbits = product.orbits
    half = len(units) // 2
    spectrum = scipy.fft.rfft(2 * weights[units[:half]]).conj()[:, None]
    folded = np.empty((len(table), 2))
    folded[0] = table[0]

    def piece(a: int, b: int) -> None:
        entries = table[:, 0][orbits[:half, a:b]]
        pair = np.empty((*entries.shape, 2))
        pair[..., 0] = entries.mean(axis=0)
        pair[..., 1] = scipy.fft.irfft(scipy.fft.rfft(entries, axis=0) * spectrum, half, axis=0)
        for side in (orbits[:half, a:b], orbits[half:, a:b]):
            folded.view(complex)[:, 0][side] = pair.view(complex)[..., 0]

    _threads.for_ranges(piece, orbits.shape[1], max(1, _CHUNK // p), product.workers)
    return folded
