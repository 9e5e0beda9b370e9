"""What one step of the search reads: a scorer, and the bounds that let it stop early."""

from __future__ import annotations

import functools
import math

import numpy as np
import scipy.fft

from . import _threads
from ._cbc import Scorer
from ._checks import Floats
from ._rough import Codebook
from .criteria import Kernel
from .product import CHUNK, Product, Summary, summary_of

_TIE = 2.0**-45  # of the transform's scale: a hundred times its rounding error
_ROUNDING = 2.0**-44  # of a bound's terms


class Tables:
    """The scorer of the next coordinate, valid until the product is next used.

    A score is N times the criterion's increase over the weight, in the units of the
    product's values and up to a constant. Below, T_r is the sum of the values over the
    annihilator of a candidate's first r rows, and `span` is p^r T_r.
    """

    def __init__(self, product: Product, omega: Kernel) -> None:
        self._product, self._omega = product, omega
        self._levels = omega.levels[0]
        self._transform = product.transform()
        dual, primal = self._transform[:, None], product.values[:, None]
        if omega.shape is not None:
            dual = _fold(product, dual, scipy.fft.fft(omega.shape).real / omega.q)
            primal = _fold(product, primal, -omega.shape)
        self._total = float(dual[0, 0])
        # Past the empty span only dependent rows reach index 0, and the offset is all there.
        dual[0] += product.offset * len(dual)
        scale = math.sqrt(product.summary.squares) * float(omega.at_origin()[0])
        self.scorer = Scorer(
            product.space,
            dual,
            primal,
            self._levels,
            omega.beyond[0],
            product.offset,
            self._total,
            _TIE * scale,
        )

    @functools.cached_property
    def _dual_summary(self) -> Summary:
        return summary_of(self._transform, self._product.workers)

    def roughen(self) -> None:
        """Give the scorer one-byte tables. For p = 2 and levels that do not increase."""
        product = self._product
        self.scorer.use_rough_tables(
            *_rough(self._transform, self._dual_summary, product.workers),
            *_rough(product.values, product.summary, product.workers),
        )

    def meets_average(self, score: float, m: int) -> bool:
        """Whether a score is within the bound on the mean score in the proof of Theorem 5.

        That bound on the increase is m times the origin's share of it.
        """
        product = self._product
        others = score - (product.values[0] + product.offset) * self._levels.sum()
        share = (m - 1) * float(self._omega.at_origin()[0])
        return others <= self.scorer.tolerance or (
            share > 0 and math.log2(others / share) + product.exponent <= product.log2_origin
        )

    def bounds(self) -> Floats:
        """Two lines (a, c) for each level k: the later levels add at least a * span + c.

        They add a multiple of T_k, and for each r > k the sum of the values times the
        bump g_r. Such a sum has a fixed floor, and one that follows from T_k and the least
        entry of the transform. The first line suits good candidates, the second the rest.
        """
        product, dual, total = self._product, self._dual_summary, self._total
        p, n, half = product.space.p, product.space.n, self.scorer.half
        size = float(p) ** np.arange(n + 1)
        k = np.arange(1, half + 1)[:, None]
        weights, mass = self._omega.bumps()
        c = np.where(np.arange(n + 1) > k, weights, 0)
        fixed = product.least_sums(mass)
        following = np.where(c < 0, dual.high, dual.low) * (1 - mass * size[k] / size)
        good = np.maximum(fixed[k] * size[k] / mass, total + dual.low * (size[k] - 1))
        lines = np.empty((half, 2, 2))
        slope, constant = lines[..., 0], lines[..., 1]
        for i, span in enumerate((good, np.maximum(good, total) + 2 * abs(total - good))):
            follows = (c < 0) | (mass * span / size + following > fixed)
            slope[:, i] = (c * follows * mass / size).sum(axis=1)
            constant[:, i] = (c * np.where(follows, following, fixed)).sum(axis=1)
        lift = np.append(self._levels, 0)[k] * mass / (p - 1)
        slope -= lift / size[k]
        if self._omega.shape is not None:
            constant += lift * product.values[0]
        constant -= _ROUNDING * (abs(constant) + abs(slope * total)) + self.scorer.tolerance
        return lines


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

    _threads.for_ranges(piece, orbits.shape[1], max(1, CHUNK // p), product.workers)
    return folded


def _rough(table: Floats, summary: Summary, workers: int) -> tuple[np.ndarray, Floats]:
    """Codes and values with values[codes] <= table."""
    spread = summary.total / (len(table) - 1) - summary.low
    book = Codebook(table, summary.low, max(spread / 8, 1e-300))
    codes = np.empty(len(table), np.uint8)
    least = np.full((-(-len(table) // CHUNK), 256), np.inf)
    _threads.for_ranges(
        lambda a, b: book.encode(table[a:b], codes[a:b], least[a // CHUNK]),
        len(table),
        CHUNK,
        workers,
    )
    return codes, least.min(axis=0)
