"""What one step of the search reads: a scorer, and the bounds that let it stop early."""

from __future__ import annotations

import functools
import math

import numpy as np
import scipy  # loads scipy.fft on first use

from .._base import threads
from .._base.arrays import Floats
from .._cbc import Scorer
from ..nets.criteria import Kernel
from ._rough import Codebook
from .product import Product, Summary, summary_of
from .pruning import linear_bounds
from .transform import CHUNK

_TIE = 2.0**-45  # of the transform's scale: a hundred times its rounding error


class Tables:
    """The scorer of the next coordinate, valid until the product is next used.

    A score is N times the criterion's increase over the weight, in the units of the
    product's values and up to a constant.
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
        """What the later levels of any candidate must add, as `Scorer.scan` takes it."""
        half, tolerance = self.scorer.half, self.scorer.tolerance
        return linear_bounds(
            self._product, self._omega, self._dual_summary, self._total, half, tolerance
        )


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

    threads.for_ranges(piece, orbits.shape[1], max(1, CHUNK // p), product.workers)
    return folded


def _rough(table: Floats, summary: Summary, workers: int) -> tuple[np.ndarray, Floats]:
    """Codes and values with values[codes] <= table."""
    spread = summary.total / (len(table) - 1) - summary.low
    book = Codebook(table, summary.low, max(spread / 8, 1e-300))
    codes = np.empty(len(table), np.uint8)
    least = np.full((-(-len(table) // CHUNK), 256), np.inf)
    threads.for_ranges(
        lambda a, b: book.encode(table[a:b], codes[a:b], least[a // CHUNK]),
        len(table),
        CHUNK,
        workers,
    )
    return codes, least.min(axis=0)
